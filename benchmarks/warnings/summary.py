"""One line for a group of patients."""

from collections import namedtuple

import numpy as np

from preictal.evaluation.results import Pooled

Summary = namedtuple("Summary", "passed judged sensitivity false_alarms_per_hour time_in_warning")


def summarise(name, results):
    results = list(results)
    verdicts, pooled = [result.verdict for result in results], Pooled(results, {}).scores
    summary = Summary(
        verdicts.count("better_than_chance"),
        len(results) - verdicts.count("too_few_seizures"),
        pooled.sensitivity,
        pooled.false_alarms_per_hour,
        np.mean([result.scores.time_in_warning for result in results if result.folds]),
    )
    print(
        f"{name}: {summary.passed} of {len(results)} better than chance "
        f"({summary.judged} had a verdict); {pooled.n_predicted} of {pooled.n_seizures} seizures "
        f"({pooled.sensitivity:.2f}), {pooled.false_alarms_per_hour:.3f} false alarms an hour, "
        f"{summary.time_in_warning:.1%} in warning, {pooled.time_in_false_warning:.1%} in false "
        f"warning, Brier skill {pooled.brier_skill:.2f}",
        flush=True,
    )
    return summary
