"""A patient's model, with its conditions and its evidence, and its file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from preictal.config import Config
from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.config.signal import SignalSettings, WindowSettings
from preictal.detectors.classifiers import restore_classifier
from preictal.detectors.model import archive
from preictal.detectors.model.manifest import (
    FORMAT,
    VERSION,
    Evidence,
    Header,
    Manifest,
    StoredVoter,
    Training,
    Verdict,
)
from preictal.detectors.voter import Voter
from preictal.errors import InputError
from preictal.features.base import Extractor, WindowLayout
from preictal.features.registry import describe, restore
from preictal.files import atomic_path
from preictal.limits import MAX_MODEL_BYTES
from preictal.signal.channels import canonical
from preictal.signal.conditions import Conditions

_SHAPES_ALARMS = ("window.hop_s", "alarm.vote_window_min", "alarm.threshold")
_ADAPTABLE = (
    *_SHAPES_ALARMS,
    *("signal.max_bad_share", "signal.mains_hz", "timing.postictal_min", "timing.lead_gap_min"),
    *("timing.interictal_margin_min", "timing.training_seizures"),
)


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    conditions: Conditions
    max_bad_share: float
    timing: TimingSettings
    alarm: AlarmSettings
    voters: tuple[Voter, ...]
    calibration: tuple[float, float]
    """Slope and intercept from the mean channel share to the log odds of being preictal."""
    training: Training
    evidence: Evidence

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
        conditions = self.conditions
        layout = WindowLayout(conditions.channels, conditions.rate_hz, conditions.window_samples)
        extractors = [voter.feature_set.extractor(layout) for voter in self.voters]
        for voter, extractor in zip(self.voters, extractors, strict=True):
            if len(extractor.names) != len(voter.feature_names):
                raise _damaged(self.name, f"the settings of {voter.name} give other features")
        return extractors

    def adapted(self, config: Config) -> "Model":
        """With the settings that the user gave. Refuses one that contradicts the training."""
        sections = self._sections()
        retuned = []
        for key in sorted(config.given):
            section, _, name = key.partition(".")
            if section not in sections:
                self._check_voters(key, config)
                continue
            trained, asked = (
                getattr(s, name) for s in (sections[section], getattr(config, section))
            )
            if _same(trained, asked):
                continue
            if key == "alarm.threshold" and config.alarm.time_in_warning is not None:
                continue  # as in training, the budget decides
            if key not in _ADAPTABLE:
                raise self._contradiction(key, trained, asked)
            sections[section] = msgspec.structs.replace(sections[section], **{name: asked})
            if key in _SHAPES_ALARMS:
                retuned.append(key)
        caveat = f" That was before the change to {' and '.join(retuned)}."
        summary = self.summary + (caveat if retuned and self.verdict != "too_few_seizures" else "")
        return replace(
            self,
            conditions=_conditions(sections["signal"], sections["window"]),
            max_bad_share=sections["signal"].max_bad_share,
            alarm=sections["alarm"],
            evidence=msgspec.structs.replace(self.evidence, summary=summary),
        )

    def _sections(self) -> dict[str, Any]:
        signal = asdict(self.conditions)
        window = WindowSettings(signal.pop("length_s"), signal.pop("hop_s"))
        return {
            "signal": SignalSettings(**signal, max_bad_share=self.max_bad_share),
            "window": window,
            "timing": self.timing,
            "alarm": self.alarm,
        }

    def _check_voters(self, key: str, config: Config) -> None:
        names = tuple(voter.name for voter in self.voters)
        if key == "detector.features" and not _same(names, config.detector.features):
            raise self._contradiction(key, names, config.detector.features)
        if key.startswith(("features.", "classifiers.")) and key.count(".") == 2:
            section, step, name = key.split(".")
            asked = msgspec.json.decode(msgspec.json.encode(getattr(config, section)[step][name]))
            for voter in self.voters:
                trained = _step_settings(voter).get(step, {}).get(name, asked)
                if trained != asked:
                    raise self._contradiction(key, trained, asked)

    def _contradiction(self, key: str, trained: object, asked: object) -> InputError:
        was, now = (msgspec.json.encode(value).decode() for value in (trained, asked))
        return InputError(
            f"model {self.name} was trained with {key} = {was}, and the configuration says {now}. "
            "Remove the setting, or train a model with it."
        )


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
    arrays: dict[str, NDArray] = {}
    for index, voter in enumerate(model.voters):
        classifier, fitted = voter.classifier.state()
        features = describe(voter.feature_set)
        voters.append(
            StoredVoter(voter.name, features, voter.feature_names, voter.evidence, classifier)
        )
        arrays |= {f"{index}/mean": voter.mean, f"{index}/scale": voter.scale}
        arrays |= {f"{index}/classifier/{name}": array for name, array in fitted.items()}
    manifest = Manifest(
        FORMAT,
        VERSION,
        **model._sections(),
        voters=tuple(voters),
        calibration=model.calibration,
        training=model.training,
        evidence=model.evidence,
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
    conditions = _conditions(manifest.signal, manifest.window)
    if len({voter.name for voter in manifest.voters}) < len(manifest.voters):
        raise ValueError("two voters have the same name")
    voters = [
        _voter(stored, _below(arrays, f"{index}/"), len(conditions.channels))
        for index, stored in enumerate(manifest.voters)
    ]
    return Model(
        name,
        conditions,
        manifest.signal.max_bad_share,
        manifest.timing,
        manifest.alarm,
        tuple(voters),
        manifest.calibration,
        manifest.training,
        manifest.evidence,
    )


def _voter(stored: StoredVoter, arrays: Mapping[str, NDArray], n_channels: int) -> Voter:
    feature_set = restore(stored.feature_set)
    shape = (n_channels if feature_set.per_channel else 1, len(stored.feature_names))
    for part in ("mean", "scale"):
        array = arrays.get(part)
        if array is None or array.shape != shape or array.dtype != np.float32:
            raise ValueError(f"the {part} of {stored.name} is missing or has the wrong shape")
        if not np.isfinite(array).all() or (part == "scale" and array.min() <= 0):
            raise ValueError(f"the {part} of {stored.name} holds impossible values")
    classifier = restore_classifier(stored.classifier, _below(arrays, "classifier/"))
    probe = classifier.decision_function(np.zeros((1, shape[1]), np.float32))
    if probe.shape != (1,) or not np.isfinite(probe).all():
        raise ValueError(f"the classifier of {stored.name} gives no decision between two classes")
    mean, scale, names = arrays["mean"], arrays["scale"], stored.feature_names
    return Voter(stored.name, feature_set, classifier, mean, scale, names, stored.evidence)


def _step_settings(voter: Voter) -> dict[str, dict[str, Any]]:
    features = describe(voter.feature_set)
    settings = {step["name"]: step["arguments"] for step in (features, *features.get("after", ()))}
    return msgspec.json.decode(
        msgspec.json.encode(settings | voter.classifier.state()[0]["settings"])
    )


def _below(arrays: Mapping[str, NDArray], folder: str) -> dict[str, NDArray]:
    return {name[len(folder) :]: array for name, array in arrays.items() if name.startswith(folder)}


def _conditions(signal: SignalSettings, window: WindowSettings) -> Conditions:
    if signal.rate_hz is None:
        raise ValueError("it states no rate")
    return Conditions.resolve(signal, window, (), signal.rate_hz)


def _same(trained: object, asked: object) -> bool:
    if isinstance(trained, tuple) and isinstance(asked, tuple):
        return not asked or set(map(canonical, trained)) == set(map(canonical, asked))
    return trained == asked


def _damaged(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} is damaged or is not a preictal model: {cause}. "
        "Copy it again, or make one with `preictal train`."
    )
