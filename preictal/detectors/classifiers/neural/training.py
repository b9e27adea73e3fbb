"""The networks in PyTorch: their layers, their training, and their weights as arrays."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from preictal.arrays import Indices, Singles
from preictal.detectors.classifiers.neural.networks import Network
from preictal.detectors.classifiers.rows import balancing_weights, n_outputs

_CALIBRATION_ROWS = 512


class _Layers(nn.Module):
    def __init__(self, steps: int, width: int, units: int, outputs: int) -> None:
        super().__init__()
        self.width = width
        self.dense = nn.Linear(steps * width, units)
        self.output = nn.Linear(units, outputs)

    def body(self, inputs: Tensor) -> Tensor:
        """(rows, features) to (rows, steps, width)."""
        raise NotImplementedError

    def forward(self, inputs: Tensor) -> Tensor:
        return self.output(self.dense(self.body(inputs).flatten(1)).relu())

    def dropout(self, values: Tensor) -> Tensor:
        """At a rate of one half a value needs one random bit; PyTorch's own draws a number."""
        if not self.training:
            return values
        draw = torch.randint(256, (-(-values.numel() // 8),), dtype=torch.uint8)
        bits = torch.from_numpy(np.unpackbits(draw.numpy(), count=values.numel()) * 2)
        return values * bits.view(values.shape).to(values.dtype)

    def calibrate(self, inputs: Tensor) -> None:
        """Settle whatever training only estimated as it went."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "dense": _array(self.dense.weight).T.reshape(-1, self.width, self.dense.out_features),
            "dense_bias": _array(self.dense.bias),
            "output": _array(self.output.weight).T,
            "output_bias": _array(self.output.bias),
        }


class _Convolutional(_Layers):
    """The filters stay the last axis in memory, which spares every layer a transposition."""

    def __init__(self, steps: int, width: int, units: int, outputs: int) -> None:
        super().__init__(steps, width, units, outputs)
        self.first = nn.Linear(3, width)
        self.second = nn.Conv2d(width, width, (1, 3))

    def body(self, inputs: Tensor) -> Tensor:
        values = self.first(inputs.unfold(1, 3, 1)).relu()
        values = self.second(values[:, None].permute(0, 3, 1, 2)).relu().permute(0, 2, 3, 1)
        pooled = functional.max_pool2d(self.dropout(values).permute(0, 3, 1, 2), (1, 2))
        return pooled.permute(0, 2, 3, 1)[:, 0]

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "first": _array(self.first.weight).T,
            "second": _array(self.second.weight)[:, :, 0].T,
            "biases": np.stack([_array(self.first.bias), _array(self.second.bias)]),
            **super().arrays(),
        }


class _Recurrent(_Layers):
    def __init__(self, steps: int, width: int, units: int, outputs: int) -> None:
        super().__init__(steps, width, units, outputs)
        self.lstm = nn.LSTM(1, width, num_layers=2, batch_first=True)
        self.norm = nn.BatchNorm1d(width, eps=1e-3)

    def body(self, inputs: Tensor) -> Tensor:
        values = self.lstm(inputs[..., None])[0]
        return self.dropout(self.norm(values.flatten(0, 1)).view(values.shape))

    def calibrate(self, inputs: Tensor) -> None:
        # After a short training the running statistics still lag far behind the weights.
        self.norm.reset_running_stats()
        self.norm.momentum = None
        for batch in inputs.tensor_split(max(1, len(inputs) // 64)):
            self.body(batch)

    def arrays(self) -> dict[str, NDArray[Any]]:
        lstm = {name: _array(value) for name, value in self.lstm.named_parameters()}
        norm = {name: _array(value) for name, value in self.norm.state_dict().items()}
        scale = norm["weight"] / np.sqrt(norm["running_var"] + self.norm.eps)
        shift = norm["bias"] - norm["running_mean"] * scale
        gates, head = (4, self.width), super().arrays()
        return {
            **head,
            "first": lstm["weight_ih_l0"].reshape(gates),
            "second": lstm["weight_ih_l1"].T.reshape(-1, *gates),
            "recurrent": np.stack([lstm[f"weight_hh_l{n}"].T.reshape(-1, *gates) for n in "01"]),
            "biases": np.stack(
                [(lstm[f"bias_ih_l{n}"] + lstm[f"bias_hh_l{n}"]).reshape(gates) for n in "01"]
            ),
            "dense": head["dense"] * scale[:, None],
            "dense_bias": head["dense_bias"] + shift @ head["dense"].sum(axis=0),
        }


def _array(tensor: Any) -> NDArray[Any]:
    return tensor.detach().numpy()


def _native_bfloat16() -> bool:
    """Where the processor lacks the instructions, bfloat16 is emulated and slower."""
    capabilities: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()
    return bool(capabilities.get("avx512_bf16"))


def _loss(logits: Tensor, codes: Tensor) -> Tensor:
    if logits.shape[1] > 1:
        return functional.cross_entropy(logits, codes, reduction="none")
    return functional.binary_cross_entropy_with_logits(
        logits[:, 0], codes.float(), reduction="none"
    )


def train(
    settings: Network, inputs: Singles, codes: Indices, steps: int
) -> tuple[_Layers, list[float]]:
    """The trained network and each epoch's loss. The caller's own random state is left alone."""
    rows, labels = torch.from_numpy(inputs), torch.from_numpy(codes).long()
    weights = torch.from_numpy(balancing_weights(codes)).float()
    halved = settings.precision == "auto" and _native_bfloat16()
    batches, losses = max(1, len(rows) // settings.batch_size), []
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(settings.random_state)
        kind = {"cnn": _Convolutional, "lstm": _Recurrent}[settings._name]
        network = kind(
            steps, settings.width, settings._dense_units, n_outputs(int(codes.max()) + 1)
        )
        optimiser = torch.optim.Adam(network.parameters(), settings.learning_rate, fused=True)
        for _ in range(settings.epochs):
            total = 0.0
            # The remainder is shared out: a last batch of one row could not be normalised.
            for batch in torch.randperm(len(rows)).tensor_split(batches):
                with torch.autocast("cpu", torch.bfloat16, enabled=halved):
                    logits = network(rows[batch])
                loss = (weights[batch] * _loss(logits.float(), labels[batch])).mean()
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()
                total += loss.item() * len(batch)
            losses.append(total / len(rows))
        with torch.no_grad():
            network.calibrate(rows[torch.randperm(len(rows))[:_CALIBRATION_ROWS]])
    return network.eval(), losses
