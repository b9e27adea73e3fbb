"""Using a model under settings other than those of its training."""

from dataclasses import replace
from typing import Any

import msgspec

from preictal.config import Config
from preictal.detectors.model.manifest import Evidence
from preictal.detectors.model.model import Model, conditions_of
from preictal.detectors.voter import Voter, feature_steps
from preictal.errors import InputError
from preictal.features.registry import describe
from preictal.signal.channels import canonical

_SHAPE_ALARMS = (
    "alarm.threshold",
    "alarm.time_in_warning",
    "alarm.vote_window_min",
    "signal.max_bad_share",
    "window.hop_s",
)
_LEAVE_ALARMS = (
    "signal.mains_hz",
    "timing.interictal_margin_min",
    "timing.lead_gap_min",
    "timing.least_margin_min",
    "timing.postictal_min",
    "timing.training_seizures",
)


def adapt(model: Model, config: Config) -> Model:
    """With the settings that the user gave. Refuses one that contradicts the training."""
    sections, changed = model.sections(), []
    for key in sorted(config.given):
        section, _, name = key.partition(".")
        if section not in sections:
            _check_voters(model, key, config)
            continue
        trained, asked = getattr(sections[section], name), getattr(getattr(config, section), name)
        if _same(trained, asked):
            continue
        if key == "alarm.threshold" and config.alarm.time_in_warning and asked < trained:
            continue  # as in training, the budget has raised it
        fixed = key == "alarm.time_in_warning" and model.seed is None
        if fixed or key not in _SHAPE_ALARMS + _LEAVE_ALARMS:
            raise _contradiction(model, key, trained, asked)
        sections[section] = msgspec.structs.replace(sections[section], **{name: asked})
        if key in _SHAPE_ALARMS:
            changed.append(key)
    return replace(
        model,
        conditions=conditions_of(sections["signal"], sections["window"]),
        max_bad_share=sections["signal"].max_bad_share,
        timing=sections["timing"],
        alarm=sections["alarm"],
        evidence=_lapsed(model.evidence, changed) if changed else model.evidence,
    )


def training_config(model: Model, config: Config) -> Config:
    """For the model's successor: the settings that it was trained with, unless others are given."""
    sections = model.sections()
    sections["detector"] = msgspec.structs.replace(
        config.detector, features=tuple(voter.name for voter in model.voters)
    )
    # The threshold is a result of training, unless the user chose it and with it no budget.
    if model.alarm.time_in_warning or model.seed is None:
        sections["alarm"] = msgspec.structs.replace(model.alarm, threshold=config.alarm.threshold)
    for key in config.given:
        section, _, name = key.partition(".")
        if section in sections and name:
            asked = getattr(getattr(config, section), name)
            sections[section] = msgspec.structs.replace(sections[section], **{name: asked})
    sections["features"], sections["classifiers"] = dict(config.features), dict(config.classifiers)
    for voter in model.voters:
        for step, trained in _step_settings(voter).items():
            steps = sections["features" if feature_steps(step) else "classifiers"]
            steps[step] = trained | steps.get(step, {})
    return msgspec.structs.replace(config, **sections)


def _lapsed(evidence: Evidence, changed: list[str]) -> Evidence:
    """No seizure has been tested under the new settings, so a pass no longer stands."""
    passed = evidence.verdict == "better_than_chance"
    return Evidence(
        "too_few_seizures" if passed else evidence.verdict,
        f"Not tested with these settings: the verdict lapsed with the change to "
        f"{' and '.join(changed)}. Train with them, or undo the change.",
        lapsed=tuple(changed),
    )


def _check_voters(model: Model, key: str, config: Config) -> None:
    names = tuple(voter.name for voter in model.voters)
    if key == "detector.features" and not _same(names, config.detector.features):
        raise _contradiction(model, key, names, config.detector.features)
    if key.startswith(("features.", "classifiers.")) and key.count(".") == 2:
        section, step, name = key.split(".")
        asked = msgspec.json.decode(msgspec.json.encode(getattr(config, section)[step][name]))
        for voter in model.voters:
            trained = _step_settings(voter).get(step, {}).get(name, asked)
            if trained != asked:
                raise _contradiction(model, key, trained, asked)


def _step_settings(voter: Voter) -> dict[str, dict[str, Any]]:
    features = describe(voter.feature_set)
    settings = {step["name"]: step["arguments"] for step in (features, *features.get("after", ()))}
    return msgspec.json.decode(
        msgspec.json.encode(settings | voter.classifier.state()[0]["settings"])
    )


def _same(trained: object, asked: object) -> bool:
    if isinstance(trained, tuple) and isinstance(asked, tuple):
        return not asked or set(map(canonical, trained)) == set(map(canonical, asked))
    return trained == asked


def _contradiction(model: Model, key: str, trained: object, asked: object) -> InputError:
    was, now = (msgspec.json.encode(value).decode() for value in (trained, asked))
    return InputError(
        f"model {model.name} was trained with {key} = {was}, and the configuration says {now}. "
        "Remove the setting, or train a model with it."
    )
