"""What selection steps and classifiers share: checked settings, checked input, plain state."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    Self,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Floats
from preictal.errors import InputError, unknown_name
from preictal.estimator import Estimator

Codes = NDArray[np.intp]
"""Each row's class, as an index into the sorted labels."""

Count = Annotated[int, Meta(ge=1, le=10**7)]
RowLimit = Annotated[int, Meta(ge=10, le=10**7)]
Seed = Annotated[int, Meta(ge=0, lt=2**32)]
Strength = Annotated[float, Meta(ge=1e-9, le=1e6)]

MAX_CLASSES = 100
MAX_INPUT = float(np.finfo(np.float32).max)
_BLOCK_VALUES = 2**21

T = TypeVar("T")


@dataclass_transform(kw_only_default=True, eq_default=False)
def with_settings(cls: type[T]) -> type[T]:
    """Make the annotated names the constructor's arguments. Their types are their valid values."""
    return dataclass(kw_only=True, eq=False, repr=False)(cls)


@dataclass(frozen=True)
class Stored:
    """What a learned array must be. The default range is one in which no prediction overflows."""

    axes: str
    """A name per axis. Axes of one name have one size."""
    dtype: type = np.float64
    low: float = -1e15
    high: float = 1e15


class Step(Estimator):
    """An estimator whose whole learned state is the arrays in `_stored`, each as `name_`."""

    _stored: ClassVar[Mapping[str, Stored]]
    n_features_in_: int

    def checked_settings(self, name: str | None = None) -> dict[str, Any]:
        """The settings as JSON values, or an InputError for the first bad one."""
        types = get_type_hints(type(self), include_extras=True)
        checked = {}
        for key, value in self.get_params().items():
            plain = value.item() if isinstance(value, np.generic) else value
            checked[key] = convert_setting(
                f"{name or type(self).__name__}.{key}", plain, types[key]
            )
        return checked

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {
            name: np.array(getattr(self, f"{name}_"), stored.dtype, order="C")
            for name, stored in self._stored.items()
        }

    def _load(self, arrays: Mapping[str, NDArray[Any]], sizes: dict[str, int]) -> None:
        """Take over stored arrays, or raise InputError. `sizes` gains the axes that it lacks."""
        for name, stored in self._stored.items():
            array, axes = arrays.get(name), stored.axes.split()
            kind = np.dtype(stored.dtype).kind
            if not isinstance(array, np.ndarray) or array.dtype.kind != kind:
                raise InputError(f"{name} is missing or has the wrong type")
            if array.ndim != len(axes) or array.size == 0:
                raise InputError(f"{name} has shape {array.shape}, not ({', '.join(axes)})")
            shape = tuple(map(sizes.setdefault, axes, array.shape))
            if array.shape != shape:
                raise InputError(f"{name} has shape {array.shape}, not {shape}")
            if not stored.low <= float(array.min()) <= float(array.max()) <= stored.high:
                raise InputError(f"{name} has values outside {stored.low:g} to {stored.high:g}")
            setattr(self, f"{name}_", np.array(array, stored.dtype, order="C"))
        self.n_features_in_ = sizes["features"]
        self._check_loaded(sizes)

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        """Raise InputError if arrays that are each valid contradict one another."""

    def _keep(self, **arrays: ArrayLike) -> None:
        # In the stored layout, so that a restored step rounds exactly as this one does.
        for name, array in arrays.items():
            setattr(self, f"{name}_", np.array(array, self._stored[name].dtype, order="C"))

    def _check_installed(self) -> None:
        """Raise InputError if fitting needs an extra that is missing."""

    def _require_fitted(self) -> None:
        if not hasattr(self, "n_features_in_"):
            raise InputError(f"this {type(self).__name__} is not fitted. Call fit first.")

    def _known_rows(self, X: ArrayLike) -> Floats:
        self._require_fitted()
        rows = as_rows(X)
        if rows.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {rows.shape[1]} features, but {type(self).__name__} "
                f"was fitted on {self.n_features_in_}."
            )
        return rows


class Transformer(Step):
    _kind = "transformer"
    _supervised: ClassVar[bool] = True

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from X (rows, features) and, if the step uses them, one label a row."""
        self.checked_settings()
        rows = training_rows(X)
        codes = encode(y, len(rows))[1] if self._supervised else np.zeros(len(rows), np.intp)
        self._fit(rows, codes)
        self.n_features_in_ = rows.shape[1]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        return self._transform(self._known_rows(X))

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> Floats:
        return self.fit(X, y).transform(X)

    def _fit(self, rows: Floats, codes: Codes) -> None:
        raise NotImplementedError

    def _transform(self, rows: Floats) -> Floats:
        raise NotImplementedError

    def _pull_back(self, weights: Floats) -> Floats:
        """Turn weights on the outputs, (n, kept), into weights on the inputs, (n, features)."""
        raise NotImplementedError


class Classifier(Step):
    """Every class weighs the same in training, however many rows it has."""

    _kind = "classifier"
    classes_: NDArray[Any]

    def fit(self, X: ArrayLike, y: ArrayLike | None) -> Self:
        """Learn from X (rows, features) and one label a row."""
        self.checked_settings()
        rows = training_rows(X)
        self.classes_, codes = encode(y, len(rows))
        self._fit(rows, codes)
        self.n_features_in_ = rows.shape[1]
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """(rows, classes); or for two classes (rows,), above zero for `classes_[1]`."""
        scores = self._scores(self._known_rows(X))
        if len(self.classes_) > 2:
            return scores
        return scores[:, 0] if scores.shape[1] == 1 else scores[:, 1] - scores[:, 0]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The share of rows predicted correctly."""
        return float(np.mean(self.predict(X) == np.ravel(y)))

    def _fit(self, rows: Floats, codes: Codes) -> None:
        raise NotImplementedError

    def _scores(self, rows: Floats) -> Floats:
        """A column per class. Two classes may have one column: the second's lead."""
        raise NotImplementedError


