"""One bed's state, and the events that follow from it. It has no socket and reads no clock."""

import hashlib
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, TypeVar

from preictal.alarms import events
from preictal.alarms.events import Alarm, Health
from preictal.detectors.policy import open_until_s
from preictal.signal.types import Quality
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed_state import BedState, ModelChoice, StoredHistory, started_with
from preictal.streamer.hub.beds.detections import BedDetections
from preictal.streamer.hub.beds.electrodes import ElectrodeAdvice, named
from preictal.streamer.plan import BedPlan, LoadedModel

NO_DATA_S = 2.6
"""A source reports its own silence sooner, and with a better cause, unless its driver hangs."""
STALE_S = 3.0
"""A result that is this late says nothing about now."""
_BAD_ELECTRODES_S = 4.0
"""A shorter disturbance, such as turning over in bed, is not worth waking anyone."""

AnEvent = TypeVar("AnEvent", bound=events.Event)


class Bed:
    """Wherever it is passed, `now` is Unix time."""

    def __init__(
        self,
        plan: BedPlan,
        state: BedState,
        max_bad_share: float,
        next_seq: Callable[[], int],
        emit: Callable[["Bed", Any], None],
    ) -> None:
        self.plan, self.state = plan, state
        self.next_model: LoadedModel | None = None
        """The model that acquisition has changed to, until the old one's windows are judged."""
        self.stream, self.live = plan.spec.stream, plan.spec.live
        self._max_bad_share = plan.model.max_bad_share if plan.model else max_bad_share
        self.history = StoredHistory(self.stream, state.history)
        self.detections = BedDetections(self)
        self._advice = ElectrodeAdvice()
        self._next_seq, self._emit = next_seq, emit
        self.clock_s = max(0.0, state.window_s)
        self.lag_s, self.waiting = 0.0, False
        self.signal_lag_s = 0.0
        """How old the newest sample was when it came."""
        self.real_time = False
        """Whether elapsed time is known to keep pace with the wall clock."""
        self.voted_before_outage = False
        self.skipped_windows = self.lost_samples = 0
        self.opened = self.ended = self.ran_out = False
        self.problems: dict[str, tuple[str, Health]] = {}
        self.heard_at: float | None = None
        self.quality: dict[str, str] = {}
        self.bad_since_s: float | None = None
        self.vote: wire.Vote | None = None
        self.voted_at_s: deque[float] = deque()
        self.next_window_s = 0.0
        self.electrodes: dict[str, str] = {}
        self.pins: dict[str, str] = {}

    def on_progress(self, progress: wire.Progress, now: float, idle: bool) -> None:
        """`idle`: no window is waiting, so the signal's time is also that of the results."""
        self.opened, self.heard_at = True, now
        self.lost_samples += progress.lost_samples
        self.next_window_s = progress.next_window_s
        if (grades := progress.electrodes) is not None:
            self.electrodes = named(grades, grades.values())
        self.real_time = progress.taken_at is not None
        self.signal_lag_s = max(0.0, now - (progress.taken_at or now))
        self.lag_s = max(self.lag_s, self.signal_lag_s)
        self.voted_before_outage |= self.live and "source" in self.problems
        self.set_problem("source", None)
        if self.live or idle:
            self._advance(progress.elapsed_s)
            self._set_quality(progress.channels, progress.quality)
        if self.live:
            self._advice.note(self.quality, progress.elapsed_s)
            if not self._too_many_bad(progress.quality):
                self.bad_since_s = None
                if self.vote is None or self.vote.voters:
                    self.set_problem("electrodes", None)
            elif self.bad_since_s is None:
                self.bad_since_s = progress.elapsed_s
            elif progress.elapsed_s - self.bad_since_s >= _BAD_ELECTRODES_S:
                self._blame_electrodes(progress.channels, progress.quality)

    def on_window(self, window: wire.WindowMessage, vote: wire.Vote | None) -> None:
        elapsed_s, model = window.elapsed_s, self.plan.model
        self.detections.on_window(elapsed_s, vote.report if vote else None)
        self._advance(elapsed_s)
        vote = vote if model else None
        self.state.window_s, self.vote = elapsed_s, vote
        self.voted_before_outage &= self.heard_at is None
        self.set_problem("features", None)
        if not self.live:
            self._set_quality(window.channels, window.quality)
            self._advice.note(self.quality, elapsed_s)
        if (not vote.voters) if vote else (not self.live and self._too_many_bad(window.quality)):
            self._blame_electrodes(window.channels, window.quality)
        elif not self.live:
            self.set_problem("electrodes", None)
        if vote is None or model is None:
            return
        self.state.policy = vote.state
        self.history.update(vote.history)
        if vote.voters:
            self.voted_at_s.append(elapsed_s)
            while self.voted_at_s[0] < elapsed_s - model.vote_window_s:
                self.voted_at_s.popleft()
        graded = zip(window.channels, window.quality, strict=True)
        self.emit(
            events.Score,
            elapsed_s,
            voters=vote.voters,
            channel_shares=vote.channel_shares,
            preictal=vote.preictal,
            share=vote.share,
            threshold=model.threshold,
            bad_channels=tuple(channel for channel, grade in graded if grade),
            probability=vote.probability,
            model=model.info.id,
        )
        if vote.share is not None:
            self.state.over_at_s = elapsed_s if vote.share >= model.threshold else None
        if vote.alarm:
            last = self.state.alarm if vote.continues else None
            self._clear(continued=last is not None)
            first = last and (last.continues or last.id)
            self.state.alarm = self.raise_alarm(elapsed_s, share=vote.share, continues=first)
        else:
            self._advance(elapsed_s)

    def use_model(self, model: LoadedModel, path: str) -> events.Switch:
        """The trailing votes and any standing alarm carry over. The history is one model's own."""
        state, old = self.state, self.plan.model
        origin = state.choice.started_with if state.choice else started_with(self.plan)
        self.plan, self.next_model = replace(self.plan, model=model), None
        self._max_bad_share = model.max_bad_share
        if model.digest != state.model:
            self.history.forget()
        state.model, state.identity = model.digest, self.plan.identity
        state.choice = None if origin == started_with(self.plan) else ModelChoice(path, origin)
        self.set_problem("model", None)
        previous = old.info.name if old else None
        return self.emit(events.Switch, model=model.info, previous=previous, path=path)

    def on_seizure(self, seizure: wire.SeizureMessage) -> None:
        self._advance(seizure.onset_s)
        self.state.seizures += 1
        self.mark(seizure.onset_s, seizure.duration_s, origin="recording")

    def on_end(self, elapsed_s: float) -> None:
        self._advance(elapsed_s)
        self.detections.end(elapsed_s)
        self.ended = self.ran_out = self.state.finished = True

    def on_acquisition_lost(self) -> None:
        self.heard_at, self.signal_lag_s, self.voted_before_outage = None, 0.0, self.live

    @property
    def device(self) -> str:
        """The identity of the bed's own device, if it is known."""
        address, identity = self.state.device or ("", "")
        return identity if address == self.plan.spec.source else ""

    def catch_up(self, now: float) -> None:
        """Move elapsed time on to where the wall clock puts it."""
        self._advance((now - self.state.start.timestamp()) * self.plan.spec.speed)

    def on_clock_set(self, step_s: float) -> None:
        """Elapsed time runs on as it was, and the times of day follow the clock."""
        if self.live:
            self.state.start += timedelta(seconds=step_s)
        self.state.muted_until += step_s if self.state.muted_until else 0.0
        self.forgive(step_s)

    def report_past(self, name: str, cause: str, since: float) -> None:
        """A fault that began at the Unix time `since`, when nobody could tell of it."""
        self.problems[name] = (cause, "fault")
        since_s = since - self.state.start.timestamp() if self.plan.spec.speed == 1 else None
        self.emit(events.Fault, since_s, id=name, cause=cause)

    def tick(self, now: float) -> None:
        if not self.live or self.ended:
            return
        if self.real_time:
            self.catch_up(now)
        if self.heard_at is None or now - self.heard_at > NO_DATA_S:
            # With no samples to count, the wall clock moves time on, so that an alarm can expire.
            self.catch_up(now)
            if self.heard_at is not None and "source" not in self.problems:
                self.set_problem("source", f"no samples are coming from {self.plan.spec.source}")
        if self.lag_s > STALE_S and (self.vote is not None or self.detections.judging):
            self.set_problem("lag", f"results are over {STALE_S:g} s late, as work has piled up")
        elif self.lag_s < STALE_S / 3:
            self.set_problem("lag", None)

    def forgive(self, stalled_s: float) -> None:
        """The hub itself was held up, so silence in that time is not the source's."""
        if self.heard_at is not None:
            self.heard_at += stalled_s

    def set_problem(self, name: str, cause: str | None, health: Health = "fault") -> None:
        known = self.problems.get(name)
        if cause is None:
            if known:
                del self.problems[name]
                self.emit(events.Recovered, id=name, cause=known[0])
        elif known != (cause, health) and not self.ended:
            self.problems[name] = (cause, health)
            self.emit(events.Fault, id=name, cause=cause, health=health)

    def raise_alarm(self, elapsed_s: float, salt: str = "", **fields: Any) -> Alarm:
        model = self.plan.model
        due_from_s = elapsed_s + (model.horizon_s if model else 300.0)
        due_until_s = due_from_s + (model.occurrence_s if model else 1800.0)
        if fields.get("continues"):
            due_from_s = elapsed_s
        return self.emit(
            Alarm,
            elapsed_s,
            id=self.id("alarm", elapsed_s, salt),
            due_from=self.time(due_from_s),
            due_until=self.time(due_until_s),
            due_from_s=due_from_s,
            due_until_s=due_until_s,
            model=model.info if model else None,
            **fields,
        )

    def mark(self, onset_s: float, duration_s: float, **fields: Any) -> events.Mark:
        return self.emit(
            events.Mark,
            id=self.id("mark", onset_s),
            onset=self.time(onset_s),
            onset_s=onset_s,
            duration_s=duration_s,
            **fields,
        )

    def emit(self, kind: type[AnEvent], elapsed_s: float | None = None, **fields: Any) -> AnEvent:
        elapsed_s = self.clock_s if elapsed_s is None else elapsed_s
        event = kind(
            stream=self.stream,
            seq=self._next_seq(),
            time=self.time(elapsed_s),
            elapsed_s=elapsed_s,
            **fields,
        )
        self._emit(self, event)
        return event

    def time(self, elapsed_s: float) -> str:
        moment = self.state.start + timedelta(seconds=elapsed_s)
        # A live bed follows the local zone, also when the clocks change overnight.
        return (moment.astimezone() if self.live else moment).isoformat(timespec="milliseconds")

    def elapsed_at(self, moment: datetime) -> float:
        """A time without a zone is read on the bed's own clock."""
        start = self.state.start
        if self.live:
            return moment.timestamp() - start.timestamp()
        if moment.tzinfo is None or start.tzinfo is None:
            moment = moment.replace(tzinfo=start.tzinfo)
        return (moment - start).total_seconds()

    def loose_electrodes(self) -> str:
        """The electrodes to see to, with their pins. Empty if none or too many stand out."""
        bad = [name for name, grade in self.electrodes.items() if grade != "good"]
        places = (f"{name} on pin {self.pins[name]}" if name in self.pins else name for name in bad)
        return ", ".join(places) if len(bad) < min(7, len(self.electrodes)) else ""

    def _advance(self, elapsed_s: float) -> None:
        alarm, model = self.state.alarm, self.plan.model
        # While the share is over the threshold, the next vote decides whether the warning goes on.
        hop_s = model.hop_s if model else 0.0
        if alarm and elapsed_s >= open_until_s(alarm.due_until_s, self.state.over_at_s, hop_s):
            self._clear()
        self.detections.advance(elapsed_s)
        self.clock_s = max(self.clock_s, elapsed_s)

    def _clear(self, continued: bool = False) -> None:
        if alarm := self.state.alarm:
            self.state.alarm = None
            self.state.acknowledged &= continued
            self.emit(events.Clear, alarm.due_until_s, id=alarm.id, continued=continued)

    def _set_quality(self, channels: tuple[str, ...], grades: bytes) -> None:
        self.quality = named(channels, grades)

    def _too_many_bad(self, grades: bytes) -> bool:
        bad = len(grades) - grades.count(Quality.GOOD)
        return bad == len(grades) or bad > self._max_bad_share * len(grades)

    def _blame_electrodes(self, channels: tuple[str, ...], grades: bytes) -> None:
        if "electrodes" not in self.problems:
            in_seizure = self.state.detection is not None and not self.state.detection.ended
            cause = self._advice.cause(named(channels, grades), self.clock_s, in_seizure)
            self.set_problem(
                "electrodes", ": ".join(filter(None, [cause, self.loose_electrodes()]))
            )

    def id(self, kind: str, elapsed_s: float, salt: str = "") -> str:
        """The same moment always gives the same id, so a repeat can be recognised anywhere."""
        moment = self.state.start + timedelta(seconds=elapsed_s)
        key = f"{kind} {self.stream} {moment.isoformat(timespec='milliseconds')} {salt}"
        return hashlib.sha256(key.encode()).hexdigest()[:12]
