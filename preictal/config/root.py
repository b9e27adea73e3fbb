"""The whole configuration."""

from typing import Annotated, Any

from msgspec import Meta

from preictal.config.dashboard import DashboardSettings
from preictal.config.data import DataSettings
from preictal.config.detection import DetectionSettings
from preictal.config.monitor import (
    BedSettings,
    JournalSettings,
    MonitorSettings,
    RecordSettings,
    SecuritySettings,
)
from preictal.config.outputs import OutputSettings
from preictal.config.prediction import AlarmSettings, DetectorSettings, TimingSettings
from preictal.config.section import Section
from preictal.config.signal import SignalSettings, WindowSettings
from preictal.config.source import SourceSettings
from preictal.limits import MAX_BEDS

CONFIG_VERSION = 1


class Config(Section, frozen=True):
    version: int = CONFIG_VERSION
    """The format of the file."""
    data: DataSettings = DataSettings()
    source: SourceSettings = SourceSettings()
    signal: SignalSettings = SignalSettings()
    window: WindowSettings = WindowSettings()
    timing: TimingSettings = TimingSettings()
    detector: DetectorSettings = DetectorSettings()
    features: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """Constructor arguments by feature set or cleaning step, as in `features.scattering.J`."""
    classifiers: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """Constructor arguments by classifier or selection step."""
    alarm: AlarmSettings = AlarmSettings()
    monitor: MonitorSettings = MonitorSettings()
    record: RecordSettings = RecordSettings()
    journal: JournalSettings = JournalSettings()
    security: SecuritySettings = SecuritySettings()
    dashboard: DashboardSettings = DashboardSettings()
    outputs: OutputSettings = OutputSettings()
    beds: Annotated[tuple[BedSettings, ...], Meta(max_length=MAX_BEDS)] = ()
    given: frozenset[str] = frozenset()
    """Not a key: the dotted keys that the user set, which may override or contradict a model's."""
    # Later sections come last, so that the released ones keep their positions.
    detection: DetectionSettings = DetectionSettings()
