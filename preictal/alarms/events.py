"""The events that a monitor publishes. Fields may be added; none is removed or redefined."""

from typing import Literal, get_args

import msgspec
from msgspec import Struct

from preictal.verdicts import Verdict

SCHEMA_VERSION = 1

Risk = Literal["unknown", "low", "high"]
Health = Literal["ok", "degraded", "fault"]


class ModelInfo(Struct, frozen=True, kw_only=True):
    """A model and the evidence for it."""

    name: str
    verdict: Verdict
    summary: str
    """The verdict as a sentence."""
    simulated: bool = False
    """Whether it was trained on simulated EEG."""
    time_of_day_ruled_out: bool = False
    """Whether the test compared each seizure with the same time on other days."""
    lapsed: tuple[str, ...] = ()
    """The settings that differ from those tested. With any, the verdict is not a pass."""
    id: str = ""
    """The same for every copy of one model file, whatever its name."""


class Event(Struct, frozen=True, kw_only=True, tag_field="type", tag=str.lower):
    schema: int = SCHEMA_VERSION
    stream: str
    """The bed."""
    seq: int
    """Rises by one with each event of the monitor, whatever its bed, and jumps at a restart."""
    time: str
    """ISO 8601, on the recording's clock."""
    elapsed_s: float
    """Since the recording's start, gaps included."""

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Alarm(Event, frozen=True, kw_only=True):
    """A seizure is due between `due_from` and `due_until`."""

    id: str
    due_from: str
    due_until: str
    due_from_s: float
    due_until_s: float
    share: float | None = None
    model: ModelInfo | None = None
    """Null only in a test alarm from a monitor without a model."""
    test: bool = False
    """A test alarm never stands and never changes the risk."""
    expired: bool = False
    """Set by an output that delivers the alarm after its span."""
    continues: str | None = None
    """The id of the alarm that began the warning which this one prolongs. It needs no new sound."""

    @property
    def stands_until_s(self) -> float:
        return self.due_until_s


