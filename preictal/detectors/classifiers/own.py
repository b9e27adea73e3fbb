"""A user's scikit-learn classifier as a step.

Storing a fitted one would take pickle. So the training rows are stored instead, and it is fitted
on them again when the model is opened.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from preictal import plugins
from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import Classifier, RowLimit, Seed, Stored
from preictal.detectors.classifiers.rows import n_outputs, thin_by_class
from preictal.errors import InputError
from preictal.estimator import with_settings

_PROBES = 64


@with_settings
class OwnClassifier(Classifier):
    """`random_state` also seeds every part of the user's classifier that has no seed."""

    max_rows: RowLimit = 4000
    random_state: Seed = 0

    name: ClassVar[str]
    template: ClassVar[Any]
    rows_ = Stored("rows features")
    codes_ = Stored("rows", np.int64, low=0)
    probe_ = Stored("probes outputs")

    def _fit(self, rows: Floats, codes: Indices) -> None:
        # Not every classifier takes weights, so the classes are cut to one size.
        sizes = np.bincount(codes)
        kept = thin_by_class(codes, len(sizes) * sizes.min(), self.random_state)
        self.rows_, self.codes_ = rows[kept], codes[kept]
        self.probe_ = self._refit()

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if set(self.codes_.tolist()) != set(range(sizes["classes"])):
            raise InputError("codes do not match the classes")
        scores, stored = self._refit(), self.probe_
        tolerance = 1e-3 * np.abs(stored).max()
        if scores.shape != stored.shape or not np.allclose(scores, stored, 0, tolerance):
            raise plugins.changed(self.name)

    def _refit(self) -> Floats:
        """Gives its scores midway between training rows, where two fits differ most."""
        from sklearn.base import clone

        estimator = clone(self.template)
        seeds = {
            key: self.random_state
            for key, value in estimator.get_params().items()
            if key.rpartition("__")[2] == "random_state" and value is None
        }
        self._estimator = estimator.set_params(**seeds) if seeds else estimator
        self._estimator.fit(self.rows_.copy(), self.codes_.copy())
        pairs = np.linspace(0, len(self.rows_) - 1, _PROBES).astype(int)
        return self._scores((self.rows_[pairs] + self.rows_[pairs[::-1]]) / 2)

    def _scores(self, rows: Floats) -> Floats:
        width = n_outputs(int(self.codes_.max()) + 1)
        if not len(rows):
            return np.empty((0, width))
        if hasattr(self._estimator, "decision_function"):
            scores = np.asarray(self._estimator.decision_function(rows), float)
        else:
            scores = np.asarray(self._estimator.predict_proba(rows), float)
            scores = scores[:, 1] - scores[:, 0] if width == 1 else scores
        if not np.isfinite(scores).all():
            raise InputError(f"{self.name} gave a score that is NaN or infinite.")
        return scores.reshape(len(rows), width)


def classifier_class(name: str, estimator: Any) -> type[OwnClassifier]:
    from sklearn.base import clone

    if not (hasattr(estimator, "decision_function") or hasattr(estimator, "predict_proba")):
        raise InputError(f"{name} needs decision_function or predict_proba, to score a window.")
    try:
        template = clone(estimator)
    except (TypeError, RuntimeError) as error:
        raise InputError(f"{name} must be a scikit-learn classifier. {error}") from error
    return type(f"Own[{name}]", (OwnClassifier,), {"name": name, "template": template})
