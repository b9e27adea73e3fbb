"""Evaluating, training, detecting and forecasting. Each imports its heavy parts when it runs."""

from collections.abc import Sequence
from datetime import date, datetime, time
from os import PathLike
from typing import TYPE_CHECKING, Any

from preictal import plugins
from preictal.api.arguments import File, Settings, as_path, configure, warn
from preictal.api.recording import opened
from preictal.api.results import DetectionResult, EvaluationResult, ForecastResult, Result
from preictal.config import Config
from preictal.errors import InputError
from preictal.extraction.progress import Progress, silent
from preictal.recordings.open import find_patients

if TYPE_CHECKING:
    from preictal.api.model import Model
    from preictal.extraction.workers import Workers


def evaluate(
    data: Any,
    *,
    model: "Model | File | None" = None,
    after_h: float = 0.0,
    config: File | Config | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Train and test forward in time, and say whether the alarms beat chance.

    Args:
        data: A `Recording`, anything that `read` takes, or the root folder of a data set.
        model: A `Model` or its file, to be scored instead of training any.
        after_h: With a model, score only from this many hours after the start.
        config: A TOML file, or the name of a shipped configuration such as `"chbmit"`.
        settings: Values that override it, such as `{"timing.horizon_min": 10}`.
        jobs: How many processes extract features. The default is one per core for files, and
            this process alone for EEG in memory.
        scheduler: The address of a Dask scheduler to extract on.
        progress: Called now and then with a task's name, the work done and the total.

    Returns:
        The fields of `preictal evaluate --json`, such as `better_than_chance`, `n_predicted`,
            `n_seizures`, `false_alarms_per_hour`, `p_value` and `alarms`.

    Examples:
        >>> result = preictal.evaluate("sim01", settings={"timing.horizon_min": 10})
        >>> seizures = result.to_dataframe()
    """
    from preictal.api.model import as_model
    from preictal.evaluation import evaluate as evaluation

    chosen, progress = configure(config, settings), progress or silent
    scored = None if model is None else as_model(model)._model
    patients = find_patients(as_path(data)) if isinstance(data, str | PathLike) else []
    if after_h and (patients or not scored):
        raise InputError("--after is for scoring a --model on one patient. Leave it out.")
    voters = [voter.name for voter in scored.voters] if scored else chosen.detector.features
    if patients:
        with _workers(voters, jobs, scheduler) as workers:
            pooled = evaluation.evaluate_patients(patients, chosen, workers, progress, scored)
        warn(f"{each.patient}: {text}" for each in pooled.patients for text in each.warnings)
        return EvaluationResult(pooled)
    recording, chosen = opened(data, chosen)
    with _workers(voters, jobs, scheduler) as workers:
        found = evaluation.evaluate(recording, chosen, workers, progress, scored, after_h * 3600)
    warn(found.warnings, already=recording.warnings)
    return EvaluationResult(found)


def train(
    data: Any,
    *,
    until_h: float | None = None,
    config: File | Config | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "Model":
    """Fit a person's model, with the verdict that its recipe earns forward in time.

    The arguments that are not listed here are those of `evaluate`.

    Args:
        data: A `Recording`, or anything that `read` takes.
        until_h: Use only what comes before this many hours after the start.

    Examples:
        >>> model = preictal.train("sim01")
        >>> model.save("new.model")
    """
    from preictal.api.model import Model, as_model
    from preictal.evaluation.train import train_and_test

    recording, chosen = opened(data, configure(config, settings))
    until_s = None if until_h is None else until_h * 3600
    with _workers(chosen.detector.features, jobs, scheduler) as workers:
        model, found = train_and_test(recording, chosen, workers, progress or silent, until_s)
    warn(found.warnings, already=recording.warnings)
    return as_model(Model(model, EvaluationResult(found)))


def detect(
    data: Any,
    *,
    model: "Model | File | None" = None,
    config: File | Config | None = None,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the seizures in a recording, as the monitor would have. It needs no model.

    The arguments that are not listed here are those of `evaluate`.

    Args:
        data: A `Recording`, or anything that `read` takes.
        model: A `Model` or its file, to detect as a monitor with that model does.

    Returns:
        The fields of `preictal detect --json`. Each of `detections` has `onset_s`, `duration_s`,
            `detected_s` and `confidence`. If the recording has labelled seizures, there are also
            `sensitivity`, `false_detections_per_hour` and `f1`.

    Examples:
        >>> onsets_s = [one.onset_s for one in preictal.detect("sim01").detections]
    """
    from preictal.evaluation.detection.detect import detect

    chosen, conditions, network = configure(config, settings), None, None
    if model is not None:
        from preictal.api.model import as_model
        from preictal.detectors.model.adaptation import adapt

        own = adapt(as_model(model)._model, chosen)
        conditions, network = own.conditions, own.network
    recording, chosen = opened(data, chosen)
    found = detect(recording, chosen, progress or silent, conditions, network)
    warn(found.warnings, already=recording.warnings)
    return DetectionResult(found)


def forecast(
    diary: Any,
    *,
    start: date | str | None = None,
    until: date | str | None = None,
    config: File | Config | None = None,
    settings: Settings | None = None,
) -> Result:
    """Forecast the next 24 hours from seizure times, and say whether that beats chance.

    The arguments that are not listed here are those of `evaluate`.

    Args:
        diary: The path of a seizure diary, or a labelled recording in any form that `read` takes.
        start: The diary was kept from then on. The default is the day of its first entry.
        until: It was kept until then, and the forecast starts there. The default is now, or the
            last entry of a diary that seems to have been given up.

    Returns:
        The fields of `preictal forecast --json`. Each of `hours` has `time`, `probability` and
            `level`.

    Examples:
        >>> hours = preictal.forecast("diary.csv").to_dataframe()
    """
    from preictal.forecasting.forecast import make_forecast
    from preictal.forecasting.sources import read_times

    chosen = configure(config, settings)
    source, chosen = (
        (as_path(diary), chosen) if isinstance(diary, str | PathLike) else opened(diary, chosen)
    )
    times, end = read_times(source, chosen.data, _when(start), _when(until))
    found = make_forecast(times, end)
    warn(found.warnings, already=getattr(source, "warnings", ()))
    return ForecastResult(found, times.files)


def _workers(voters: Sequence[str], jobs: int | None, scheduler: str | None) -> "Workers":
    from preictal.extraction.workers import Workers

    return Workers(1) if plugins.only_here(voters) else Workers(jobs, scheduler)


def _when(when: date | str | None) -> datetime | str | None:
    is_day = isinstance(when, date) and not isinstance(when, datetime)
    return datetime.combine(when, time()) if is_day else when  # type: ignore[arg-type,return-value]
