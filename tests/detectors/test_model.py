import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from preictal.config import load_config
from preictal.detectors.detector import Detector
from preictal.detectors.model.adaptation import adapt
from preictal.detectors.model.manifest import Evidence
from preictal.detectors.model.model import load_model, model_from_bytes, model_to_bytes, save_model
from preictal.errors import InputError
from preictal.limits import MAX_MODEL_BYTES
from preictal.signal.types import Chunk
from preictal.signal.windows import WindowCutter
from tests.support.evaluation import trained

# Never make these again: they stand for the models that users have. A new version adds its own.
VERSION_1 = Path(__file__).parent / "fixtures" / "model-v1.zip"
VERSION_1_RUN = VERSION_1.with_name("model-v1-simulated-run.npz")
VERSION_2 = VERSION_1.with_name("model-v2.zip")


@cache
def members():
    with zipfile.ZipFile(VERSION_1) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(changes, method=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in (members() | changes).items():
            if content is not None:
                archive.writestr(name, content)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def places(node, path=()):
    """Every path into the manifest, but only the first item of a list of plain values."""
    yield path
    if isinstance(node, dict):
        for key, value in node.items():
            yield from places(value, (*path, key))
    elif isinstance(node, list):
        for index, value in enumerate(node):
            if index == 0 or isinstance(value, dict):
                yield from places(value, (*path, index))


def with_manifest(path, value):
    node = manifest = json.loads(members()["manifest.json"])
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return zipped({"manifest.json": json.dumps(manifest)})


def refused_or_usable(data):
    try:
        model = model_from_bytes(data, "x.model")
    except InputError as error:
        assert "x.model" in str(error)
        return
    quality = np.zeros(len(model.conditions.channels), np.uint8)
    decision = Detector(model).step(30, [voter.mean for voter in model.voters], quality)
    assert decision.preictal in (True, False)


def decide(model, samples):
    extractors, detector = model.extractors(), Detector(model)
    cutter = WindowCutter(model.conditions, max(extractor.lead_in for extractor in extractors))
    chunk = Chunk(samples, model.conditions.channels, model.conditions.rate_hz, 0, 0)
    return [
        detector.step(window.elapsed_s, [each(window) for each in extractors], window.quality)
        for window in cutter.push(chunk)
    ]


def test_a_version_1_model_opens_and_decides_as_it_did():
    model = load_model(VERSION_1)
    with np.load(VERSION_1_RUN) as run:
        decisions = decide(model, run["microvolts"].astype(np.float32))
        assert [list(each.channel_shares.values()) for each in decisions] == run["shares"].tolist()
        assert [each.elapsed_s for each in decisions if each.alarm] == run["alarms_s"].tolist()
    assert {decision.preictal for decision in decisions} == {True, False}
    assert (model.verdict, model.simulated) == ("better_than_chance", True)
    assert not model.evidence.time_of_day_ruled_out and "time of day" in model.summary
    assert {decision.probability for decision in decisions} == {None}


def wandering_run(model):
    """Twelve hours of features that wander around their level in training."""
    detector, (voter,) = Detector(model), model.voters
    periods_s = np.linspace(300, 4000, voter.mean.size).reshape(voter.mean.shape)
    return [
        detector.step(
            at_s,
            [np.float32(voter.reference + 3 * voter.scale * np.sin(at_s / periods_s))],
            [0] * 3,
        )
        for at_s in range(10, 12 * 3600, 10)
    ]


def test_a_version_2_model_opens_and_decides_as_it_did():
    decisions = wandering_run(load_model(VERSION_2))
    with np.load(VERSION_2.with_name("model-v2-run.npz")) as run:
        assert [each.elapsed_s for each in decisions if each.alarm] == run["alarms_s"].tolist()
        found = np.array([each.probability for each in decisions], float)
        np.testing.assert_allclose(found, run["probabilities"], rtol=1e-6)


def test_a_saved_model_is_the_same_model(tmp_path):
    model = trained()[0]
    save_model(model, tmp_path / "a.model")
    loaded = load_model(tmp_path / "a.model")
    assert loaded.name == "a.model"
    assert model_to_bytes(loaded) == model_to_bytes(model)
    for ours, theirs in zip(model.voters, loaded.voters, strict=True):
        rows = np.random.default_rng(0).normal(ours.mean, ours.scale, (200, *ours.mean.shape))
        assert (ours.margins(rows, rows * np.nan) == theirs.margins(rows, rows * np.nan)).all()


def test_running_a_model_loads_neither_scikit_learn_nor_numba():
    code = f"""
import sys
from preictal.detectors.detector import Detector
from preictal.detectors.model.model import load_model
model = load_model({str(VERSION_1)!r})
Detector(model).step(30, [voter.mean for voter in model.voters], [0, 0])
sys.exit(", ".join({{"sklearn", "numba"}} & set(sys.modules)) or 0)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"manifest.json": None}, "no manifest"),
        ({"manifest.json": '{"format": "preictal-model", "version": 3}'}, "version 3.*Upgrade"),
        ({"0/mean.npy": None}, "mean of scattering is missing"),
        ({"0/mean.npy": npy(np.array([{}]))}, "not a plain array"),
        ({"2/mean.npy": npy(np.zeros((3, 5), np.float32))}, "wrong shape"),
        ({"2/scale.npy": npy(np.zeros((2, 5), np.float32))}, "impossible values"),
        ({"2/mean.npy": npy(np.full((2, 5), np.nan, np.float32))}, "impossible values"),
        (
            {
                "2/mean.npy": npy(np.zeros(1)).replace(
                    b"(1,), }" + b" " * 12, b"(1000000000000,), }"
                )
            },
            "size",
        ),
    ],
)
def test_damage_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        model_from_bytes(zipped(changes), "x.model")


def test_a_sound_classifier_of_other_features_is_refused():
    def of_voter(number):
        folder = f"{number}/classifier/"
        return {k.removeprefix(folder): v for k, v in members().items() if k.startswith(folder)}

    swapped = {f"2/classifier/{name}": content for name, content in of_voter(1).items()}
    assert of_voter(1).keys() == of_voter(2).keys()
    with pytest.raises(InputError, match=r"x\.model.*5 features"):
        model_from_bytes(zipped(swapped), "x.model")


def test_a_zip_bomb_is_refused_by_its_stated_size():
    data = bytearray(zipped({}, zipfile.ZIP_DEFLATED))
    size_at = data.index(b"PK\x01\x02") + 24
    data[size_at : size_at + 4] = (MAX_MODEL_BYTES + 1).to_bytes(4, "little")
    with pytest.raises(InputError, match="limit of 256 MB"):
        model_from_bytes(bytes(data), "x.model")
    data[size_at : size_at + 4] = (10).to_bytes(4, "little")
    with pytest.raises(InputError, match="cannot be unzipped"):
        model_from_bytes(bytes(data), "x.model")


def test_a_missing_model_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.model: No such file.*preictal train"):
        load_model(tmp_path / "none.model")


@settings(max_examples=150)
@given(st.data())
def test_damaged_bytes_give_a_clear_error_or_a_usable_model(data):
    name = data.draw(st.sampled_from([None, None, None, *members()]))
    content = bytearray(members()[name] if name else VERSION_1.read_bytes())
    for _ in range(data.draw(st.integers(1, 3))):
        # Headers are at the front of an array and at the back of a zip.
        at = data.draw(st.integers(-2000, 130) | st.integers(0, len(content))) % len(content)
        content[at] = data.draw(st.integers(0, 255))
    content = bytes(content[: data.draw(st.none() | st.integers(0, len(content)))])
    refused_or_usable(zipped({name: content}) if name else content)


@settings(max_examples=150)
@given(st.data())
def test_a_wrong_value_gives_a_clear_error_or_a_usable_model(data):
    path = data.draw(st.sampled_from([*places(json.loads(members()["manifest.json"]))][1:]))
    values = [None, True, -1, 0, 3, 1e-300, 1e300, 10**30, "", "x", [], [[]], {}, {"x": 1}]
    refused_or_usable(with_manifest(path, data.draw(st.sampled_from(values))))


def test_settings_that_give_other_features_are_refused():
    data = with_manifest(("voters", 0, "feature_set", "arguments", "J"), 3)
    with pytest.raises(InputError, match="give other features"):
        model_from_bytes(data, "x.model").extractors()


def test_a_model_takes_the_settings_that_may_differ_and_says_so():
    model = load_model(VERSION_1)
    given = ["alarm.threshold=0.9", "window.hop_s=1", "signal.mains_hz=50", "monitor.workers=1"]
    adapted = adapt(model, load_config(None, given))
    assert (adapted.alarm.threshold, adapted.conditions.hop_s) == (0.9, 1)
    assert adapted.conditions.mains_hz == 50
    assert adapted.alarm.vote_window_min == model.alarm.vote_window_min != 5
    assert "lapsed with the change to alarm.threshold and window.hop_s." in adapted.summary


@pytest.mark.parametrize(
    "setting",
    [
        "alarm.threshold=0.9",
        "alarm.time_in_warning=0.05",
        "alarm.vote_window_min=1",
        "window.hop_s=2",
    ],
)
def test_a_verdict_lapses_with_a_setting_that_shapes_the_alarms(setting):
    model = replace(trained()[0], evidence=Evidence("better_than_chance", "", {"p_value": 0}, True))
    evidence = adapt(model, load_config(None, [setting])).evidence
    assert (evidence.verdict, evidence.lapsed) == ("too_few_seizures", (setting.split("=")[0],))
    assert not evidence.scores and not evidence.time_of_day_ruled_out


@pytest.mark.parametrize(
    "key",
    [
        "postictal_min",
        "lead_gap_min",
        "interictal_margin_min",
        "least_margin_min",
        "training_seizures",
    ],
)
def test_a_timing_key_is_applied_and_leaves_the_verdict(key):
    model = load_model(VERSION_1)
    adapted = adapt(model, load_config(None, [f"timing.{key}=7"]))
    assert getattr(adapted.timing, key) == 7 and adapted.evidence == model.evidence


def test_a_model_accepts_its_own_settings_in_other_spellings():
    model = load_model(VERSION_1)
    given = ["signal.channels=c3-p3,F7-T3", "window.length_s=10", "features.scattering.Q=[8,1]"]
    assert model_to_bytes(adapt(model, load_config(None, given))) == model_to_bytes(model)


@pytest.mark.parametrize(
    "setting",
    [
        "window.length_s=20",
        "signal.rate_hz=250",
        "signal.channels=C3",
        "timing.horizon_min=9",
        "detector.features=lsdl",
        "features.scattering.J=3",
        "classifiers.linear-svm.C=123",
        "alarm.time_in_warning=0.1",
    ],
)
def test_a_setting_that_contradicts_the_model_is_refused(setting):
    with pytest.raises(InputError, match=f"was trained with {setting.partition('=')[0]} = "):
        adapt(load_model(VERSION_1), load_config(None, [setting]))
