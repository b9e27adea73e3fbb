"""Sample entropy (Richman and Moorman 2000)."""

import math
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from preictal.errors import InputError
from preictal.estimator import checked
from preictal.features.base import Positive


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> Any:
    """Over the last axis: a float for one signal, otherwise an array of the leading shape.

    Templates of `m` samples match if no pair of their samples differs by `r` standard deviations
    or more. As in antropy, the result is NaN if none match (a flat, tiny or non-finite signal)
    and infinite if none still match one sample later.
    """
    from preictal.features.entropy.kernels import make_room, sample_entropies

    m, r = checked("m", m, Annotated[int, Meta(ge=1)]), checked("r", r, Positive)
    signals = np.array(x, np.float64, order="C")
    if signals.ndim == 0:
        raise InputError(f"sample entropy needs a signal, got the single number {x!r}.")
    *shape, n = signals.shape
    out = np.full(math.prod(shape), np.nan)
    if n >= m + 2:
        sample_entropies(signals.reshape(len(out), n), m, r, make_room(n, m), out)
    return out.reshape(shape)[()]
