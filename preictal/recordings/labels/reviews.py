"""The detections noted in a recording, and what a person made of them.

The monitor notes `detection ID` at its onset, and later `detection ID ended` there again, with the
duration. A seizure label on or near it confirms it, and `dismissed` on it rejects it. Neither word
is ever counted as a seizure.
"""

import re

from preictal.recordings.labels.seizures import SAME_SEIZURE_S, seizure_spans
from preictal.recordings.recording import Recording, Seizure

DISMISSED = "dismissed"
DISMISSAL_REACH_S = 30.0
"""Short, so that dismissing one detection does not dismiss the next."""


class Reviews:
    def __init__(self, recording: Recording) -> None:
        self._seizures = seizure_spans(recording.seizures)
        self.candidates = _noted(recording, "detection")
        dismissals = _noted(recording, DISMISSED)
        # A seizure that someone has labelled is never lost, so it outranks a dismissal.
        self.dismissals = [one for one in dismissals if not self._is_seizure(one)]
        self._dismissals = seizure_spans(self.dismissals)

    def status(self, span: Seizure) -> str:
        if self._is_seizure(span):
            return "seizure"
        return DISMISSED if self._dismissals.near(span, DISMISSAL_REACH_S) else "unconfirmed"

    def candidate_near(self, span: Seizure) -> Seizure | None:
        """The detection that a person means by a time read off the clock."""

        def apart_s(one: Seizure) -> float:
            return max(one.onset_s - span.end_s, span.onset_s - one.end_s)

        near = [one for one in self.candidates if apart_s(one) <= SAME_SEIZURE_S]
        return min(near, key=apart_s, default=None)

    @property
    def unconfirmed(self) -> list[Seizure]:
        return [one for one in self.candidates if self.status(one) == "unconfirmed"]

    @property
    def any_reviewed(self) -> bool:
        return bool(self.dismissals) or len(self.unconfirmed) < len(self.candidates)

    def _is_seizure(self, span: Seizure) -> bool:
        return self._seizures.near(span, SAME_SEIZURE_S)


def _noted(recording: Recording, word: str) -> list[Seizure]:
    """A detection is noted at its start, and again with its duration at its end."""
    spans = sorted(
        (round(label.onset_s, 2), label.duration_s)
        for label in recording.account
        if label.onset_s is not None and not label.is_taken_back
        if re.match(rf"{word}\b", label.text, re.IGNORECASE)
    )
    return [Seizure(*span) for span in dict(spans).items()]
