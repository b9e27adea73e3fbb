import json

import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from preictal.cli.main import build_app
from preictal.errors import InputError
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from preictal.signal.channels import DOUBLE_BANANA
from tests.support.common import run
from tests.support.maths.methods import alpha_cohort, write_columns


def study(*arguments):
    app = build_app(("study",))
    result = CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for member in alpha_cohort().members:
        name = ("healthy", "<ill> $_$")[member.label]
        write_columns(folder / name / f"{member.clip.name}.txt", member.clip.signal)
    return folder


def test_json_and_report(folder, tmp_path):
    report = tmp_path / "r.html"
    done = run(
        "study", folder, "--method", "bandpower", "--rate", 128, "--json", "--report", report
    )
    result = json.loads(done.stdout)
    assert (result["accuracy"], result["accuracy_paper_protocol"], result["split"]) == (
        1,
        1,
        "recording",
    )
    assert result["held_out"][0]["confusion"] == [[30, 0], [0, 30]]
    assert "no person ids" in done.stderr
    html = report.read_text(encoding="utf-8")
    assert html.count("data:image/png") == 2 and "&lt;ill&gt;" in html and "<ill>" not in html


def test_shuffled_labels_are_at_chance_and_said_to_be(folder):
    arguments = folder, "--method", "bandpower", "--rate", 128, "--shuffle-labels"
    assert 0.3 < json.loads(study(*arguments, "--seeds", 20, "--json"))["accuracy"] < 0.65
    assert "labels are shuffled" in study(*arguments, "--seeds", 1)


def test_susu_on_a_simulated_case(tmp_path):
    patient = Patient(
        hours=0.5, onsets_s=[900, 1500], channels=DOUBLE_BANANA[:8], rate_hz=64, record_min=10
    )
    write_patient(tmp_path / "sim01", patient)
    timing = {"horizon": 1, "postictal": 1, "lead_gap": 5, "interictal_margin": 10}
    settings = [f"--set=timing.{key}_min={value}" for key, value in timing.items()]
    output = study(tmp_path / "sim01", "--method=susu", "--block-min=0.25", "--seeds=1", *settings)
    for words in ("2 interictal, 2 preictal", "Split by seizure", "(OCV)", "(TCV)", "simulated"):
        assert words in output
    with pytest.raises(InputError, match="holds patients, not classes"):
        study(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "anfiss"], "Did you mean anfis"),
        ([], "--rate"),
        (["--rate", 128, "--max-rows", 50], "din-cnn and din-lstm"),
        (["--rate", 128, "--block-min", "nan"], "--block-min"),
        (["--rate", 128, "--set", "classifiers.knn.k=3"], "knn setting"),
    ],
)
def test_bad_input_leaves_no_report(folder, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        study(folder, "--report", tmp_path / "r.html", *arguments)
    assert not list(tmp_path.iterdir())


def test_susu_on_one_patients_aes_clips_holds_out_hours(tmp_path):
    for index, member in enumerate(alpha_cohort(8, channels=8, seconds=2).members):
        kind, number = ("interictal", "preictal")[member.label], index // 2 + 1
        clip = {"data": member.clip.signal, "sampling_frequency": 128, "sequence": 2 - number % 2}
        savemat(tmp_path / f"Dog_1_{kind}_segment_{number:04}.mat", {f"{kind}_{number}": clip})
    result = json.loads(study(tmp_path, "--method", "susu", "--seeds", 1, "--json"))
    assert (result["split"], result["groups"], result["accuracy"]) == ("hour", 4, 1)
    assert result["paper_protocol"][0]["cases"] == 4 * 2 * 2  # pairs, classes, 30% of 8 channels
