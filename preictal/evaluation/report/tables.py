"""The results as tables of text, for the terminal and for the report."""

from preictal.evaluation.results import Evaluation, Pooled
from preictal.evaluation.scores import Scores
from preictal.evaluation.verdict import words
from preictal.reports.table import Table, number

_COLUMNS = ("Predicted", "False/h", "In warning", "p", "AUC")


def headline(scores: Scores) -> Table:
    sensitivity = number(scores.sensitivity, ".0%")
    if scores.sensitivity_ci:
        low, high = scores.sensitivity_ci
        sensitivity += (
            f" ({scores.n_predicted} of {scores.n_seizures}; 95% interval {low:.0%} to {high:.0%})"
        )
    rate = number(scores.false_alarms_per_hour, ".2f")
    rows = [
        ("Sensitivity", sensitivity),
        ("False alarms per hour", f"{rate} ({scores.n_false_alarms} in all)"),
        (
            "Time in warning",
            f"{number(scores.time_in_warning, '.1%')} of {scores.tested_hours:.1f} h",
        ),
        ("Time in false warning", number(scores.time_in_false_warning, ".1%")),
        ("Seizures caught by luck", f"{scores.n_by_chance:.1f} expected"),
        ("p, comparable moments (decides)", number(scores.p_value, ".2g")),
        ("p, time in warning", number(scores.p_time_in_warning, ".2g")),
        ("p, random predictor", number(scores.p_random_predictor, ".2g")),
        ("p, shifted alarms", number(scores.p_surrogates, ".2g")),
        ("Window AUC", number(scores.window_auc, ".2f")),
        ("Brier skill", number(scores.brier_skill, ".2f")),
    ]
    return Table("Scores", ("Measure", "Value"), rows)


def comparison(result: Evaluation | Pooled) -> Table:
    voters, baselines = result.comparison()
    rows = [
        ("all voters", *_cells(result.scores)),
        *((f"{name} alone", *_cells(scores)) for name, scores in voters.items()),
        *((f"baseline: {name.replace('_', ' ')}", *_cells(s)) for name, s in baselines.items()),
    ]
    return Table("Voters and baselines", ("Predictor", *_COLUMNS), rows)


def seizures(result: Evaluation) -> Table:
    rows = []
    for seizure in result.seizures:
        if seizure.warning_time_s is not None:
            outcome = f"predicted {seizure.warning_time_s / 60:.1f} min ahead"
        else:
            outcome = f"not scored ({seizure.excluded})" if seizure.excluded else "missed"
        rows.append((f"{seizure.onset_s / 3600:.2f}", _clock(seizure.time), outcome))
    return Table("Seizures", ("Hour", "Onset", "Outcome"), rows)


def alarms(result: Evaluation) -> Table:
    rows = [
        (f"{alarm.elapsed_s / 3600:.2f}", _clock(alarm.time), alarm.outcome)
        for alarm in result.alarms
        if alarm.continues is None
    ]
    return Table("Warnings", ("Hour", "Time", "Outcome"), rows)


def patients(result: Pooled) -> Table:
    rows = [(each.patient, *_cells(each.scores), words(each.verdict)) for each in result.patients]
    rows.append(("pooled", *_cells(result.scores), words(result.verdict)))
    return Table("Patients", ("Patient", *_COLUMNS, "Verdict"), rows)


def unscored(result: Pooled) -> Table:
    return Table("Not scored", ("Patient", "Reason"), list(result.unscored.items()))


def overview(result: Evaluation | Pooled) -> list[Table]:
    """What the terminal shows."""
    if isinstance(result, Pooled):
        tables = [patients(result), unscored(result), headline(result.scores), comparison(result)]
    elif result.folds:
        tables = [headline(result.scores), comparison(result), seizures(result)]
    else:
        tables = [seizures(result)]
    return [table for table in tables if table.rows]


def _cells(scores: Scores) -> tuple[str, ...]:
    return (
        f"{scores.n_predicted} of {scores.n_seizures}",
        number(scores.false_alarms_per_hour, ".2f"),
        number(scores.time_in_warning, ".0%"),
        number(scores.p_value, ".2g"),
        number(scores.window_auc, ".2f"),
    )


def _clock(time: str) -> str:
    return time[:19].replace("T", " ")
