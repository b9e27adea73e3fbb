import numpy as np
import pytest
from numpy.testing import assert_allclose

from preictal.detectors.classifiers import CLASSIFIERS
from preictal.errors import InputError
from tests.support.maths.classifiers import NETWORKS, QUICK, blobs, require_step


@pytest.fixture(autouse=True)
def torch():
    require_step("cnn")
    import torch

    return torch


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize(("counts", "n_features"), [((30, 35), 11), ((20, 20, 25), 8)])
def test_numpy_predicts_as_pytorch_does(name, counts, n_features, torch, monkeypatch):
    from preictal.detectors.classifiers.neural import training

    train, trained = training.train, []

    def keep_the_network(*arguments, **settings):
        trained.extend(train(*arguments, **settings))
        return trained

    monkeypatch.setattr(training, "train", keep_the_network)
    ours = CLASSIFIERS[name](**QUICK[name]).fit(*blobs(counts, n_features))
    unseen = blobs(counts, n_features, seed=1)[0]
    theirs = trained[0](torch.from_numpy(unseen).float()).detach().numpy()
    assert_allclose(ours.decision_function(unseen), theirs.squeeze(), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("cnn", {"first": (3, 256), "second": (3, 256, 256), "dense": (23, 256, 124)}),
        ("lstm", {"recurrent": (2, 256, 4, 256), "dense": (50, 256, 128)}),
    ],
)
def test_the_default_layers_are_the_papers(name, shapes):
    network = CLASSIFIERS[name](epochs=1, max_rows=10).fit(*blobs((20, 20), n_features=50))
    assert {key: getattr(network, f"{key}_").shape for key in shapes} == shapes
    assert (network.n_rows_, len(network.losses_)) == (10, 1)


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("precision", ["auto", "float32"])
def test_learns_what_no_linear_rule_can(name, precision):
    X = np.random.default_rng(0).normal(size=(900, 6))
    y = X[:, 2] * X[:, 3] > 0
    network = CLASSIFIERS[name](width=16, epochs=12, learning_rate=0.01, precision=precision)
    assert network.fit(X[:600], y[:600]).score(X[600:], y[600:]) > 0.8


def test_dropout_drops_half_and_keeps_the_mean(torch):
    from preictal.detectors.classifiers.neural.training import _Convolutional

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        dropped = _Convolutional(1, 1, 1, 1).dropout(torch.ones(99, 101))
    assert dropped.unique().tolist() == [0, 2]
    assert dropped.mean().item() == pytest.approx(1, abs=0.04)


def test_training_leaves_the_callers_random_state_alone(torch):
    before = torch.get_rng_state()
    CLASSIFIERS["cnn"](**QUICK["cnn"]).fit(*blobs((9, 9)))
    assert torch.equal(torch.get_rng_state(), before)


def test_a_network_too_large_to_store_is_refused_before_training():
    with pytest.raises(InputError, match=r"pca\+lstm"):
        CLASSIFIERS["lstm"]().fit(*blobs((3, 3), n_features=5000))
