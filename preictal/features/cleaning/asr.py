"""Artifact subspace reconstruction, on meegkit's calibration and reconstruction."""

from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats
from preictal.errors import InputError, import_extra
from preictal.estimator import with_settings
from preictal.features.base import WindowLayout
from preictal.features.cleaning.base import Cleaning, principal_axes

MIN_CHANNELS = 4
MIN_SECONDS = 15.0
MIN_RATE_HZ = 100.0
"""The filter that weights the spectrum is specified up to 40 Hz and above."""
_STEP_S = 0.25


@with_settings
class ASR(Cleaning):
    """Rebuilds directions whose local variance is `cutoff` deviations above the clean signal's.

    The clean reference is found in the signal being cleaned. As published that is the whole
    `recording`; a live voter has to find it in each `window`. A signal with too few independent
    channels or samples to calibrate on comes back unchanged.
    """

    cutoff: Annotated[float, Meta(gt=0, le=1e3)] = 20.0
    """In standard deviations of the clean stretches."""
    calibration: Literal["recording", "window"] = "recording"
    """Where the clean stretches are looked for. A voter needs `window`."""
    rate_hz: float = 256.0

    def require_causal(self) -> None:
        if self.calibration == "recording":
            raise InputError(
                "asr cannot be causal: it calibrates on the cleanest stretches of the whole "
                "recording, later ones included. To calibrate on each window alone, add "
                "--set features.asr.calibration=window."
            )

    def check(self, layout: WindowLayout) -> None:
        if lack := shortfall(len(layout.channels), layout.window_samples, layout.rate_hz):
            raise InputError(f"asr needs {lack}. Change the window or signal, or leave asr out.")

    def _clean(self, centred: Floats, rate_hz: float) -> Floats:
        axes, _ = principal_axes(centred)
        if shortfall(axes.shape[1], centred.shape[1], rate_hz):
            return centred
        if axes.shape[1] == len(centred):
            return self._reconstruct(centred, rate_hz)
        # The calibration fits a distribution to each direction, which a silent one does not have.
        reduced = axes.T @ centred
        return centred + axes @ (self._reconstruct(reduced, rate_hz) - reduced)

    def _reconstruct(self, signal: Floats, rate_hz: float) -> Floats:
        asr = import_extra("meegkit.asr", "methods")
        state = self._calibrate(asr, signal, rate_hz)
        if state is None:
            return signal
        weighted, _ = asr.yulewalk_filter(signal, rate_hz)
        step, pieces = round(_STEP_S * rate_hz), []
        for start in range(0, signal.shape[1], step):
            stop = start + step
            # Each piece blends into the projection of its end, so the covariance is centred there.
            around = weighted[:, max(0, start - step // 2) : stop + step + step // 2]
            covariance = around @ around.T / around.shape[1]
            piece, state = asr.asr_process(
                signal[:, start:stop], None, state, cov=covariance, method="euclid"
            )
            pieces.append(piece)
        return np.hstack(pieces)

    def _calibrate(self, asr: Any, signal: Floats, rate_hz: float) -> dict[str, Any] | None:
        # A channel that is flat for most of the time has no amplitude distribution to fit.
        with np.errstate(all="ignore"):
            try:
                reference, _ = asr.clean_windows(signal, rate_hz)
                if reference.shape[1] < signal.shape[1] / 4:
                    reference = signal
                mixing, thresholds = asr.asr_calibrate(reference, rate_hz, cutoff=self.cutoff)
            except (ValueError, IndexError):
                return None
        return {"M": mixing, "T": thresholds, "R": None} if np.isfinite(thresholds).all() else None


def shortfall(n_channels: int, n_samples: int, rate_hz: float) -> str | None:
    """What a signal lacks for ASR, in words."""
    if n_channels < MIN_CHANNELS:
        return f"at least {MIN_CHANNELS} channels, not {n_channels}"
    if n_samples < MIN_SECONDS * rate_hz:
        return f"at least {MIN_SECONDS:g} s to calibrate on, not {n_samples / rate_hz:g}"
    if rate_hz < MIN_RATE_HZ:
        return f"a rate of at least {MIN_RATE_HZ:g} Hz, not {rate_hz:g}"
    return None
