"""The functions give the commands' numbers."""

import json
import subprocess
import sys
from datetime import date, datetime, timedelta

import pytest
from matplotlib import pyplot

import preictal
from tests.support.common import run_here
from tests.support.evaluation import FLAGS
from tests.support.live import quick_patient


def printed(*arguments):
    return json.loads(run_here(*arguments, "--json").stdout)


@pytest.fixture
def diary(tmp_path):
    times = [datetime(2025, 1, 1, 3, 20) + timedelta(days=2 * n, hours=n % 3) for n in range(30)]
    (tmp_path / "diary.csv").write_text("\n".join(["time", *map(datetime.isoformat, times)]))
    return tmp_path / "diary.csv"


def test_importing_the_package_loads_no_library():
    code = "import sys, preictal; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "msgspec", "zmq", "importlib.metadata"} & set(loaded)
    assert all(getattr(preictal, name) for name in dir(preictal))


def test_evaluate_gives_the_commands_json_from_a_path_or_from_mne(case, settings):
    result = preictal.evaluate(case, settings=settings)
    assert result.to_dict() == printed("evaluate", case, *FLAGS)
    assert (result.n_predicted, result.alarms[0].outcome) == (3, "true")
    raw = preictal.read(preictal.read(case).to_mne(), name=result.patient)
    assert preictal.evaluate(raw, settings=settings).to_dict() == result.to_dict()


def test_a_root_gives_a_row_for_each_patient(case, settings):
    result = preictal.evaluate(case.parent, settings=settings)
    assert result.to_dataframe()[["patient", "n_predicted"]].values.tolist() == [["sim01", 3]]


def test_a_saved_model_is_the_commands_and_scores_alike(case, model, tmp_path):
    run_here("train", case, "-o", tmp_path / "command.model", *FLAGS)
    model.save(tmp_path / "me.model")
    assert (tmp_path / "me.model").read_bytes() == (tmp_path / "command.model").read_bytes()
    loaded = preictal.load_model(tmp_path / "me.model")
    assert loaded.to_dict() == model.to_dict() | {"name": "me.model"}
    assert loaded.n_predicted == model.evaluation.n_predicted == 3
    alarms = printed("evaluate", case, "--model", tmp_path / "me.model")["alarms"]
    assert alarms and preictal.evaluate(case, model=model).alarms == alarms


def test_detect_and_forecast_give_the_commands_json(case, diary):
    assert preictal.detect(preictal.read(case)).to_dict() == printed("detect", case)
    result = preictal.forecast(diary, until=date(2025, 3, 2))
    assert result.to_dict() == printed("forecast", diary, "--until", "2025-03-02T00:00")
    assert len(result.to_dataframe("history")) == 60 * 24
    assert preictal.forecast(preictal.read(case)).to_dict() == printed("forecast", case)


def test_data_settings_apply_to_a_recording_that_is_open_already(case, tmp_path):
    (tmp_path / "more.csv").write_text("onset_s\n100\n")
    recording = preictal.read(case)
    result = preictal.detect(recording, settings={"data": {"diary": tmp_path / "more.csv"}})
    assert (result.n_seizures, len(recording.seizures)) == (6, 5)


def test_every_result_has_a_table_a_plot_and_a_notebook_view(model, diary):
    detected = preictal.detect(quick_patient(hours=0.2, onsets_s=[500]).recording())
    results = model.evaluation, detected, preictal.forecast(diary)
    for result, rows in zip(results, ("seizures", "detections", "hours"), strict=True):
        frame = result.to_dataframe()
        assert list(frame) == list(result._columns(rows)) == list(getattr(result, rows)[0])
        assert len(frame) == len(getattr(result, rows))
        assert frame.select_dtypes("datetime").shape[1] == 1
        assert result.plot() is pyplot.gcf() and pyplot.gcf().axes
        pyplot.close()
        assert "<table>" in result._repr_html_() and result.summary in repr(result)
    assert model.evaluation.to_dataframe("voters").loc["bandpower", "n_predicted"] == 3
    with pytest.raises(preictal.InputError, match="Did you mean alarms"):
        model.evaluation.to_dataframe("alarm")
