"""The scores as one of three verdicts, and as a plain sentence."""

from preictal.detectors.model.manifest import Verdict
from preictal.evaluation.scores import Scores
from preictal.training.folds import MIN_SEIZURES

SIGNIFICANCE = 0.05
WITHHELD = (
    "No verdict: the model was trained on some of this EEG, so these figures say nothing about "
    "new seizures."
)


def judge(scores: Scores) -> Verdict:
    if scores.n_seizures < MIN_SEIZURES:
        return "too_few_seizures"
    return "better_than_chance" if scores.p_value < SIGNIFICANCE else "not_better_than_chance"


def sentence(scores: Scores, simulated: bool) -> str:
    verdict, count = judge(scores), scores.n_seizures
    source = " The EEG is simulated." if simulated else ""
    if verdict == "too_few_seizures":
        return (
            f"Too few seizures to tell: {count or 'none'} could be tested on unseen EEG, and a "
            f"verdict needs {MIN_SEIZURES}.{source}"
        )
    return (
        f"{words(verdict).capitalize()}: on unseen EEG it predicted {scores.n_predicted} of "
        f"{count} seizures, with a warning standing {scores.time_in_warning:.0%} of the time "
        f"(p = {scores.p_value:.2g}).{source}"
    )


def words(verdict: Verdict | None) -> str:
    return (verdict or "withheld").replace("_", " ")
