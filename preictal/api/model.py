"""A person's model, as Python code holds it."""

from os import PathLike

from msgspec import to_builtins

from preictal import plugins
from preictal.api.arguments import File, as_path
from preictal.api.fields import Described, notebook_view
from preictal.api.results import Result
from preictal.detectors.model import model as stored
from preictal.errors import InputError
from preictal.reports.table import Table


class Model(Described):
    """A person's model, from `train` or `load_model`.

    It also has the scores of its test, such as `n_predicted`, `sensitivity` and `p_value`.

    Attributes:
        name: That of its file, or of the recording that it was trained on.
        verdict: `"better_than_chance"`, `"not_better_than_chance"` or `"too_few_seizures"`.
        better_than_chance: Whether it passed its test forward in time.
        summary: The verdict in a sentence.
        simulated: Whether it was trained on a simulated patient.
        channels: The channels that it needs.
        rate_hz: The rate at which it computes features.
        voters: The names of its voters.
        threshold: The share of preictal votes that raises an alarm.
        detection: What adapting the seizure detector gained, with a `summary`. It is None until
            the person has confirmed or dismissed a detection.
        evaluation: The whole `Result` of its test. It is None for a model read from a file.
    """

    def __init__(self, model: stored.Model, evaluation: Result | None = None) -> None:
        super().__init__(
            {
                **model.evidence.scores,
                "name": model.name,
                "verdict": model.verdict,
                "better_than_chance": model.verdict == "better_than_chance",
                "time_of_day_ruled_out": model.evidence.time_of_day_ruled_out,
                "summary": model.summary,
                "simulated": model.simulated,
                "channels": model.conditions.channels,
                "rate_hz": model.conditions.rate_hz,
                "voters": [voter.name for voter in model.voters],
                "threshold": model.alarm.threshold,
                "detection": to_builtins(model.detection),
            }
        )
        self._model, self.evaluation = model, evaluation

    def save(self, path: File) -> None:
        """Write the model file, whole or not at all. It holds JSON and arrays, and no pickle."""
        stored.save_model(self._model, as_path(path))

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.summary}>"

    def _repr_html_(self) -> str:
        rows = [
            ("Voters", ", ".join(self.voters)),
            ("Channels", f"{', '.join(self.channels)} at {self.rate_hz:g} Hz"),
            ("Threshold", f"{self.threshold:g}"),
        ]
        return notebook_view(self.summary, [Table("Model", ("Name", self.name), rows)])


def load_model(path: File) -> Model:
    """Open a model file. That runs no code from the file, and imports none that it names.

    Raises:
        InputError: If the file is damaged, comes from a later release, or needs a feature set or
            a classifier that has not been registered.
    """
    return Model(stored.load_model(as_path(path)))


def as_model(model: Model | File) -> Model:
    if not isinstance(model, Model | str | PathLike):
        raise InputError(f"model takes a Model or its file's path, got {type(model).__name__}.")
    if not isinstance(model, Model):
        return load_model(model)
    if plugins.own_steps(model.voters):  # Opening it checks that they still decide alike.
        stored.model_from_bytes(stored.model_to_bytes(model._model), model.name)
    return model
