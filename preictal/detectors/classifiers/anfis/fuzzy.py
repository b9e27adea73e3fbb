"""First-order Sugeno rules with Gaussian memberships, and the two passes that learn them."""

from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from preictal.arrays import Floats
from preictal.detectors.classifiers.anfis.swarm import BOUND, SWARMS, Cost, Search
from preictal.detectors.classifiers.rows import blocks, squared_distances

_LEAST_START_WIDTH = 0.1


class Rules(NamedTuple):
    """If x is near `centres[r]`, by `widths[r]`, then the outputs are `consequents[r]` · (x, 1)."""

    centres: Floats
    widths: Floats
    consequents: Floats
    """(rules, outputs, features + 1)"""

    def infer(self, rows: Floats) -> Floats:
        """(rows, outputs): the rules' outputs, averaged by how strongly each one fires."""
        distances = [
            (((rows - centre) / width) ** 2).sum(axis=1)
            for centre, width in zip(self.centres, self.widths, strict=True)
        ]
        proposals = self.consequents[..., :-1] @ rows.T + self.consequents[..., -1:]
        return np.einsum("rn,ron->no", _shares(-0.5 * np.array(distances)), proposals)


def _shares(log_strengths: Floats) -> Floats:
    """Normalise (..., rules, rows) over the rules, in place. Far from all, the nearest wins."""
    log_strengths -= log_strengths.max(axis=-2, keepdims=True)
    # Denormal numbers would slow everything after this several times over.
    strengths = np.exp(np.maximum(log_strengths, -40, out=log_strengths), out=log_strengths)
    strengths /= strengths.sum(axis=-2, keepdims=True)
    return strengths