def convert_setting(key: str, value: object, valid: Any) -> Any:
    try:
        return msgspec.convert(value, valid)
    except msgspec.ValidationError as error:
        options = (valid, *get_args(valid))
        words = [word for o in options if get_origin(o) is Literal for word in get_args(o)]
        if isinstance(value, str) and words:
            raise unknown_name(key, value, words) from None
        raise InputError(f"{key} cannot be {value!r}. {str(error).replace('`', '')}.") from None


def as_rows(X: ArrayLike) -> Floats:
    try:
        if hasattr(X, "toarray"):
            raise TypeError("it is sparse, so pass X.toarray()")
        rows = np.asarray(X)
        if rows.dtype.kind == "c":
            raise TypeError("it is complex")
        rows = np.asarray(rows, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a table of real numbers: {error}.") from None
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise InputError(f"X must be (rows, features), got shape {rows.shape}.")
    if rows.size and not -MAX_INPUT <= rows.min() <= rows.max() <= MAX_INPUT:
        raise InputError("X holds NaN, infinite values or values too large for float32.")
    return rows


def training_rows(X: ArrayLike) -> Floats:
    rows = as_rows(X)
    if len(rows) < 2:
        raise InputError(f"training needs at least 2 rows, got {len(rows)}.")
    return rows


def encode(y: ArrayLike | None, n_rows: int) -> tuple[NDArray[Any], Codes]:
    """The sorted distinct labels, and each row's index among them."""
    labels = np.asarray(y)
    if labels.shape == (n_rows, 1):
        labels = labels[:, 0]
    if labels.shape != (n_rows,):
        raise InputError(f"y must hold a label for each of {n_rows} rows, got {labels.shape}.")
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise InputError("y holds NaN or infinite labels.")
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError:
        raise InputError("y mixes kinds of label. Use all numbers or all text.") from None
    if not 2 <= len(classes) <= MAX_CLASSES:
        raise InputError(f"training needs 2 to {MAX_CLASSES} classes, but y has {len(classes)}.")
    return classes, codes


def n_outputs(n_classes: int) -> int:
    """Columns of a one-against-the-rest model."""
    return 1 if n_classes == 2 else n_classes


def signed_targets(codes: Codes) -> Floats:
    """(rows, outputs) of +1 for the output's class and −1 for the rest."""
    n_classes = int(codes.max()) + 1
    return np.where(codes[:, None] == np.arange(n_classes)[-n_outputs(n_classes) :], 1.0, -1.0)


def balancing_weights(codes: Codes) -> Floats:
    """A weight per row, with mean 1, that gives every class the same total."""
    counts = np.bincount(codes)
    return (len(codes) / (len(counts) * counts))[codes]


def limit_rows(rows: Floats, codes: Codes, max_rows: int, seed: int) -> tuple[Floats, Codes]:
    """At most `max_rows`, shared between the classes as equally as their sizes allow.

    The draw is seeded and random: every n-th row could be the same channel of every window.
    """
    if len(rows) <= max_rows:
        return rows, codes
    counts = np.bincount(codes)
    if max_rows < len(counts):
        raise InputError(f"max_rows is {max_rows}, fewer than the {len(counts)} classes. Raise it.")
    random, left, drawn = np.random.default_rng(seed), max_rows, []
    for done, code in enumerate(np.argsort(counts, kind="stable")):
        quota = min(counts[code], left // (len(counts) - done))
        drawn.append(random.choice(np.flatnonzero(codes == code), quota, replace=False))
        left -= quota
    kept = np.sort(np.concatenate(drawn))
    return rows[kept], codes[kept]


def blocks(rows: NDArray[Any], values_per_row: int) -> list[NDArray[Any]]:
    """Split rows so that the work on one block takes bounded memory. Never an empty list."""
    size = max(1, _BLOCK_VALUES // values_per_row)
    return [rows[start : start + size] for start in range(0, max(len(rows), 1), size)]


def squared_distances(rows: Floats, others: Floats) -> Floats:
    distances = rows @ others.T
    distances *= -2
    distances += np.einsum("ij,ij->i", rows, rows)[:, None]
    distances += np.einsum("ij,ij->i", others, others)
    return np.maximum(distances, 0, out=distances)


@contextmanager
def within_budget() -> Iterator[None]:
    """Iteration limits here are deliberate, and a user cannot act on the library's advice."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield
