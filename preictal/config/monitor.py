"""The live system's processes, sockets and stores."""

from typing import Annotated

from msgspec import Meta

from preictal.config.section import Port, Positive, Section

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5570"
StreamName = Annotated[str, Meta(min_length=1, max_length=100)]


class MonitorSettings(Section, frozen=True):
    endpoint: str = DEFAULT_ENDPOINT
    """Where events go out, and where commands look for the monitor. Port 0 takes any free one."""
    stream: StreamName | None = None
    """The `stream` field of events. Unset: taken from the source."""
    model: str | None = None
    """The model file. Without one there are no warnings."""
    state_dir: str | None = None
    """Where the journal is kept. Unset: a folder for this endpoint among the user's own."""
    workers: Annotated[int, Meta(ge=1, le=256)] | None = None
    """Processes that compute features. Unset: one for under ten beds in real time, or else two."""
    beds_per_process: Annotated[int, Meta(ge=1)] = 1
    """How many LSL streams or recordings share an acquisition process. A board has its own."""
    max_lag_s: Positive = 10.0
    """A live window that has waited longer is skipped and counted."""
    keep_awake: bool = True
    """Keep the computer from sleeping while a live source is monitored."""
    remote: tuple[str, ...] = ()
    """The roles that are started by hand with `preictal node`: `acquisition`, `worker`,
    `detector`.
    """
    node_port: Port = 0
    """Where nodes join. 0 takes any free port, as it does for the next two."""
    control_port: Port = 0
    """Where requests such as acknowledge and mute are taken."""
    signal_port: Port = 0
    """Where windows and traces go out."""


class RecordSettings(Section, frozen=True):
    folder: str | None = None
    """Where the raw EEG is written, as BDF+. Unset: nothing is recorded."""
    rotate_min: Positive = 60.0
    """The length of each file."""


class JournalSettings(Section, frozen=True):
    retention_days: Positive = 90.0
    """Older events are deleted."""


class SecuritySettings(Section, frozen=True):
    key: str | None = None
    """This program's own `.key_secret` file."""
    clients: tuple[str, ...] = ()
    """For a monitor: the `.key` files of the clients that may connect."""
    server: str | None = None
    """For a client: the monitor's `.key` file."""


class BedSettings(Section, frozen=True):
    name: StreamName
    """The `stream` field of its events."""
    source: str
    """As for `--source`."""
    model: str | None = None
    """Its model file."""
    labels: tuple[str, ...] = ()
    """In place of `source.labels`."""
    unit: str | None = None
    """In place of `source.unit`."""
    diary: str | None = None
    """Its seizure diary, for the hourly forecast."""
