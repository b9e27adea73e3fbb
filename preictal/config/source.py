"""How a live device is read."""

from typing import Annotated

from msgspec import Meta

from preictal.config.section import Port, Positive, Section
from preictal.limits import MAX_CHANNELS


class BrainFlowSettings(Section, frozen=True):
    """BrainFlow's input parameters, under its own names. Each board uses a few."""

    serial_port: str = ""
    mac_address: str = ""
    serial_number: str = ""
    ip_address: str = ""
    ip_port: Port = 0
    ip_protocol: Annotated[int, Meta(ge=0, le=2)] = 0
    timeout: Annotated[int, Meta(ge=0, le=600)] = 0
    other_info: str = ""
    file: str = ""
    master_board: str = ""
    """By name, for the playback and streaming boards."""


class SourceSettings(Section, frozen=True):
    address: str | None = None
    """The source to use when `--source` is not given."""
    labels: Annotated[tuple[str, ...], Meta(max_length=MAX_CHANNELS)] = ()
    """The electrode or pair on each input, in the device's order. `-` leaves an input out."""
    channels: Annotated[tuple[str, ...], Meta(max_length=MAX_CHANNELS)] = ()
    """The inputs that are EEG, by label. Empty: judged by type, name, unit and content."""
    unit: str | None = None
    """Overrides the unit that the device states."""
    connect_timeout_s: Positive = 10.0
    """How long to wait for a port or a stream to appear."""
    brainflow: BrainFlowSettings = BrainFlowSettings()
