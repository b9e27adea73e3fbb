"""A user's own feature set and classifier. The manual's test runs them live."""

import os

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.preprocessing import StandardScaler

import preictal
from preictal import plugins
from tests.support.common import run
from tests.support.evaluation import recording, with_samples
from tests.support.maths.plugins import forgetful  # noqa: F401

PLUGIN = """\
import preictal
preictal.register("echo", lambda eeg, rate_hz: {"echo": eeg.std(axis=1)})
"""


pytestmark = pytest.mark.usefixtures("forgetful")


def echo(eeg, rate_hz, lag_s=0.15):
    """The simulated change adds a rhythm with this period."""
    lag = round(lag_s * rate_hz)
    return {"echo": (eeg[:, lag:] * eeg[:, :-lag]).mean(axis=1) / eeg.var(axis=1)}


def train(settings, voter, data=None, **more):
    settings = settings | {"detector.features": voter} | more
    return preictal.train(data or recording(), settings=settings, jobs=2)


def test_own_steps_are_trained_tested_and_stored_without_pickle(settings, tmp_path):
    preictal.register("echo", echo)
    preictal.register("trees", ExtraTreesClassifier(5, max_depth=3))
    model = train(settings, "echo+trees", **{"features.echo.lag_s": 0.155})
    assert model.n_predicted == model.n_seizures == 3
    model.save(path := tmp_path / "own.model")
    alarms = preictal.evaluate(recording(), model=model).alarms
    assert alarms and preictal.evaluate(recording(), model=path).alarms == alarms
    with pytest.raises(preictal.InputError, match="cannot load echo, trees as it is here"):
        preictal.Monitor("synthetic", model=model).start()

    preictal.register("trees", ExtraTreesClassifier(5, max_depth=2))
    with pytest.raises(preictal.InputError, match="trees no longer gives"):
        preictal.load_model(path)
    preictal.register("trees", ExtraTreesClassifier(5, max_depth=3))
    preictal.register("echo", lambda eeg, rate_hz, lag_s=0.15: echo(eeg, rate_hz, 0.1))
    with pytest.raises(preictal.InputError, match="echo no longer gives"):
        preictal.evaluate(recording(), model=model)


def test_a_model_imports_nothing_that_it_names(case, settings, tmp_path, monkeypatch):
    (tmp_path / "my_steps.py").write_text(PLUGIN)
    (tmp_path / "echo.py").write_text("open('imported', 'w')")
    monkeypatch.setenv(plugins.VARIABLE, str(tmp_path / "my_steps.py"))
    train(settings, "echo", case).save(tmp_path / "own.model")
    without = {**os.environ, plugins.VARIABLE: ""}
    done = run("detect", case, "--model", "own.model", expect=2, cwd=tmp_path, env=without)
    assert "unknown feature set 'echo'" in done.stderr and plugins.VARIABLE in done.stderr
    assert not (tmp_path / "imported").exists()


def test_edited_code_is_not_answered_from_the_cache(case, settings):
    aucs = []
    for function in echo, lambda eeg, rate_hz, lag_s=0.15: {"echo": eeg[:, -1]}:
        preictal.register("echo", function)
        aucs.append(train(settings, "echo", case).window_auc)
    assert aucs[0] > 0.8 > 0.6 > aucs[1]


def test_features_of_all_channels_together_and_of_a_flat_one(settings):
    def flatten(samples, times_s):
        samples[0, times_s < 300] = 0

    def mean_echo(eeg, rate_hz):
        return {"echo": echo(eeg, rate_hz)["echo"].mean()}

    preictal.register("echo", echo)
    preictal.register("mean-echo", mean_echo, per_channel=False)
    assert train(settings, "echo,mean-echo", with_samples(recording(), flatten)).window_auc > 0.8


@pytest.mark.parametrize(
    ("name", "step", "message"),
    [
        ("a+b", echo, "a-z"),
        ("knn", echo, "built-in"),
        ("mine", "echo", "function or a scikit-learn classifier"),
        ("mine", StandardScaler(), "decision_function or predict_proba"),
        ("mine", lambda eeg, rate_hz: eeg.std(axis=1), "dictionary"),
        ("mine", lambda eeg, rate_hz: {"all": eeg.std()}, "per_channel=False"),
        ("mine", lambda eeg, rate_hz: {"log": np.log(eeg[:, 0])}, "NaN"),
    ],
)
def test_a_step_that_cannot_work_is_refused_with_the_reason(settings, name, step, message):
    with pytest.raises(preictal.InputError, match=message):
        preictal.register(name, step)
        train(settings, name)
