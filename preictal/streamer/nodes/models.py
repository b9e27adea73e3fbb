"""The model of each of a node's beds, and those that are about to take their place."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from preictal.config import Config
from preictal.errors import InputError
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink

if TYPE_CHECKING:
    from preictal.detectors.model.model import Model


class BedModels(dict[str, "Model"]):
    """By stream. A bed without a model is absent."""

    def __init__(self, link: HubLink, setup: wire.Setup, files: Sequence[Any]) -> None:
        named = zip(setup.model_names, files, strict=True)
        models = [_load(name, file, setup.config) for name, file in named]
        super().__init__({b.stream: models[b.model] for b in setup.beds if b.model is not None})
        self._link, self._config = link, setup.config
        self._loader = ThreadPoolExecutor(1)
        self._offered: dict[str, Future[Model]] = {}

    def consider(
        self, offer: wire.ModelOffer, file: Any, prepare: Callable[["Model"], object]
    ) -> None:
        """Load and `prepare` a model on another thread, while the node's work goes on."""

        def load() -> "Model":
            try:
                prepare(model := _load(offer.name, file, self._config))
            except Exception as error:
                cause = str(error) if isinstance(error, InputError) else repr(error)
                self._link.send(wire.ModelAnswer(offer.stream, offer.number, cause))
                raise
            self._link.send(wire.ModelAnswer(offer.stream, offer.number))
            return model

        self._offered[offer.stream] = self._loader.submit(load)

    def take(self, stream: str) -> "Model":
        """Put the last model that was offered for a bed in use."""
        self[stream] = self._offered.pop(stream).result()
        return self[stream]


def _load(name: str, file: Any, config: Config) -> "Model":
    from preictal.detectors.model.adaptation import adapt
    from preictal.detectors.model.model import model_from_bytes

    return adapt(model_from_bytes(bytes(file), name), config)