def fuzzy_c_means(
    rows: Floats, weights: Floats, n_clusters: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each cluster's centre and spread, both (clusters, features)."""
    # With many features, the usual fuzzifier of 2 draws every centre to the overall mean.
    m = 1 + min(1, 2 / rows.shape[1])
    centres = rows[random.choice(len(rows), n_clusters, replace=False, p=weights / weights.sum())]
    for _ in range(200):
        memberships = _shares(np.log(squared_distances(centres, rows) + 1e-12) / (1 - m))
        pull = memberships**m * weights
        pull /= pull.sum(axis=1, keepdims=True)
        before, centres = centres, pull @ rows
        if np.abs(centres - before).max() < 1e-4:
            break
    return centres, np.sqrt(np.maximum(pull @ rows**2 - centres**2, 0))


class RuleFit:
    """The rules' weighted squared error as a function of their premises.

    A premise vector is every rule's centres and then the logarithms of their widths. A pruned
    rule keeps its place in it, so that a search under way need not know.
    """

    def __init__(self, rows: Floats, targets: Floats, weights: Floats, n_rules: int, ridge: float):
        self.rows, self.targets, self.weights, self.ridge = rows, targets.T, weights, ridge
        self.affine = np.column_stack([rows, np.ones(len(rows))])
        self.powers = np.ascontiguousarray(np.column_stack([rows**2, self.affine]).T)
        self.n_rules, self.active = n_rules, np.arange(n_rules)

    def forward(self, premises: Floats, tolerance: float) -> float:
        """Fit the consequents, drop the rules that add too little, and return the error."""
        while True:
            log_strengths = self._log_strengths(premises)
            self.consequents = self._least_squares(_shares(log_strengths.copy()))
            self.proposals = self.consequents @ self.affine.T
            error = float(self._error(log_strengths.copy()))
            if len(self.active) == 1 or tolerance == 0:
                return error
            silenced = np.where(np.eye(len(self.active), dtype=bool), -np.inf, 0)
            without = self._error(log_strengths + silenced[:, :, None])
            if without.min() > error * (1 + tolerance):
                return error
            self.active = np.delete(self.active, without.argmin())

    def cost(self, positions: Floats) -> Floats:
        """The error of each of many premise vectors, with the consequents held."""
        # Blocks small enough to stay in the processor's cache.
        parts = blocks(positions, 32 * len(self.active) * len(self.rows))
        return np.concatenate([self._error(self._log_strengths(part)) for part in parts])

    def gradient(self, premises: Floats) -> Floats:
        """Of the error, with the consequents held."""
        centres, widths = self._unpack(premises)
        shares = _shares(self._log_strengths(premises))
        outputs = np.einsum("rn,ron->on", shares, self.proposals)
        miss = 2 * self.weights * (outputs - self.targets) / self.targets.size
        pull = shares * np.einsum("on,ron->rn", miss, self.proposals - outputs)
        x2, x1, x0 = np.split(pull @ self.powers.T, [centres.shape[1], -1], axis=1)
        gradient = np.zeros((2, self.n_rules, centres.shape[1]))
        gradient[0, self.active] = (x1 - centres * x0) / widths**2
        gradient[1, self.active] = (x2 - 2 * centres * x1 + centres**2 * x0) / widths**2
        return gradient.ravel()

    def rules(self, premises: Floats) -> Rules:
        return Rules(*self._unpack(premises), self.consequents)

    def _unpack(self, premises: Floats) -> tuple[Floats, Floats]:
        parts = premises.reshape(*premises.shape[:-1], 2, self.n_rules, -1)[..., self.active, :]
        return parts[..., 0, :, :], np.exp(parts[..., 1, :, :])

    def _log_strengths(self, premises: Floats) -> Floats:
        """(..., rules, rows). With the square expanded, a whole swarm is one matrix product."""
        centres, widths = self._unpack(premises)
        curve = -0.5 / widths**2
        constant = (curve * centres**2).sum(axis=-1, keepdims=True)
        terms = np.concatenate([curve, -2 * curve * centres, constant], axis=-1)
        return (terms.reshape(-1, terms.shape[-1]) @ self.powers).reshape(*terms.shape[:-1], -1)

    def _error(self, log_strengths: Floats) -> Floats:
        outputs = np.einsum("...rn,ron->...on", _shares(log_strengths), self.proposals)
        return ((outputs - self.targets) ** 2 @ self.weights).sum(axis=-1) / self.targets.size

    def _least_squares(self, shares: Floats) -> Floats:
        """Ridge regression, over the unknowns or over the rows, whichever are fewer."""
        root = np.sqrt(self.weights)
        shares, targets = shares * root, (self.targets * root).T
        if len(shares) * self.affine.shape[1] > len(root):
            per_row = self._solve((shares.T @ shares) * self._row_products, targets)
            return (shares[:, None] * per_row.T) @ self.affine
        design = (shares.T[:, :, None] * self.affine[:, None]).reshape(len(root), -1)
        solution = self._solve(design.T @ design, design.T @ targets)
        return solution.reshape(len(shares), self.affine.shape[1], -1).transpose(0, 2, 1)

    def _solve(self, gram: Floats, right: Floats) -> Floats:
        gram[np.diag_indices_from(gram)] += self.ridge
        return np.asarray(np.linalg.solve(gram, right), np.float64)

    @cached_property
    def _row_products(self) -> Floats:
        return self.affine @ self.affine.T


class Descent:
    """Jang's own backward pass: a step down the gradient, whose length adapts."""

    def __init__(self, start: Floats, fit: RuleFit) -> None:
        self.position, self.fit, self.length = start, fit, 0.01
        self.errors: deque[float] = deque(maxlen=5)

    def step(self, cost: Cost, progress: float) -> Floats:
        self.errors.append(cost(self.position[None])[0])
        fell = (np.diff(self.errors) < 0).tolist()
        if fell in ([True] * 4, [False, True] * 2):
            self.length *= 1.1 if all(fell) else 0.9
            self.errors = deque([self.errors[-1]], maxlen=5)
        gradient = self.fit.gradient(self.position)
        move = self.length * gradient / (np.linalg.norm(gradient) or 1)
        self.position = (self.position - move).clip(-BOUND, BOUND)
        return self.position


def learn_rules(
    rows: Floats,
    targets: Floats,
    weights: Floats,
    *,
    search: str,
    rules: int,
    agents: int,
    iterations: int,
    tolerance: float,
    ridge: float,
    random_state: int,
) -> tuple[Rules, list[float]]:
    """Fit targets (rows, outputs) on standardised rows, with row weights of mean 1.

    Also returns the mean squared error at the start and after each iteration.
    """
    random = np.random.default_rng(random_state)
    centres, spreads = fuzzy_c_means(rows, weights, min(rules, len(rows)), random)
    premises = np.stack([centres, np.log(spreads.clip(_LEAST_START_WIDTH))]).ravel()
    premises = premises.clip(-BOUND, BOUND)
    fit = RuleFit(rows, targets, weights, len(centres), ridge)
    errors = [fit.forward(premises, tolerance)]
    backward: Search = (
        SWARMS[search](premises, agents, random) if search in SWARMS else Descent(premises, fit)
    )
    for iteration in range(iterations):
        found = backward.step(fit.cost, iteration / iterations)
        moved, premises = not np.array_equal(found, premises), found.copy()
        errors.append(fit.forward(premises, tolerance) if moved else errors[-1])
    return fit.rules(premises), errors