class Detection(Event, frozen=True, kw_only=True):
    """A seizure seems to be happening. It comes at the start, and with the same `id` at the end."""

    id: str
    onset: str
    onset_s: float
    duration_s: float
    """How long it has been seen so far."""
    detected_s: float
    """When it was decided."""
    confidence: float
    """The detector's highest score so far, from 0 to 1. It is not a calibrated probability."""
    ended: bool = False
    """It has not been seen for 90 s, or the signal has stopped."""
    expired: bool = False
    """Set by an output that delivers it more than 30 min late."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def stands_until_s(self) -> float:
        """Unless it is acknowledged. The time after a seizure is when help matters most."""
        return self.end_s + 1800.0


class Status(Event, frozen=True, kw_only=True):
    """The state of one bed: each second, at each change, and at once for a new subscriber."""

    risk: Risk
    health: Health
    cause: str | None = None
    """Why health is not ok or risk is unknown."""
    muted: bool = False
    muted_for_s: float = 0.0
    """Wall seconds of muting left."""
    alarm: Alarm | None = None
    """The standing alarm. It stays through faults, while risk is unknown."""
    acknowledged: bool = False
    """Whether the standing alarm is."""
    detection: Detection | None = None
    """It stands until it has ended and is acknowledged, and for at most 30 min after its end."""
    detection_acknowledged: bool = False
    detecting: bool | None = None
    """Whether a seizure could be detected now. Null if the detector is off or the rate too low."""
    lag_s: float = 0.0
    """Wall seconds that the oldest unscored window has waited."""
    skipped_windows: int = 0
    lost_samples: int = 0
    dropped_messages: int = 0
    quality: dict[str, str] = {}
    """By channel: good, muscle, mains, flat, railed or nan."""
    electrodes: dict[str, str] = {}
    """The same grades by electrode: those that are to blame for bad channels are not good."""
    pins: dict[str, str] = {}
    """By electrode, its input on an OpenBCI board."""
    first_vote_in_s: float | None = None
    """Wall seconds until the first window is complete, while it is being collected."""
    risk_known_in_s: float | None = None
    """Wall seconds until there are enough votes, while they are being collected."""
    share: float | None = None
    threshold: float | None = None
    probability: float | None = None
    model: ModelInfo | None = None
    source: str = ""
    live: bool = True
    """False when a recording is played."""
    recording: bool = False
    """Whether EEG is being written to disk."""
    ended: bool = False
    """The last status of a bed whose recording ran out or whose monitor was stopped."""
    keeps_awake: bool | None = None
    """Whether the computer is kept from sleeping. Null if that has not been tried."""
    control_port: int = 0
    signal_port: int = 0
    outputs: dict[str, int] = {}
    """By output, the `seq` up to which it has nothing left to deliver."""


class Score(Event, frozen=True, kw_only=True):
    """The votes on one window."""

    voters: dict[str, bool]
    """Whether each voter says preictal. Empty when too many channels are bad."""
    channel_shares: dict[str, float] = {}
    """By voter, the share of good channels that say preictal."""
    preictal: bool | None
    share: float | None
    """The trailing share of preictal votes. Null until there are enough votes."""
    threshold: float
    bad_channels: tuple[str, ...] = ()
    probability: float | None = None
    """That a seizure begins in the span that an alarm now would name. Null when `share` is."""
    model: str | None = None
    """The `id` of the model that voted."""


class Clear(Event, frozen=True, kw_only=True):
    """The span of alarm `id` has passed."""

    id: str
    continued: bool = False
    """The next event is an alarm that continues it, so the warning is not over."""


class Fault(Event, frozen=True, kw_only=True):
    id: str
    """What is at fault, such as `source` or `worker-1`. `recovered` repeats it."""
    cause: str
    health: Health = "fault"
    """`degraded` if prediction goes on."""


class Recovered(Event, frozen=True, kw_only=True):
    id: str
    cause: str
    """The cause that has gone."""


class Ack(Event, frozen=True, kw_only=True):
    id: str
    of: Literal["alarm", "detection"] = "alarm"


class Mute(Event, frozen=True, kw_only=True):
    duration_s: float
    """0 ends the muting."""


class Mark(Event, frozen=True, kw_only=True):
    """A seizure, as a person marked it or as a played recording labels it.

    It comes again, with the same id and its duration, when someone says that it has ended.
    """

    id: str
    onset: str
    onset_s: float
    duration_s: float = 0.0
    note: str = ""
    origin: Literal["user", "recording"] = "user"


class Withdrawal(Event, frozen=True, kw_only=True):
    """Mark `id` was taken back: there was no seizure at `onset`."""

    id: str
    onset: str
    onset_s: float


class Switch(Event, frozen=True, kw_only=True):
    """Someone gave the running monitor another model, which judges every later window."""

    model: ModelInfo
    previous: str | None
    """The name of the model that it replaces."""
    path: str


class ForecastHour(Struct, frozen=True):
    time: str
    """The hour's start."""
    probability: float
    """That a seizure begins in it, if none comes first."""
    level: Literal["low", "usual", "high"]


class Forecast(Event, frozen=True, kw_only=True):
    """The coming hours, from the bed's diary and confirmed seizures. It is no warning."""

    summary: str
    """The verdict as a sentence, or why there is no forecast."""
    hours: tuple[ForecastHour, ...] = ()
    """24, beginning with the present one, or none."""
    base_rate: float | None = None
    """The probability of the person's average hour."""
    verdict: Verdict = "too_few_seizures"
    better_than_time_of_day: bool = False
    warnings: tuple[str, ...] = ()


AnyEvent = (
    Status
    | Score
    | Detection
    | Alarm
    | Clear
    | Fault
    | Recovered
    | Ack
    | Mute
    | Mark
    | Withdrawal
    | Switch
    | Forecast
)

encode_event = msgspec.json.Encoder().encode
decode_event = msgspec.json.Decoder(AnyEvent).decode

TYPES = tuple(str(kind.__struct_config__.tag) for kind in get_args(AnyEvent))
NOTICES = tuple(name for name in TYPES if name not in ("status", "score"))
"""The types that tell of something happening, as against those that come all the time."""
