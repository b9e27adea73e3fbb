import csv
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from preictal.config import load_config
from preictal.detectors.model.model import load_model
from preictal.evaluation.report.page import render
from preictal.extraction.selection import until
from preictal.replay.simulation.case_folder import write_patient
from tests.support.evaluation import FLAGS, command, config, evaluated, patient, recording
from tests.support.live import Monitor


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Two patients who can be scored, and three who cannot."""
    root = tmp_path_factory.mktemp("root")
    write_patient(root / "a", patient())
    write_patient(root / "b", patient(seed=1))
    write_patient(root / "calm", patient(hours=0.05, onsets_s=()))
    write_patient(root / "once", patient(hours=0.3, onsets_s=(840,)))
    (root / "undownloaded").mkdir()
    shutil.copy(root / "a" / "sim01-summary.txt", root / "undownloaded")
    return root


def test_train_writes_a_model_with_the_verdict_that_evaluate_gives(root, tmp_path, capsys):
    shown = command(capsys, "train", root / "a", "-o", tmp_path / "a.model", *FLAGS)
    result = json.loads(command(capsys, "evaluate", root / "a", "--json", *FLAGS).out)
    model = load_model(tmp_path / "a.model")
    assert model.summary == result["summary"] == shown.out.splitlines()[-1]
    assert (model.verdict, result["better_than_chance"]) == ("better_than_chance", True)
    assert (result["n_seizures"], result["n_predicted"], result["sensitivity"]) == (3, 3, 1)
    assert result["p_value"] == pytest.approx((result["n_by_chance"] / 3) ** 3)
    assert len(result["alarms"]) >= 3 and "simulated" in result["summary"]

    seen = command(capsys, "evaluate", root / "a", "--model", tmp_path / "a.model", "--json")
    assert "was trained on this EEG" in seen.err
    assert [json.loads(seen.out)[key] for key in ("verdict", "better_than_chance")] == [None, False]


def test_a_model_raises_the_same_alarms_as_in_the_monitor(trained, tmp_path, capsys):
    scored = command(capsys, "evaluate", trained.later, "--model", trained.model, "--json")
    source = ("--source", trained.later, "--model", trained.model, "--speed", "max")
    with Monitor(tmp_path, *source, "--set", "monitor.workers=1") as monitor:
        assert monitor.wait() == 0
    offline = [alarm["elapsed_s"] for alarm in json.loads(scored.out)["alarms"]]
    assert offline and offline == [alarm["elapsed_s"] for alarm in monitor.of("alarm")]


def test_a_root_has_a_row_per_patient_a_pooled_row_and_reasons(root, tmp_path, capsys):
    report = tmp_path / "root.html"
    result = json.loads(command(capsys, "evaluate", root, "--json", "--report", report, *FLAGS).out)
    assert [each["patient"] for each in result["patients"]] == ["a", "b"]
    assert result["n_seizures"] == 6
    assert result["n_predicted"] == sum(each["n_predicted"] for each in result["patients"])
    reasons = {each["patient"]: each["reason"] for each in result["unscored"]}
    assert "no seizures" in reasons["calm"] and "needed for training" in reasons["once"]
    assert "none of its 3 EDF files" in reasons["undownloaded"]
    assert "<td>pooled</td>" in report.read_text() and "<td>calm</td>" in report.read_text()
    assert re.search(r"^pooled +\d of 6", command(capsys, "evaluate", root, *FLAGS).out, re.M)


def test_too_few_seizures_is_a_result_and_not_an_error(root, tmp_path, capsys):
    arguments = ("evaluate", root / "once", "--json", "--report", tmp_path / "r.html", *FLAGS)
    result = json.loads(command(capsys, *arguments).out)
    assert (result["verdict"], result["sensitivity"]) == ("too_few_seizures", None)
    assert "Too few seizures to tell" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("train {root}/calm -o {out}/m", "no seizures to train on"),
        ("train {root}/nowhere -o {out}/m", "no file or folder"),
        ("train {root}/a -o {out}/none/m", "cannot write"),
        ("train {root}/a -o {out}/m --report {out}/m", "already used"),
        ("train {root}/a -o {root}/a/sim01_01.edf", "already used"),
        ("train {root}/a -o {out}/m --set signal.channels=O1-O2", "cannot give: O1-O2"),
        ("train {root}/a -o {out}/m --set timing.interictal_margin_min=60", "margin_min=10 leaves"),
        (
            "train {root}/a -o {out}/m --set detector.features=lsdl --set features.lsdl.levels=0",
            "features.lsdl.levels",
        ),
        ("train {root}/a -o {out}/m --time-in-warning 20", "time_in_warning"),
        ("train {root}/a -o {out}/m --jobs 0", "--jobs"),
        ("evaluate {root}/a --after 1", "--after is for"),
        ("evaluate {root}/a --model {root}/a/sim01_01.edf", "not a preictal model"),
        ("evaluate {root} --report {out}/r.html --set signal.channels=O1", "none of the patients"),
        ("features {root}/a -o {out}/f.xlsx", ".csv or .npz"),
        ("features {root}/calm -o {out}/f.csv --set window.length_s=600", "less than one window"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_nothing(root, tmp_path, capsys, arguments, cause):
    name, *rest = (word.format(root=root, out=tmp_path) for word in arguments.split())
    printed = command(capsys, name, *FLAGS, *rest, expect=2)
    assert cause in printed.err and not printed.out
    assert not list(tmp_path.iterdir())


def test_a_model_that_needs_other_channels_is_refused(root, trained, capsys):
    printed = command(capsys, "evaluate", root / "a", "--model", trained.model, expect=2)
    assert "model sim.model needs channels that a cannot give: FP1-C3, C3-O1" in printed.err
    assert "It has F7-T7 C3-P3 F8-T8." in printed.err


def test_csv_and_npz_hold_the_same_features_and_labels_stay_text(tmp_path, capsys):
    channels = ("=1+1", 'a,"b"')
    write_patient(tmp_path / "case", patient(hours=0.3, onsets_s=(840,), channels=channels))
    for name in ("f.csv", "f.npz"):
        command(capsys, "features", tmp_path / "case", "-o", tmp_path / name, *FLAGS)
    with (tmp_path / "f.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:6] == [
        "time",
        "elapsed_s",
        "label",
        "channel",
        "quality",
        "bandpower: delta 0.5-4 Hz",
    ]
    assert [row[3] for row in rows[:2]] == ["'=1+1", 'a,"b"']
    with np.load(tmp_path / "f.npz") as arrays:
        assert arrays["channels"].tolist() == list(channels)
        assert arrays["bandpower"].shape == (215, 2, 5)
        values = np.array([row[5:] for row in rows], float)
        np.testing.assert_allclose(values, arrays["bandpower"].reshape(-1, 5), rtol=1e-6)
        np.testing.assert_allclose(np.exp(values).sum(axis=1), 1, rtol=1e-5)
        labels = dict(zip(arrays["elapsed_s"], arrays["label"], strict=True))
    assert [row[2] for row in rows[::2]] == list(labels.values())
    expected = {100: "interictal", 650: "other", 800: "preictal", 850: "ictal", 950: "postictal"}
    assert {at_s: labels[at_s] for at_s in expected} == expected


def test_the_report_is_self_contained_and_names_stay_text():
    labels = ("<img src=x>", r"$\oops$", "電極")
    records = tuple(replace(record, labels=labels) for record in recording().records)
    hostile = replace(recording(), name="<script>", records=records, warnings=("<iframe>",))
    page = render(evaluated(hostile, config()))
    assert "Better than chance" in page and "&lt;img src=x&gt;" in page
    assert not re.search("<script|<iframe|<img src=x|https?://", page)
    assert page.count('<img src="data:image/png') == 6


def test_a_report_on_a_model_without_seizures_still_renders(trained):
    model = load_model(trained.model)
    calm = patient(seed=5, onsets_s=(), channels=model.conditions.channels).recording()
    assert "Too few" in render(evaluated(until(calm, 60), load_config(), model=model))
