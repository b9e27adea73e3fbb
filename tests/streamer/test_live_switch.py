"""A running monitor takes another model."""

import shutil
from dataclasses import replace
from itertools import pairwise

import pytest
from msgspec import structs

from preictal.alarms.client import use_model
from preictal.detectors.model.model import load_model, save_model
from preictal.errors import InputError
from tests.support.common import run_here, wait_until
from tests.support.live import CHANNELS, Monitor

ELECTRODES = "--set=source.labels=Fp1,C3,O1,Fp2,C4,O2" + ",-" * 10


def variant(trained, path, threshold=0.7, occurrence_min=4, **conditions):
    model = load_model(trained.model)
    changed = replace(
        model,
        conditions=replace(model.conditions, **conditions),
        alarm=structs.replace(model.alarm, threshold=threshold),
        timing=structs.replace(model.timing, occurrence_min=occurrence_min),
    )
    save_model(changed, path)
    return path


def test_a_replay_changes_models_with_no_gap_and_keeps_its_alarm(trained, tmp_path):
    finer = variant(trained, tmp_path / "finer.model", 0.6, 1, hop_s=1.0, length_s=8.0)
    elsewhere = variant(trained, tmp_path / "fz.model", channels=("FZ-CZ", *CHANNELS[1:]))
    (damaged := tmp_path / "damaged.model").write_bytes(trained.model.read_bytes()[:-40])
    arguments = ("--source", trained.later, "--model", trained.model, "--speed", 30)
    with Monitor(tmp_path, *arguments) as monitor:
        monitor.wait_for("score")
        for path, cause in [
            (elsewhere, "fz.model needs channels .* FZ-CZ"),
            (damaged, "damaged.model is damaged"),
            (tmp_path, "there is no file"),
        ]:
            with pytest.raises(InputError, match=f"(?s){cause}.* goes on with sim.model"):
                use_model(monitor.endpoint, path)
        alarm = monitor.wait_for("alarm")
        printed = run_here("use-model", finer, "--endpoint", monitor.endpoint).stdout
        assert "finer.model has taken over from sim.model" in printed
        [switch] = [monitor.wait_for("switch"), *monitor.of("switch")[1:]]
        clear = monitor.wait_for("clear")

    assert switch["elapsed_s"] < clear["elapsed_s"] == alarm["due_until_s"]
    scores = [score for score in monitor.of("score") if score["seq"] < clear["seq"]]
    old = [score for score in scores if score["seq"] < switch["seq"]]
    assert {score["threshold"] for score in old} == {0.7}
    assert {score["threshold"] for score in scores[len(old) :]} == {0.6}
    hops = [b["elapsed_s"] - a["elapsed_s"] for a, b in pairwise(scores)]
    assert set(hops[: len(old) - 1]) == {2} and set(hops[len(old) :]) == {1}
    assert 0 < hops[len(old) - 1] <= 2
    assert all(score["share"] is not None for score in scores[len(old) :])
    assert [each for each in monitor.of("alarm") if each["seq"] < clear["seq"]] == [alarm]
    between = [s for s in monitor.of("status") if alarm["seq"] < s["seq"] < clear["seq"]]
    assert {status["alarm"]["id"] for status in between} == {alarm["id"]}


def test_a_live_bed_takes_its_first_model_and_keeps_it_over_a_restart(trained, tmp_path):
    short = variant(trained, tmp_path / "short.model", length_s=8.0, hop_s=0.5)
    arguments = ("--source", "synthetic", ELECTRODES, "--record", tmp_path / "night")
    with Monitor(tmp_path, *arguments) as monitor:
        monitor.wait_for("status", recording=True)
        assert use_model(monitor.endpoint, short).previous is None
        monitor.wait_for("score")
    assert not monitor.of("fault", id="source") and not monitor.of("fault", id="acquisition")
    assert len(list((tmp_path / "night").glob("*.bdf"))) == 1

    def model_at_start(*more):
        with Monitor(tmp_path, *arguments, *more) as again:
            status = again.wait_for("status")
            wait_until(lambda: again.messages)
        return status["model"] and status["model"]["name"], again

    name, again = model_at_start()
    assert name == "short.model" and "the model last chosen" in "".join(again.messages)
    shutil.copytree(tmp_path / "state", tmp_path / "kept")
    assert model_at_start("--model", trained.model)[0] == "sim.model"

    short.unlink()
    shutil.rmtree(tmp_path / "state")
    (tmp_path / "kept").rename(tmp_path / "state")
    name, again = model_at_start()
    assert name is None and "short.model" in again.of("fault", id="model")[0]["cause"]
