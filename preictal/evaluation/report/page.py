"""An evaluation as one self-contained HTML page."""

import warnings
from collections.abc import Iterator

import matplotlib

from preictal.evaluation.report import plots, tables
from preictal.evaluation.report.html import element, figure, page, table
from preictal.evaluation.results import Evaluation, Pooled

_MEANING = {
    "better_than_chance": (
        "Alarms at random times, warning for as long, would rarely have done as well. That is "
        "evidence from this recording, and no promise about the next seizure."
    ),
    "not_better_than_chance": (
        "Alarms at random times, warning for as long, could well have done the same. Do not rely "
        "on these alarms, or on their absence."
    ),
    "too_few_seizures": "Until there are more, treat the alarms as unproven.",
    None: "Test it on EEG that was recorded later.",
}


def render(result: Evaluation | Pooled) -> str:
    with matplotlib.rc_context(plots.STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if isinstance(result, Pooled):
            return page("Seizure prediction by patient", "\n".join(_root(result)))
        return page(f"Seizure prediction for {result.patient}", "\n".join(_patient(result)))


def _patient(result: Evaluation) -> Iterator[str]:
    yield from _verdict(result)
    yield from _warnings(result)
    yield element("h2", "Timeline")
    yield _timeline(result)
    yield from _section(tables.seizures(result))
    yield from _folded(tables.alarms(result))
    if result.folds:
        yield from _scores(result)
    yield from _leanings(result)
    yield from _method(result)
    yield element("p", f"Channels: {', '.join(result.channels)}.", "note")


def _root(result: Pooled) -> Iterator[str]:
    yield from _verdict(result)
    yield element("p", "That is all the patients pooled. Each has a verdict of their own.")
    yield from _section(tables.patients(result))
    yield from _section(tables.unscored(result))
    yield from _scores(result)
    yield from _method(result.patients[0])
    for patient in result.patients:
        yield element("h2", patient.patient)
        yield element("p", patient.summary)
        yield from _warnings(patient)
        yield _timeline(patient)
        yield from _folded(tables.seizures(patient))
        yield f"<details><summary>Channels and bands</summary>{''.join(_bars(patient))}</details>"


def _verdict(result: Evaluation | Pooled) -> Iterator[str]:
    positive = result.verdict == "better_than_chance"
    yield element("p", result.summary, "verdict positive" if positive else "verdict")
    yield element("p", _MEANING[result.verdict])


def _warnings(result: Evaluation) -> Iterator[str]:
    return (element("p", f"Warning: {warning}", "note") for warning in result.warnings)


def _timeline(result: Evaluation) -> str:
    caption = (
        f"The share of preictal votes in the last {result.alarm.vote_window_min:g} min, with "
        "alarms and seizures above it. The line stops where there is no EEG or too many channels "
        "are bad."
    )
    return figure(plots.timeline(result), caption)


def _scores(result: Evaluation | Pooled) -> Iterator[str]:
    yield from _section(tables.headline(result.scores))
    yield from _section(tables.comparison(result))
    yield element("p", "A model earns its complexity only by beating both baselines.", "note")
    if result.scores.n_seizures:
        yield element("h2", "Sensitivity against time in warning")
        caption = "Nearer the top left is better. On the diagonal, alarms do as well as chance."
        if isinstance(result, Evaluation):
            caption += " Picking a threshold from this curve would be tuning on the test data."
        yield figure(plots.trade_off(result), caption)


def _leanings(result: Evaluation) -> Iterator[str]:
    if bars := list(_bars(result)):
        yield element("h2", "What the model leans on")
        if result.verdict != "better_than_chance":
            yield element(
                "p", "Without a verdict of better than chance, this may be noise.", "note"
            )
        yield from bars


def _bars(result: Evaluation) -> Iterator[str]:
    if by_channel := [leaning for leaning in result.leanings if leaning.channels]:
        caption = "Channels: the further right, the better its votes told preictal from other EEG."
        yield figure(plots.channels(by_channel), caption)
    if linear := [leaning for leaning in result.leanings if leaning.weights]:
        caption = (
            "Bands, or features where they have no frequency: the mean absolute weight in each "
            "linear classifier, as last trained."
        )
        yield figure(plots.weights(linear), caption)


def _method(result: Evaluation) -> Iterator[str]:
    timing = result.timing
    how = (
        f"The model {result.model} was run over the recording as the monitor would run it."
        if result.model
        else "Each stretch was judged by a model trained only on what came before it, and the "
        "model was trained again after each lead seizure."
    )
    yield element("h2", "How this was tested")
    yield element(
        "p",
        f"{how} An alarm is true if a seizure begins {timing.horizon_min:g} to "
        f"{timing.warning_s / 60:g} min later. A lead seizure comes at least "
        f"{timing.lead_gap_min:g} min after the last, and only those are scored. Alarms during a "
        f"seizure or in the {timing.postictal_min:g} min after it are neither true nor false. "
        f"Interictal training EEG lies {timing.interictal_margin_min:g} min from every seizure.",
    )


def _section(content: tables.Table) -> Iterator[str]:
    if content.rows:
        yield element("h2", content.title) + table(content.header, content.rows)


def _folded(content: tables.Table) -> Iterator[str]:
    if content.rows:
        summary = element("summary", f"{content.title} ({len(content.rows)})")
        yield f"<details>{summary}{table(content.header, content.rows)}</details>"
