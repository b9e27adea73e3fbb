"""What selection steps and classifiers share: checked settings, checked input, plain state."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.rows import (
    as_rows,
    column_names,
    encode,
    softmax,
    thin_by_class,
)
from preictal.errors import InputError
from preictal.estimator import BaseTransformer, Estimator

Count = Annotated[int, Meta(ge=1, le=10**7)]
RowLimit = Annotated[int, Meta(ge=10, le=10**7)]
Seed = Annotated[int, Meta(ge=0, lt=2**32)]
Strength = Annotated[float, Meta(ge=1e-9, le=1e6)]


@dataclass
class Stored:
    """Declares a learned array of a step. In the default range no prediction overflows."""

    axes: str
    """A name per axis. Axes of one name have one size."""
    dtype: type = np.float64
    low: float = -1e15
    high: float = 1e15

    def __set_name__(self, owner: type["Step"], attribute: str) -> None:
        self.attribute = attribute
        owner._stored = {**owner._stored, attribute.removesuffix("_"): self}

    def __get__(self, step: "Step | None", owner: type) -> NDArray[Any]:
        if step is None or self.attribute not in vars(step):
            raise AttributeError(f"{self.attribute} is learned by fit")
        return vars(step)[self.attribute]

    def __set__(self, step: "Step", array: ArrayLike) -> None:
        # In the stored layout, so that a restored step rounds exactly as a fitted one does.
        vars(step)[self.attribute] = np.array(array, self.dtype, order="C")

    def check(self, name: str, array: Any, sizes: dict[str, int]) -> None:
        """Raise InputError unless the array is as declared. `sizes` gains any new axes."""
        axes = self.axes.split()
        if not isinstance(array, np.ndarray) or array.dtype.kind != np.dtype(self.dtype).kind:
            raise InputError(f"{name} is missing or has the wrong type")
        if array.ndim != len(axes) or array.size == 0:
            raise InputError(f"{name} has shape {array.shape}, not ({', '.join(axes)})")
        if array.shape != (shape := tuple(map(sizes.setdefault, axes, array.shape))):
            raise InputError(f"{name} has shape {array.shape}, not {shape}")
        if not self.low <= float(array.min()) <= float(array.max()) <= self.high:
            raise InputError(f"{name} has values outside {self.low:g} to {self.high:g}")


class Step(Estimator):
    """An estimator whose whole learned state is its `Stored` arrays.

    One that has the settings `max_rows` and `random_state` trains on at most that many rows.
    """

    _stored: ClassVar[Mapping[str, Stored]] = {}
    _supervised: ClassVar[bool] = True
    classes_: NDArray[Any]

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from X (rows, features) and, if the step uses them, one label a row."""
        settings, rows = self.checked_settings(), as_rows(X)
        if len(rows) < 2:
            raise InputError(f"training needs at least 2 rows, got n_samples = {len(rows)}.")
        codes = self._encode(y, len(rows))
        if len(rows) > settings.get("max_rows", len(rows)):
            kept = thin_by_class(codes, settings["max_rows"], settings["random_state"])
            rows, codes = rows[kept], codes[kept]
        with warnings.catch_warnings():
            # Iteration limits here are deliberate, and a user cannot act on a library's advice.
            warnings.filterwarnings("ignore", category=UserWarning, module="sklearn")
            self._fit(rows, codes)
        self.n_features_in_ = rows.shape[1]
        return self._named_by(X)

    def _named_by(self, X: ArrayLike) -> Self:
        vars(self).pop("feature_names_in_", None)
        if (names := column_names(X)) is not None:
            self.feature_names_in_ = names
        return self

    def _encode(self, y: ArrayLike | None, n_rows: int) -> Indices:
        if not self._supervised:
            return np.zeros(n_rows, np.intp)
        self.classes_, codes = encode(y, n_rows)
        return codes

    def _fit(self, rows: Floats, codes: Indices) -> None:
        """`codes` holds each row's class, as an index into the sorted labels."""
        raise NotImplementedError

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        """Raise InputError if restored arrays that are each valid contradict one another."""

    def _check_installed(self) -> None:
        """Raise InputError if fitting needs an extra that is missing."""

    def _known_rows(self, X: ArrayLike) -> Floats:
        self._require_fitted()
        rows = as_rows(X)
        if rows.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {rows.shape[1]} features, but {type(self).__name__} "
                f"is expecting {self.n_features_in_} features as input."
            )
        names = column_names(X)
        if names is not None and (names != getattr(self, "feature_names_in_", names)).any():
            raise InputError("the columns of X must be those of fit, in the same order.")
        return rows


class Transformer(Step, BaseTransformer):
    def transform(self, X: ArrayLike) -> Floats:
        return self._output(self._transform(self._known_rows(X)), X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._supervised
        return tags

    def _transform(self, rows: Floats) -> Floats:
        raise NotImplementedError

    def _pull_back(self, weights: Floats) -> Floats:
        """Turn weights on the outputs, (n, kept), into weights on the inputs, (n, features)."""
        raise NotImplementedError


class Classifier(Step):
    """Every class weighs the same in training, however many rows it has."""

    def decision_function(self, X: ArrayLike) -> Floats:
        """(rows, classes); or for two classes (rows,), above zero for `classes_[1]`."""
        scores = self._scores_of(X)
        if len(self.classes_) > 2:
            return scores
        return scores[:, 0] if scores.shape[1] == 1 else scores[:, 1] - scores[:, 0]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The share of rows predicted correctly."""
        return float(np.mean(self.predict(X) == np.ravel(y)))

    def _scores_of(self, X: ArrayLike) -> Floats:
        return self._scores(self._known_rows(X))

    def _scores(self, rows: Floats) -> Floats:
        """A column per class. Two classes may have one column: the second's lead."""
        raise NotImplementedError


class Probabilistic(Classifier):
    """Its scores are log odds, unless it says how they become probabilities."""

    def predict_proba(self, X: ArrayLike) -> Floats:
        """(rows, classes), as if every class were as common as every other."""
        return self._probabilities(self._scores_of(X))

    def _probabilities(self, scores: Floats) -> Floats:
        return softmax(scores)
