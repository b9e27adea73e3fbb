"""A patient's model, with its conditions and its evidence, and its file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from preictal import plugins
from preictal.arrays import Singles
from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.config.signal import SignalSettings, WindowSettings
from preictal.detectors.classifiers import restore_classifier
from preictal.detectors.history.line import DAY_MIN, LineRule
from preictal.detectors.ictal.network import Network
from preictal.detectors.model import archive
from preictal.detectors.model.manifest import (
    FORMAT,
    VERSION,
    DetectorTest,
    Evidence,
    Header,
    Manifest,
    StoredVoter,
    Training,
)
from preictal.detectors.voter import Voter
from preictal.errors import InputError
from preictal.features.base import Extractor, WindowLayout
from preictal.features.own import probe
from preictal.features.registry import describe, restore
from preictal.files import atomic_path
from preictal.limits import MAX_MODEL_BYTES
from preictal.signal.conditions import Conditions
from preictal.verdicts import Verdict


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    conditions: Conditions
    max_bad_share: float
    timing: TimingSettings
    alarm: AlarmSettings
    voters: tuple[Voter, ...]
    calibration: tuple[float, float] | None
    """Slope and intercept from the trailing share to the log odds that a seizure is due."""
    training: Training
    evidence: Evidence
    seed: Singles | None
    """(voters, samples): the margins that a new history starts from.

    None for a model that keeps no history: one of version 1, or trained on a rehearsal.
    """
    detection: DetectorTest | None = None
    network: Network | None = None
    """The seizure detector's weights, if they were adapted to this person."""

    @property
    def line_rule(self) -> LineRule:
        return LineRule(self.alarm.budget, self.training.preictal_share)

    @property
    def verdict(self) -> Verdict:
        return self.evidence.verdict

    @property
    def summary(self) -> str:
        return self.evidence.summary

    @property
    def simulated(self) -> bool:
        return self.training.simulated

    def extractors(self) -> list[Extractor]:
        """One per voter, each with a fresh cache."""
        layout = _layout(self.conditions)
        extractors = [voter.feature_set.extractor(layout) for voter in self.voters]
        for voter, extractor in zip(self.voters, extractors, strict=True):
            if len(extractor.names) != len(voter.feature_names):
                raise _damaged(self.name, f"the settings of {voter.name} give other features")
        return extractors

    def sections(self) -> dict[str, Any]:
        signal = asdict(self.conditions)
        window = WindowSettings(signal.pop("length_s"), signal.pop("hop_s"))
        return {
            "signal": SignalSettings(**signal, max_bad_share=self.max_bad_share),
            "window": window,
            "timing": self.timing,
            "alarm": self.alarm,
        }


def save_model(model: Model, path: str | Path) -> None:
    data = model_to_bytes(model)
    with atomic_path(Path(path)) as partial:
        partial.write_bytes(data)


def load_model(path: str | Path) -> Model:
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size, MAX_MODEL_BYTES) + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the model {path}: {error.strerror}. Make one with `preictal train`."
        ) from error
    return model_from_bytes(data, path.name)


def model_to_bytes(model: Model) -> bytes:
    voters = []
    arrays: dict[str, NDArray] = {} if model.seed is None else {"seed": model.seed}
    for index, voter in enumerate(model.voters):
        classifier, fitted = voter.classifier.state()
        features = describe(voter.feature_set)
        voters.append(
            StoredVoter(voter.name, features, voter.feature_names, voter.evidence, classifier)
        )
        arrays |= {f"{index}/mean": voter.mean, f"{index}/scale": voter.scale}
        if voter.reference is not None:
            arrays[f"{index}/reference"] = voter.reference
        if (values := probe(voter.feature_set, _layout(model.conditions))) is not None:
            arrays[f"{index}/probe"] = values
        arrays |= {f"{index}/classifier/{name}": array for name, array in fitted.items()}
    if model.network:
        arrays |= {f"detection/{name}": array for name, array in model.network.weights().items()}
    manifest = Manifest(
        FORMAT,
        VERSION,
        **model.sections(),
        voters=tuple(voters),
        calibration=model.calibration,
        training=model.training,
        evidence=model.evidence,
        detection=model.detection,
    )
    try:
        return archive.pack(msgspec.json.format(msgspec.json.encode(manifest)), arrays)
    except ValueError as error:
        raise InputError(f"cannot save the model: {error}. Lower detector.max_rows.") from error


