"""The scores as one of three verdicts, and as a plain sentence."""

from preictal.evaluation.chance import SIGNIFICANCE
from preictal.evaluation.scores import Scores
from preictal.training.folds import MIN_SEIZURES
from preictal.verdicts import Verdict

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
            f"verdict needs at least {MIN_SEIZURES}.{source}"
        )
    if scores.time_of_day_ruled_out:
        when, doubt = "the same times of day", ""
    else:
        when = "other moments"
        doubt = " The time of day was not ruled out: there were too few days to compare."
    return (
        f"{words(verdict).capitalize()}: on unseen EEG it predicted {scores.n_predicted} of "
        f"{count} seizures, with a warning standing {scores.time_in_warning:.0%} of the time. "
        f"Its warnings at {when} would catch {scores.n_by_chance:.1f} by luck "
        f"(p = {scores.p_value:.2g}).{doubt}{source}"
    )


def words(verdict: Verdict | None) -> str:
    return (verdict or "withheld").replace("_", " ")
