"""Causal resampling of a stream. SciPy's resample_poly keeps no state between chunks."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.signal.types import Signal

_HALF_WIDTH = 10
"""Of the low-pass, in periods of the lower rate. It is also the delay."""


def rate_ratio(rate_in_hz: float, rate_out_hz: float) -> Fraction:
    """Output samples per input sample: exact for rates given to a hundredth of a hertz."""
    ratio = Fraction(rate_out_hz) / Fraction(rate_in_hz)
    return ratio.limit_denominator(50_000)


def samples_needed(count: int, ratio: Fraction) -> int:
    """How many input samples give `count` output samples."""
    return (count - 1) * ratio.denominator // ratio.numerator + 1


def samples_given(count: int, ratio: Fraction) -> int:
    """How many output samples `count` input samples give."""
    return -(-count * ratio.numerator // ratio.denominator)


class Resampler:
    """A polyphase FIR filter. The signal counts as zero before input sample `offset`."""

    def __init__(
        self, rate_in_hz: float, rate_out_hz: float, n_channels: int, offset: int = 0
    ) -> None:
        self.ratio = rate_ratio(rate_in_hz, rate_out_hz)
        self._taps = _phase_taps(self.ratio.numerator, self.ratio.denominator)
        self._history = np.zeros((n_channels, self._taps.shape[1] - 1))
        self._position = offset

    def push(self, samples: NDArray[np.floating]) -> Signal:
        """The output samples that (channels, samples) completes."""
        if self.ratio == 1 or samples.shape[1] == 0:
            return samples.astype(np.float32, copy=False)
        start, stop = self._position, self._position + samples.shape[1]
        joined = np.concatenate([self._history, samples], axis=1)
        self._history, self._position = joined[:, samples.shape[1] :].copy(), stop
        outputs = np.arange(samples_given(start, self.ratio), samples_given(stop, self.ratio))
        newest, phase = np.divmod(outputs * self.ratio.denominator, self.ratio.numerator)
        taps, spans = self._taps[phase], newest - start
        result = np.empty((len(joined), len(outputs)), np.float32)
        for out, views in zip(result, sliding_window_view(joined, taps.shape[1], 1), strict=True):
            out[:] = np.einsum("st,st->s", views[spans], taps)
        return result


def _phase_taps(up: int, down: int) -> Floats:
    """(up, taps), oldest sample first."""
    if up == down:
        return np.ones((1, 1))
    # SciPy's `firwin`, without the second that importing it takes.
    period = max(up, down)
    places = np.arange(-_HALF_WIDTH * period, _HALF_WIDTH * period + 1)
    taps = np.sinc(places / period) * np.kaiser(len(places), 5.0)
    phases = np.pad(taps, (0, -len(taps) % up)).reshape(-1, up).T[:, ::-1]
    # Unit gain in every phase, or an electrode's offset would turn into a tone.
    return np.ascontiguousarray(phases / phases.sum(axis=1, keepdims=True))
