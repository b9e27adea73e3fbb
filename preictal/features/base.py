"""What a feature set is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Protocol, Self

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike, NDArray

from preictal.errors import InputError
from preictal.estimator import BaseTransformer, real_array, wrong_shape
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

    One with a cache may also state `look_back`. Given a later window of the same segment, it then
    reads at most that many samples from before the last window's end, and may be given no more.
    """

    names: tuple[str, ...]
    """One per column."""
    lead_in: int
    """Samples needed before the window. `Window.data` may hold more, so index from its end."""

    def __call__(self, window: Window) -> Rows:
        """Finite values: (channels, features), or (1, features) if not `per_channel`."""


class SegmentTransformer(BaseTransformer):
    """Takes (segments, channels, samples) in microvolts, and works even if it is not fitted."""

    rate_hz: float

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit, tags.transformer_tags.preserves_dtype = False, ["float32"]
        # (segments, samples) is taken too, but a table of a few columns holds no signal.
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _segments(self, X: ArrayLike) -> NDArray[np.float32]:
        """(segments, samples) counts as one channel."""
        segments = real_array(X, np.float32)
        if segments.ndim not in (2, 3) or segments.size == 0:
            raise wrong_shape("(segments, channels, samples)", segments.shape)
        if not np.isfinite(segments).all():
            raise InputError("X holds NaN or infinite samples.")
        return segments if segments.ndim == 3 else segments[:, np.newaxis]

    def _fitted_on(self, X: ArrayLike) -> NDArray[np.float32]:
        segments = self._segments(X)
        self.n_features_in_ = np.asarray(X).shape[1]
        self.n_channels_, self.n_samples_ = segments.shape[1:]
        return segments

    def _default_inputs(self) -> list[str]:
        return [f"ch{number}" for number in range(1, self.n_features_in_ + 1)]


class FeatureSet(SegmentTransformer):
    """A scikit-learn transformer of (segments, channels, samples), and a source of extractors.

    Constructor arguments are JSON values and fully decide the features: they key the cache and
    are stored in a model. Every subclass takes `rate_hz`, which only `fit` and `transform` use.
    """

    per_channel: ClassVar[bool] = True
    revision: ClassVar[int] = 1
    """Raised when the values change, which retires cached ones."""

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
        segments = self._fitted_on(X)
        given = np.zeros(len(segments)) if y is None else np.asarray(y).ravel()
        if len(given) != len(segments):
            raise InputError(f"y must hold a label for each of {len(segments)} segments.")
        labels = np.unique(given, return_inverse=True)[1]
        self.learned_, self.evidence_ = self.learn(
            lambda candidate: np.concatenate(candidate.segment_rows(segments)),
            np.repeat(labels, segments.shape[1] if self.per_channel else 1),
        )
        return self

    def transform(self, X: ArrayLike) -> Rows:
        """(segments, features), each channel's features side by side."""
        rows = getattr(self, "learned_", self).segment_rows(self._segments(X))
        return self._output(rows.reshape(len(rows), -1), X)

    def _names_out(self, inputs: list[str]) -> Sequence[str]:
        layout = WindowLayout(tuple(inputs[: self.n_channels_]), self.rate_hz, self.n_samples_)
        names = self.learned_.extractor(layout).names
        if not self.per_channel or len(inputs) != self.n_channels_:
            return names
        return [f"{channel} {name}" for channel in inputs for name in names]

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
