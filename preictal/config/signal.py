"""How the signal is conditioned and cut."""

from typing import Annotated, Literal

from msgspec import Meta

from preictal.config.section import Positive, Section, Share
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ

Rate = Annotated[float, Meta(ge=1, le=MAX_RATE_HZ)]


class SignalSettings(Section, frozen=True):
    channels: Annotated[tuple[str, ...], Meta(max_length=MAX_CHANNELS)] = ()
    """Electrodes or bipolar pairs. Empty: the EEG channels that the data has."""
    rate_hz: Rate | None = None
    """The rate at which features are computed. Unset: the data's own."""
    highpass_hz: Annotated[float, Meta(ge=0.05, le=100)] = 0.5
    """The edge of a second-order Butterworth filter."""
    lowpass_hz: Positive | None = None
    """The edge of a fourth-order Butterworth filter. Unset: there is none."""
    mains_hz: Literal[50, 60] | None = None
    """It is notched, with its second harmonic. Unset: both frequencies are."""
    max_bad_share: Share = 0.5
    """With a larger share of bad channels a window casts no vote."""


class WindowSettings(Section, frozen=True):
    length_s: Annotated[float, Meta(ge=1, le=3600)] = 30.0
    """The span of EEG that a window's features describe."""
    hop_s: Annotated[float, Meta(ge=0.1, le=3600)] = 5.0
    """The step from one window to the next."""
