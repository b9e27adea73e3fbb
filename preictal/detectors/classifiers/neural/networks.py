"""The networks of Mohi ud Din and Jayanthi 2022 (doi:10.18280/ts.390619), applied with NumPy.

Each reads a row's features as a sequence of single values. PyTorch is needed only to train.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Floats, Indices, Singles
from preictal.detectors.classifiers.base import Count, Probabilistic, RowLimit, Seed, Stored
from preictal.detectors.classifiers.rows import blocks
from preictal.errors import InputError, import_extra
from preictal.estimator import with_settings
from preictal.limits import MAX_MODEL_BYTES

Width = Annotated[int, Meta(ge=1, le=2048)]

CNN_LEAST_FEATURES = 6
"""What two convolutions of width 3 and a pool of 2 need. Shorter rows are padded with zeros."""
_MAX_VALUE = 1e4
"""With inputs and weights within this, float32 cannot overflow."""


def _weights(axes: str) -> Stored:
    return Stored(axes, np.float32, -_MAX_VALUE, _MAX_VALUE)


@with_settings
class Network(Probabilistic):
    """Layers that give (rows, steps, width), then a dense layer and the outputs.

    `losses_` holds each epoch's training loss, and `n_rows_` the rows that it was trained on.
    """

    width: Width = 256
    """The filters or units in each of the two layers."""
    epochs: Count = 50
    """Passes over the training rows."""
    batch_size: Annotated[int, Meta(ge=2, le=2**16)] = 32
    """Rows in each step of training."""
    learning_rate: Annotated[float, Meta(gt=0, le=1)] = 0.001
    """That of Adam."""
    max_rows: RowLimit = 2000
    """Trains on at most this many rows."""
    precision: Literal["auto", "float32"] = "auto"
    """`auto` trains in bfloat16 where the processor has it, so the weights depend on the
    processor.
    """
    random_state: Seed = 0
    """Seeds whatever is random."""

    _name: ClassVar[str]
    _dense_units: ClassVar[int]
    dense_ = _weights("steps width units")
    dense_bias_ = _weights("units")
    output_ = _weights("units outputs")
    output_bias_ = _weights("outputs")

    def _steps(self, n_features: int) -> int:
        raise NotImplementedError

    def _body(self, inputs: Singles) -> Singles:
        raise NotImplementedError

    def _inputs(self, rows: Floats) -> Singles:
        return rows.clip(-_MAX_VALUE, _MAX_VALUE).astype(np.float32)

    def _check_installed(self) -> None:
        import_extra("torch", "neural")

    def _fit(self, rows: Floats, codes: Indices) -> None:
        self._check_installed()
        from preictal.detectors.classifiers.neural.training import train

        steps = self._steps(rows.shape[1])
        if 4 * steps * self.width * self._dense_units > MAX_MODEL_BYTES / 2:
            raise InputError(
                f"{rows.shape[1]} features make {self._name} too large. "
                f"Reduce them first, as in pca+{self._name}."
            )
        network, self.losses_ = train(self, self._inputs(rows), codes, steps)
        for name, array in network.arrays().items():
            if not np.abs(array).max() <= _MAX_VALUE:
                raise InputError(
                    f"training diverged. Lower classifiers.{self._name}.learning_rate."
                )
            setattr(self, f"{name}_", array)
        self.n_rows_ = len(rows)

    def _scores_of(self, X: ArrayLike) -> Floats:
        # In double precision a row's score does not depend on the rows beside it, as scikit-learn
        # asks. A voter goes by `_scores`, for the speed of single precision.
        return self._logits(self._inputs(self._known_rows(X)).astype(np.float64))

    def _scores(self, rows: Floats) -> Floats:
        return self._logits(self._inputs(rows))

    def _logits(self, inputs: NDArray[Any]) -> Floats:
        dense = self.dense_.reshape(-1, len(self.dense_bias_))
        hidden = np.concatenate(
            [
                self._body(block).reshape(len(block), len(dense)) @ dense
                for block in blocks(inputs, len(dense))
            ]
        )
        logits = np.maximum(hidden + self.dense_bias_, 0) @ self.output_ + self.output_bias_
        return logits.astype(np.float64)

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if sizes["steps"] != self._steps(sizes["features"]):
            raise InputError("its dense layer does not match its features")
        if (sizes["layers"], sizes.get("taps", 3), sizes.get("gates", 4)) != (2, 3, 4):
            raise InputError("its layers have the wrong shape")


class CNN(Network):
    """Two convolutions of width 3 with ReLU, dropout, and a max-pool of 2."""

    _name = "cnn"
    _dense_units = 124
    first_ = _weights("taps width")
    second_ = _weights("taps width width")
    biases_ = _weights("layers width")

    def _steps(self, n_features: int) -> int:
        return (max(n_features, CNN_LEAST_FEATURES) - 4) // 2

    def _inputs(self, rows: Floats) -> Singles:
        missing = max(0, CNN_LEAST_FEATURES - rows.shape[1])
        return np.pad(super()._inputs(rows), ((0, 0), (0, missing)))

    def _body(self, inputs: Singles) -> Singles:
        values = _convolve(inputs[..., None], self.first_[:, None], self.biases_[0])
        values = _convolve(values, self.second_, self.biases_[1])
        return np.maximum(values[:, :-1:2], values[:, 1::2])


def _convolve(values: Singles, kernel: Singles, bias: Singles) -> Singles:
    """(rows, steps, inputs) by (3, inputs, width), with ReLU."""
    patches = np.concatenate([values[:, :-2], values[:, 1:-1], values[:, 2:]], axis=2)
    return np.maximum(np.tensordot(patches, kernel.reshape(-1, len(bias)), 1) + bias, 0)


class LSTM(Network):
    """Two LSTM layers, batch normalisation (stored within the dense layer) and dropout."""

    _name = "lstm"
    _dense_units = 128
    first_ = _weights("gates width")
    second_ = _weights("width gates width")
    recurrent_ = _weights("layers width gates width")
    biases_ = _weights("layers gates width")

    def _steps(self, n_features: int) -> int:
        return n_features

    def _body(self, inputs: Singles) -> Singles:
        drive = inputs.T[..., None, None] * self.first_ + self.biases_[0]
        drive = np.tensordot(_recur(drive, self.recurrent_[0]), self.second_, 1) + self.biases_[1]
        return _recur(drive, self.recurrent_[1]).swapaxes(0, 1)


def _recur(drive: Singles, recurrent: Singles) -> Singles:
    """From the inputs' part of the gates, (steps, rows, 4, width), to (steps, rows, width)."""
    outputs = np.empty_like(drive[:, :, 0])
    hidden, cell = np.zeros((2, *outputs.shape[1:]), np.float32)
    matrix = recurrent.reshape(len(recurrent), -1)
    for step, gates in enumerate(drive):
        admit, keep, value, emit = (gates + (hidden @ matrix).reshape(gates.shape)).swapaxes(0, 1)
        cell = _sigmoid(keep) * cell + _sigmoid(admit) * np.tanh(value)
        hidden = outputs[step] = _sigmoid(emit) * np.tanh(cell)
    return outputs


def _sigmoid(values: NDArray[Any]) -> NDArray[Any]:
    return 0.5 + 0.5 * np.tanh(0.5 * values)  # this form cannot overflow
