"""Tables of training rows and their labels: checking, standardising, weighing and thinning them."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Floats, Indices
from preictal.errors import InputError
from preictal.estimator import real_array, wrong_shape

MAX_CLASSES = 100
MAX_INPUT = float(np.finfo(np.float32).max)
LEAST_SPREAD = 1e-100
_BLOCK_VALUES = 2**21


def as_rows(X: ArrayLike) -> Floats:
    rows = real_array(X, np.float64)
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise wrong_shape("(rows, features)", rows.shape)
    if rows.size and not -MAX_INPUT <= rows.min() <= rows.max() <= MAX_INPUT:
        raise InputError("X holds NaN, infinite values or values too large for float32.")
    return rows


def encode(y: ArrayLike | None, n_rows: int) -> tuple[NDArray[Any], Indices]:
    """The sorted distinct labels, and each row's index among them."""
    if y is None:
        raise InputError("training requires y to be passed, but the target y is None.")
    labels = np.asarray(y)
    if labels.shape == (n_rows, 1):
        from sklearn.exceptions import DataConversionWarning

        message = "A column-vector y was passed when a 1d array was expected."
        warnings.warn(message, DataConversionWarning, stacklevel=4)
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
        hint = " Is it continuous?" * (len(classes) > MAX_CLASSES)
        raise InputError(
            f"training needs 2 to {MAX_CLASSES} classes, but y has {len(classes)} "
            f"class{'es' * (len(classes) > 1)}.{hint}"
        )
    return classes, codes


def column_names(X: object) -> NDArray[Any] | None:
    """Those of a `DataFrame`, if all are text."""
    names = list(getattr(X, "columns", ()))
    return np.array(names, object) if names and all(isinstance(n, str) for n in names) else None


def softmax(scores: Floats) -> Floats:
    """From log odds. A single column is the second class's against the first."""
    if scores.shape[1] == 1:
        scores = np.column_stack([np.zeros(len(scores)), scores])
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def n_outputs(n_classes: int) -> int:
    """Columns of a one-against-the-rest model."""
    return 1 if n_classes == 2 else n_classes


def signed_targets(codes: Indices) -> Floats:
    """(rows, outputs) of +1 for the output's class and −1 for the rest."""
    n_classes = int(codes.max()) + 1
    return np.where(codes[:, None] == np.arange(n_classes)[-n_outputs(n_classes) :], 1.0, -1.0)


def balancing_weights(codes: Indices) -> Floats:
    """A weight per row, with mean 1, that gives every class the same total."""
    counts = np.bincount(codes)
    return (len(codes) / (len(counts) * counts))[codes]


def moments(rows: NDArray[Any]) -> tuple[Floats, Floats]:
    """Each feature's mean and standard deviation, which is exactly 0 if it is constant."""
    mean = rows.mean(axis=0, dtype=np.float64)
    squares = sum(((block - mean) ** 2).sum(axis=0) for block in blocks(rows, rows.shape[1]))
    spread = np.sqrt(squares / len(rows))
    constant = spread <= np.maximum(1e-9 * np.abs(mean), LEAST_SPREAD)
    # The mean of equal values carries rounding, which later steps would take for signal.
    return np.where(constant, rows[0], mean), np.where(constant, 0, spread)


def standardise(rows: NDArray[Any], mean: ArrayLike, scale: ArrayLike, limit: float) -> Any:
    """In units of `scale` from the mean, and at most `limit` of them."""
    standard = rows - mean
    standard /= scale
    return standard.clip(-limit, limit, out=standard)


def thin(indices: Indices, count: int, seed: int | np.random.Generator = 0) -> Indices:
    """At most `count` of them, in order, and the same for the same seed."""
    # A draw, because any regular pattern can fall in step with the channels and miss some.
    random = np.random.default_rng(seed)
    return np.sort(random.choice(indices, min(count, len(indices)), replace=False))


def thin_by_class(codes: Indices, count: int, seed: int = 0) -> Indices:
    """At most `count` rows' indices, shared between the classes as equally as their sizes allow."""
    sizes = np.bincount(codes)
    if count < len(sizes):
        raise InputError(f"max_rows is {count}, fewer than the {len(sizes)} classes. Raise it.")
    random, kept = np.random.default_rng(seed), []
    for done, code in enumerate(np.argsort(sizes, kind="stable")):
        kept.append(thin(np.flatnonzero(codes == code), count // (len(sizes) - done), random))
        count -= len(kept[-1])
    return np.sort(np.concatenate(kept))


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