def model_from_bytes(data: bytes, name: str) -> Model:
    """Everything is checked here, so that a model which opens can be used."""
    try:
        text, members = archive.unpack(data)
        header = msgspec.json.decode(text, type=Header)
        if header.format != FORMAT or header.version < 1:
            raise ValueError("its manifest is of something else")
        if header.version <= VERSION:
            manifest = msgspec.json.decode(text, type=Manifest)
            return _model(manifest, archive.read_arrays(members), name)
    except InputError as error:
        raise InputError(f"cannot use the model {name}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise _damaged(name, str(error)) from error
    raise InputError(
        f"model {name} has format version {header.version}, and this release reads up to "
        f"version {VERSION}. Upgrade preictal."
    )


def _model(manifest: Manifest, arrays: Mapping[str, NDArray], name: str) -> Model:
    conditions = conditions_of(manifest.signal, manifest.window)
    if len({voter.name for voter in manifest.voters}) < len(manifest.voters):
        raise ValueError("two voters have the same name")
    calibration, evidence, seed = manifest.calibration, manifest.evidence, None
    if manifest.version == 1:
        calibration = None  # fitted on the training rows, and so far too sure
        if evidence.verdict != "too_few_seizures":
            summary = f"{evidence.summary} That test did not rule out the time of day: train again."
            evidence = msgspec.structs.replace(evidence, summary=summary)
    elif "seed" in arrays or "0/reference" in arrays:
        seed = _array(arrays, "seed", (len(manifest.voters), DAY_MIN), "the model")
    voters = [
        _voter(stored, _below(arrays, f"{index}/"), _layout(conditions), seed is not None)
        for index, stored in enumerate(manifest.voters)
    ]
    adapted = manifest.detection is not None and manifest.detection.adapted
    return Model(
        name,
        conditions,
        manifest.signal.max_bad_share,
        manifest.timing,
        manifest.alarm,
        tuple(voters),
        calibration,
        manifest.training,
        evidence,
        seed,
        manifest.detection,
        Network.restore(_below(arrays, "detection/")) if adapted else None,
    )


def _voter(
    stored: StoredVoter, arrays: Mapping[str, NDArray], layout: WindowLayout, trailing: bool
) -> Voter:
    feature_set = restore(stored.feature_set)
    shape = (len(layout.channels) if feature_set.per_channel else 1, len(stored.feature_names))
    if (values := probe(feature_set, layout)) is not None:
        trained = _array(arrays, "probe", shape, stored.name)
        if values.shape != shape or not np.allclose(values, trained, 1e-3, 1e-6):
            raise plugins.changed(stored.feature_set["name"])
    mean, scale = (_array(arrays, part, shape, stored.name) for part in ("mean", "scale"))
    reference = _array(arrays, "reference", shape, stored.name) if trailing else None
    classifier = restore_classifier(stored.classifier, _below(arrays, "classifier/"))
    score = classifier.decision_function(np.zeros((1, shape[1]), np.float32))
    if score.shape != (1,) or not np.isfinite(score).all():
        raise ValueError(f"the classifier of {stored.name} gives no decision between two classes")
    names, evidence = stored.feature_names, stored.evidence
    return Voter(stored.name, feature_set, classifier, mean, scale, reference, names, evidence)


def _layout(conditions: Conditions) -> WindowLayout:
    return WindowLayout(conditions.channels, conditions.rate_hz, conditions.window_samples)


def _array(arrays: Mapping[str, NDArray], part: str, shape: tuple[int, int], owner: str) -> Singles:
    array = arrays.get(part)
    if array is None or array.shape != shape or array.dtype != np.float32:
        raise ValueError(f"the {part} of {owner} is missing or has the wrong shape")
    if not np.isfinite(array).all() or (part == "scale" and array.min() <= 0):
        raise ValueError(f"the {part} of {owner} holds impossible values")
    return array


def _below(arrays: Mapping[str, NDArray], folder: str) -> dict[str, NDArray]:
    return {name[len(folder) :]: array for name, array in arrays.items() if name.startswith(folder)}


def conditions_of(signal: SignalSettings, window: WindowSettings) -> Conditions:
    if signal.rate_hz is None:
        raise ValueError("it states no rate")
    return Conditions.resolve(signal, window, (), signal.rate_hz)


def _damaged(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} is damaged or is not a preictal model: {cause}. "
        "Copy it again, or make one with `preictal train`."
    )
