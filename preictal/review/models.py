"""The model that a bed uses."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from preictal.alarms.events import ModelInfo, Score, Switch
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.models import kept_model, model_id
from preictal.config import Config
from preictal.detectors.model.adaptation import adapt
from preictal.detectors.model.model import Model, load_model
from preictal.errors import InputError


@dataclass(frozen=True)
class InUse:
    path: Path
    id: str
    model: Model


def load_in_use(path: Path, config: Config) -> InUse:
    model = load_model(path)
    # Settings that contradict it are meant for the next training.
    with suppress(InputError):
        model = adapt(model, config)
    return InUse(path, model_id(path.read_bytes()), model)


def last_used(journal: JournalReader, stream: str) -> Path | None:
    """The monitor's copy of the model that the bed last took or scored with."""
    for event in journal.latest(stream, ["score", "switch"], limit=1):
        match event:
            case Score(model=str(name)) | Switch(model=ModelInfo(id=name)):
                return kept_model(journal.path.parent, name)
    return None
