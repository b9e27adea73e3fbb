"""From a series of votes to alarms: pure state machines that know no clock and no NumPy."""

import math
from collections import deque

import msgspec
from msgspec import Struct

from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.errors import InputError

STATE_VERSION = 2

# Far below one sample, and far above the rounding of a year's seconds.
TICK_S = 1e-6


def votes_needed(span_s: float, hop_s: float) -> int:
    """Half of a full span: a short gap is survived, and a lone window raises nothing."""
    capacity = max(1, math.ceil((span_s - TICK_S) / hop_s))
    return min(capacity, max(2, math.ceil(capacity / 2)))


class TrailingShare:
    """The share of preictal votes in the last `span_s`."""

    def __init__(self, span_s: float, hop_s: float) -> None:
        self._span_s = span_s
        self._needed = votes_needed(span_s, hop_s)
        self.votes: deque[tuple[float, bool]] = deque()
        self._preictal = 0

    def push(self, elapsed_s: float, vote: bool | None) -> float | None:
        """None for a window that casts no vote, and while the span holds too few votes."""
        votes = self.votes
        while votes and votes[-1][0] > elapsed_s - TICK_S:  # a repeated window counts once
            self._preictal -= votes.pop()[1]
        while votes and votes[0][0] < elapsed_s - self._span_s + TICK_S:
            self._preictal -= votes.popleft()[1]
        if vote is None:
            return None
        votes.append((elapsed_s, vote))
        self._preictal += vote
        return self._preictal / len(votes) if len(votes) >= self._needed else None


def open_until_s(lapse_s: float, over_at_s: float | None, hop_s: float) -> float:
    """Until when an alarm would continue a warning, which it can if the share was still high."""
    gap_s = max(60.0, 2 * hop_s)  # long enough for the first window after a brief gap
    still_over = over_at_s is not None and over_at_s > lapse_s - gap_s
    return lapse_s + gap_s if still_over else lapse_s - TICK_S


class Trigger:
    """Fires when the share reaches the threshold, then rests while the warning stands."""

    def __init__(
        self,
        warning_s: float,
        hop_s: float,
        last_alarm_s: float | None = None,
        over_at_s: float | None = None,
    ) -> None:
        self._warning_s, self._hop_s = warning_s, hop_s
        self.last_alarm_s = last_alarm_s
        self.over_at_s = over_at_s
        """When the last share was known, if it had reached the threshold."""

    def step(self, elapsed_s: float, share: float | None, threshold: float) -> tuple[bool, bool]:
        """Whether an alarm is raised now, and whether it continues the last one."""
        if share is None:
            return False, False
        before_s, self.over_at_s = self.over_at_s, elapsed_s if share >= threshold else None
        lapse_s = -math.inf if self.last_alarm_s is None else self.last_alarm_s + self._warning_s
        if self.over_at_s is None or elapsed_s < lapse_s - TICK_S:
            return False, False
        self.last_alarm_s = elapsed_s
        return True, elapsed_s < open_until_s(lapse_s, before_s, self._hop_s)


class _State(Struct):
    version: int = STATE_VERSION
    votes: list[tuple[float, bool]] = []
    last_alarm_s: float | None = None
    over_at_s: float | None = None
    warning_s: float | None = None
    hop_s: float | None = None


class AlarmPolicy:
    """The trailing share and the trigger together, with a state that outlives the process."""

    def __init__(
        self, alarm: AlarmSettings, timing: TimingSettings, hop_s: float, state: bytes | None = None
    ) -> None:
        saved = _State() if state is None else _decode(state)
        self._threshold, self._warning_s, self._hop_s = alarm.threshold, timing.warning_s, hop_s
        # The state may be another model's. Its warning still lapses when it said it would.
        if saved.last_alarm_s is not None and saved.warning_s is not None:
            saved.last_alarm_s += saved.warning_s - timing.warning_s
        self._trigger = Trigger(timing.warning_s, hop_s, saved.last_alarm_s, saved.over_at_s)
        self._trailing = TrailingShare(alarm.vote_window_min * 60, hop_s)
        for elapsed_s, vote in _respaced(saved.votes, saved.hop_s or hop_s, hop_s):
            self._trailing.push(elapsed_s, vote)

    def step(self, elapsed_s: float, vote: bool | None) -> tuple[float | None, bool, bool]:
        """The trailing share, whether an alarm is raised now, and whether it continues one."""
        share = self._trailing.push(elapsed_s, vote)
        return share, *self._trigger.step(elapsed_s, share, self._threshold)

    def state(self) -> bytes:
        votes, trigger = list(self._trailing.votes), self._trigger
        times_s = (trigger.last_alarm_s, trigger.over_at_s, self._warning_s, self._hop_s)
        return msgspec.json.encode(_State(STATE_VERSION, votes, *times_s))


def _respaced(
    votes: list[tuple[float, bool]], old_hop_s: float, hop_s: float
) -> list[tuple[float, bool]]:
    """The votes as they would lie at another hop, so that each weighs as much as its time."""
    if old_hop_s == hop_s:
        return votes
    return [
        (step * hop_s, vote)
        for at_s, vote in votes
        for step in range(math.floor((at_s - old_hop_s) / hop_s) + 1, math.floor(at_s / hop_s) + 1)
    ]


def _decode(state: bytes) -> _State:
    try:
        saved = msgspec.json.decode(state, type=_State)
    except ValueError as error:
        raise InputError(f"the detector's saved state is damaged: {error}.") from error
    if saved.version > STATE_VERSION:
        raise InputError(
            f"the detector's saved state has version {saved.version}, and this release reads "
            f"up to version {STATE_VERSION}. Upgrade preictal."
        )
    return saved
