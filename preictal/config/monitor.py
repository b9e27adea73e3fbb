"""The live system's processes, sockets and stores."""

from typing import Annotated

from msgspec import Meta

from preictal.config.section import Port, Positive, Section

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5570"
StreamName = Annotated[str, Meta(min_length=1, max_length=100)]


class MonitorSettings(Section, frozen=True):
    endpoint: str = DEFAULT_ENDPOINT
    stream: StreamName | None = None
    """The `stream` field of events. Unset: taken from the source."""
    model: str | None = None
    state_dir: str | None = None
    workers: Annotated[int, Meta(ge=1, le=256)] = 2
    beds_per_process: Annotated[int, Meta(ge=1)] = 1
    max_lag_s: Positive = 10.0
    """A live window that has waited longer is skipped and counted."""
    keep_awake: bool = True
    """Keep the computer from sleeping while a live source is monitored."""
    remote: tuple[str, ...] = ()
    """Roles that are started by hand with `preictal node`."""
    node_port: Port = 0
    control_port: Port = 0
    signal_port: Port = 0


class RecordSettings(Section, frozen=True):
    folder: str | None = None
    rotate_min: Positive = 60.0


class JournalSettings(Section, frozen=True):
    retention_days: Positive = 90.0


class SecuritySettings(Section, frozen=True):
    key: str | None = None
    """This program's own `.key_secret` file."""
    clients: tuple[str, ...] = ()
    """For a monitor: the `.key` files of the clients that may connect."""
    server: str | None = None
    """For a client: the monitor's `.key` file."""


class BedSettings(Section, frozen=True):
    name: StreamName
    source: str
    model: str | None = None
    labels: tuple[str, ...] = ()
    unit: str | None = None
