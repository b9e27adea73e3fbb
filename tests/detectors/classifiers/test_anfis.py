import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from preictal.detectors.classifiers import CLASSIFIERS, make_classifier
from preictal.detectors.classifiers.anfis.fuzzy import RuleFit, Rules, fuzzy_c_means, learn_rules
from preictal.detectors.classifiers.anfis.swarm import BOUND, SWARMS, Hybrid

SEARCHES = ["hybrid", "wolf", "bat", "none"]


@pytest.mark.parametrize("search", SEARCHES)
def test_learns_the_two_dimensional_sinc(search):
    points = np.random.default_rng(0).uniform(-10, 10, (1500, 2))
    rows, heights = points / points.std(axis=0), np.sinc(points / np.pi).prod(axis=1)[:, None]
    rules, errors = learn_rules(
        rows[:500],
        heights[:500],
        np.ones(500),
        search=search,
        rules=16,
        agents=25,
        iterations=100,
        tolerance=0.01,
        ridge=0.1,
        random_state=0,
    )
    # A plane explains none of this function's variance.
    assert np.mean((rules.infer(rows[500:]) - heights[500:]) ** 2) < 0.1 * heights.var()
    assert errors[-1] < errors[0] / 2
    assert errors[-1] == pytest.approx(np.mean((rules.infer(rows[:500]) - heights[:500]) ** 2))


def test_tells_a_disc_from_its_surroundings_in_any_units():
    points = np.random.default_rng(0).uniform(-1, 1, (1000, 2))
    X, y = points * [1e-3, 500] + [1, -4000], np.hypot(*points.T) < 0.8
    assert CLASSIFIERS["anfis"]().fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.95
    assert make_classifier().fit(X[:400], y[:400]).score(X[400:], y[400:]) < 0.65


def test_inference_is_the_five_layers():
    random = np.random.default_rng(0)
    centres, widths = random.normal(size=(4, 3)), random.uniform(0.8, 2, (4, 3))
    consequents, x = random.normal(size=(4, 2, 4)), random.normal(size=3)
    memberships = np.exp(-0.5 * ((x - centres) / widths) ** 2)
    firing = memberships.prod(axis=1)
    expected = (firing / firing.sum()) @ (consequents @ np.append(x, 1))
    assert_allclose(Rules(centres, widths, consequents).infer(x[None])[0], expected)


def training_after_a_forward_pass(n_rows):
    random = np.random.default_rng(0)
    rows, targets = random.normal(size=(n_rows, 3)), random.normal(size=(n_rows, 2))
    training = RuleFit(rows, targets, random.uniform(0.5, 1.5, n_rows), n_rules=4, ridge=0.1)
    premises = random.normal(0, 0.4, 24)
    training.forward(premises, tolerance=0)
    return training, premises


@pytest.mark.parametrize("n_rows", [10, 60], ids=["fewer rows than unknowns", "more"])
def test_the_forward_pass_is_ridge_regression(n_rows):
    training, premises = training_after_a_forward_pass(n_rows)
    rules = training.rules(premises)
    units = np.eye(16).reshape(4, 4, 16).transpose(0, 2, 1)  # one output per unknown
    design = rules._replace(consequents=units).infer(training.rows)
    weighted = design.T * training.weights
    solution = np.linalg.solve(weighted @ design + 0.1 * np.eye(16), weighted @ training.targets.T)
    assert_allclose(rules.infer(training.rows), design @ solution)


def test_the_gradient_is_the_slope_of_the_cost():
    training, premises = training_after_a_forward_pass(60)
    nudges = 1e-6 * np.eye(len(premises))
    slopes = (training.cost(premises + nudges) - training.cost(premises - nudges)) / 2e-6
    assert_allclose(training.gradient(premises), slopes, atol=1e-8)


@pytest.mark.parametrize(("tolerance", "kept"), [(0.01, [0, 1]), (0, [0, 1, 2])])
def test_a_rule_that_adds_nothing_is_pruned(tolerance, kept):
    rows = np.linspace(-2, 2, 100)[:, None]
    training = RuleFit(rows, np.abs(rows), np.ones(100), n_rules=3, ridge=0.1)
    training.forward(np.array([-1, 1, 9, -1, -1, -1.0]), tolerance)
    assert training.active.tolist() == kept


def test_fuzzy_c_means_keeps_clusters_apart_among_many_features():
    random = np.random.default_rng(0)
    true = random.normal(0, 0.8, (3, 40))
    rows = true.repeat(100, axis=0) + random.normal(size=(300, 40))
    centres, spreads = fuzzy_c_means(rows, np.ones(300), 3, random)
    assert np.abs(centres[:, None] - true).mean(axis=2).min(axis=0).max() < 0.15
    assert spreads.mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", SWARMS)
def test_a_swarm_closes_on_a_minimum_and_never_loses_ground(name):
    def cost(positions):
        assert np.abs(positions).max() <= BOUND
        return ((positions - [1.5, -1, 0.5, 1]) ** 2).sum(axis=1)

    search = SWARMS[name](np.zeros(4), 25, np.random.default_rng(0))
    costs = [cost(search.step(cost, step / 100)[None])[0] for step in range(100)]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 1e-3


def test_the_bats_best_becomes_the_alpha_wolf():
    def cost(positions):
        return ((positions - 2) ** 2).sum(axis=1)

    hybrid = Hybrid(np.zeros(4), 25, np.random.default_rng(0))
    wolves = copy.deepcopy(hybrid.wolves)
    best = hybrid.step(cost, 0)
    assert cost(best[None]) < cost(wolves.step(cost, 0)[None])
    assert_allclose(hybrid.wolves.leaders, [best, *wolves.leaders[1:]])
