"""What a feature set is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Protocol, Self

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike, NDArray

from preictal.errors import InputError
from preictal.estimator import BaseTransformer
from preictal.signal.types import Window

Rows = NDArray[np.float32]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
PerOctave = Annotated[int, Meta(ge=1, le=32)]


@dataclass(frozen=True)
class WindowLayout:
    """The windows that an extractor will be given."""

    channels: tuple[str, ...]
    rate_hz: float
    window_samples: int

    def require_samples(self, name: str, needed: int) -> None:
        if self.window_samples < needed:
            raise InputError(
                f"{name} needs at least {needed} samples ({needed / self.rate_hz:.3g} s at "
                f"{self.rate_hz:g} Hz), and was given {self.window_samples}. "
                "Use a longer window or longer recordings."
            )


class Extractor(Protocol):
    """Computes one feature set on one stream's windows.

    The result depends on the window alone. Whatever is kept from earlier windows is a cache,
    valid while `segment_start_s` is the same, so windows may be skipped, repeated or reordered.
    """

    names: tuple[str, ...]
    """One per column."""
    lead_in: int
    """Samples needed before the window. `Window.data` may hold more, so index from its end."""

    def __call__(self, window: Window) -> Rows:
        """Finite values: (channels, features), or (1, features) if not `per_channel`."""


class FeatureSet(BaseTransformer):
    """A scikit-learn transformer of (segments, channels, samples), and a source of extractors.

    Constructor arguments are JSON values and fully decide the features: they key the cache and
    are stored in a model. Every subclass takes `rate_hz`, which only `fit` and `transform` use.
    """

    per_channel: ClassVar[bool] = True
    revision: ClassVar[int] = 1
    """Raised when the values change, which retires cached ones."""
    rate_hz: float

    def extractor(self, layout: WindowLayout) -> Extractor:
        """Raises InputError if the settings do not fit the layout. Cheap: compiles nothing."""
        raise NotImplementedError

    def candidates(self) -> Sequence["FeatureSet"]:
        """The sets whose rows `learn` is sure to ask for, so that one pass extracts them all."""
        return [self]

    def learn(
        self, rows_of: Callable[["FeatureSet"], Rows], y: NDArray[np.integer]
    ) -> tuple["FeatureSet", dict[str, Any]]:
        """Return a set with its learned settings fixed, and the JSON evidence for them.

        `rows_of(a_set)` gives that set's (rows, features) for the training rows labelled `y`.
        """
        return self, {}

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        segments = as_segments(X)
        labels = np.zeros(len(segments), int) if y is None else np.unique(y, return_inverse=True)[1]
        self.learned_, self.evidence_ = self.learn(
            lambda candidate: np.concatenate(candidate.segment_rows(segments)),
            np.repeat(labels, segments.shape[1] if self.per_channel else 1),
        )
        return self

    def transform(self, X: ArrayLike) -> Rows:
        """(segments, features), each channel's features side by side."""
        rows = getattr(self, "learned_", self).segment_rows(as_segments(X))
        return rows.reshape(len(rows), -1)

    def segment_rows(self, segments: NDArray[np.float32]) -> Rows:
        """(segments, rows, features), each segment taken as one window with nothing before it."""
        _, n_channels, n_samples = segments.shape
        layout = WindowLayout(tuple(map(str, range(n_channels))), self.rate_hz, n_samples)
        extractor = self.extractor(layout)
        good = np.zeros(n_channels, np.uint8)
        padding = ((0, 0), (extractor.lead_in, 0))
        return np.stack(
            [
                extractor(Window(np.pad(segment, padding), self.rate_hz, index, n_samples, good))
                for index, segment in enumerate(segments)
            ]
        )


def as_segments(X: ArrayLike) -> NDArray[np.float32]:
    """Check (segments, channels, samples); (segments, samples) counts as one channel."""
    segments = np.asarray(X, dtype=np.float32)
    if segments.ndim == 2:
        segments = segments[:, np.newaxis]
    if segments.ndim != 3 or segments.size == 0:
        raise InputError(f"X must be (segments, channels, samples), got shape {segments.shape}.")
    if not np.isfinite(segments).all():
        raise InputError("X holds NaN or infinite samples.")
    return segments
