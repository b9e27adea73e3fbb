"""What a recording does not say about itself."""

from typing import Annotated, Literal

from msgspec import Meta

from preictal.config.section import Section
from preictal.config.signal import Rate
from preictal.limits import MAX_CHANNELS


class DataSettings(Section, frozen=True):
    rate_hz: Rate | None = None
    """The rate of a file that states none. In an EDF with several rates, it picks the channels."""
    unit: str | None = None
    """`uV`, `mV`, `V`, `nV` or the size of one count, such as `0.195uV`, for channels whose unit is
    missing or impossible.
    """
    labels: Annotated[tuple[str, ...], Meta(max_length=MAX_CHANNELS)] = ()
    """Where the electrodes were, for a file that names none."""
    channels: Annotated[tuple[str, ...], Meta(max_length=MAX_CHANNELS)] = ()
    """The file's channels that are EEG. Empty: judged by type, name, unit and content."""
    stream: str | None = None
    """Which stream of an XDF file, by name or number. Unset: the first of type EEG."""
    seizure_texts: tuple[str, ...] = ()
    """The words, kinds or marker values that mean a seizure. Empty: the usual ones."""
    diary: str | None = None
    """A table or a spreadsheet of seizure times."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How the diary writes a date such as 03/04/2026."""
    time_zone: str | None = None
    """The zone, such as Europe/Berlin, of diary and recording times that state none."""
    diary_gaps: tuple[str, ...] = ()
    """Days on which no diary was kept, each as its first and last: 2026-03-01/2026-04-10."""
