"""What passes between the hub and the forecaster, as one line of JSON each way."""

from datetime import datetime

from msgspec import Struct

from preictal.alarms.events import ForecastHour
from preictal.config.data import DataSettings
from preictal.verdicts import Verdict


class ForecastJob(Struct, frozen=True):
    stream: str
    live: bool
    record_folder: str | None
    diary: str | None
    data: DataSettings
    state_dir: str
    start: datetime
    """The bed's time origin."""
    hour: datetime
    """The first to forecast, from what was known when it began."""


class ForecastAnswer(Struct, frozen=True):
    """The fields of a `Forecast` event."""

    summary: str
    hours: tuple[ForecastHour, ...] = ()
    base_rate: float | None = None
    verdict: Verdict = "too_few_seizures"
    better_than_time_of_day: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def failed(cls, cause: object) -> "ForecastAnswer":
        """A slip in a diary is no fault of the monitor, whose warnings go on."""
        return cls(f"No forecast: {cause}", warnings=(f"no forecast: {cause}",))
