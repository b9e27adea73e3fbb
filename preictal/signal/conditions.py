"""Everything that decides which windows a signal gives."""

from collections.abc import Sequence
from dataclasses import dataclass

from preictal.config.signal import SignalSettings, WindowSettings
from preictal.errors import InputError
from preictal.signal.channels import distinct_channels


@dataclass(frozen=True)
class Conditions:
    channels: tuple[str, ...]
    rate_hz: float
    highpass_hz: float = 0.5
    lowpass_hz: float | None = None
    mains_hz: int | None = None
    length_s: float = 30.0
    hop_s: float = 5.0

    def __post_init__(self) -> None:
        if not self.channels:
            raise InputError("there is no EEG channel to work on. Name some in signal.channels.")
        top_hz = self.rate_hz / 2
        if self.lowpass_hz is not None and not self.highpass_hz < self.lowpass_hz < top_hz:
            raise InputError(
                f"signal.lowpass_hz must lie between signal.highpass_hz ({self.highpass_hz:g}) "
                f"and half the rate ({top_hz:g}), got {self.lowpass_hz:g}."
            )
        if not 0 < self.highpass_hz < top_hz:
            raise InputError(
                f"signal.highpass_hz must be below half the rate ({top_hz:g}), "
                f"got {self.highpass_hz:g}."
            )
        if min(self.hop_samples, self.window_samples) < 1:
            raise InputError(f"window.hop_s is shorter than one sample at {self.rate_hz:g} Hz.")

    @classmethod
    def resolve(
        cls, signal: SignalSettings, window: WindowSettings, labels: Sequence[str], rate_hz: float
    ) -> "Conditions":
        """Fill what the settings leave open from the data's own labels and rate."""
        return cls(
            channels=distinct_channels(signal.channels or labels),
            rate_hz=signal.rate_hz or _nominal(rate_hz),
            highpass_hz=signal.highpass_hz,
            lowpass_hz=signal.lowpass_hz,
            mains_hz=signal.mains_hz,
            length_s=window.length_s,
            hop_s=window.hop_s,
        )

    @property
    def window_samples(self) -> int:
        return round(self.length_s * self.rate_hz)

    @property
    def hop_samples(self) -> int:
        return round(self.hop_s * self.rate_hz)

    def window_end(self, index: int) -> int:
        """`Window.end` of a segment's window number `index`."""
        return self.window_samples + index * self.hop_samples


def _nominal(rate_hz: float) -> float:
    """A recording may state the 250.33 Hz that a board really had. The board will say 250."""
    nominals = (step * round(rate_hz / step) for step in (25.0, 64.0))
    return next((each for each in nominals if 0 < abs(each / rate_hz - 1) < 0.003), rate_hz)
