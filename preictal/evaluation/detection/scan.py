"""Taking a recording through the monitor's own windows, energies and features."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from preictal.arrays import Singles
from preictal.config import Config
from preictal.detectors.ictal.detector import judge
from preictal.detectors.ictal.energy import new_seconds, rate_problem
from preictal.detectors.ictal.network import Network
from preictal.detectors.ictal.recent import RecentEnergies
from preictal.detectors.ictal.trigger import Finding, Trigger
from preictal.errors import InputError
from preictal.extraction.progress import Progress, silent
from preictal.recordings.recording import Record, Recording
from preictal.recordings.windows import record_windows
from preictal.signal.conditioner import check_source
from preictal.signal.conditions import Conditions


class Step(NamedTuple):
    """The seconds that one window completes."""

    features: Singles
    end_s: float
    now_s: float


class Scan:
    """`conditions` are a model's. Without them, each record is taken as the settings say."""

    def __init__(self, recording: Recording, config: Config, conditions: Conditions | None) -> None:
        self.records: list[tuple[Record, Conditions]] = []
        self.warnings: list[str] = []
        for record in recording.records:
            try:
                own = conditions or Conditions.resolve(
                    config.signal, config.window, record.labels, record.rate_hz
                )
                if problem := rate_problem(own.rate_hz):
                    raise InputError(f"{problem}.")
                check_source(own, record.labels, record.rate_hz)
                self.records.append((record, own))
            except InputError as error:
                refusal = error
                self.warnings.append(f"{record.name} is left out: {error}")
        if not self.records:
            raise refusal

    @property
    def hours(self) -> float:
        return sum(record.duration_s for record, _ in self.records) / 3600

    def covers(self, start_s: float, end_s: float) -> bool:
        return any(start_s < one.end_s and one.start_s <= end_s for one, _ in self.records)

    def steps(self, progress: Progress = silent) -> Iterator[Step]:
        recent = RecentEnergies()
        for done, (record, conditions) in enumerate(self.records):
            progress("Detecting", done, len(self.records))
            for window in record_windows(record, conditions, 0):
                seconds = new_seconds(window, conditions)
                yield Step(recent.features(seconds), seconds.end_s, window.elapsed_s)
        progress("Detecting", len(self.records), len(self.records))


def findings_in(steps: Iterable[Step], network: Network, threshold: float) -> list[Finding]:
    trigger = Trigger()
    found = (one for step in steps for one in judge(network, threshold, trigger, *step))
    return list({one.onset_s: one for one in found}.values())
