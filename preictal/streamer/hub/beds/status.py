"""What a bed's state means now: its risk, its health, and whether anyone is watching."""

from typing import Any

from preictal.alarms import events
from preictal.alarms.events import Health, Risk
from preictal.alarms.journal.coverage import STOPPED
from preictal.detectors.policy import votes_needed
from preictal.streamer.hub.beds.bed import STALE_S, Bed
from preictal.streamer.hub.beds.electrodes import bad_of, listed

_FIRST_WINDOW, _FEW_VOTES = "collecting the first window", "collecting votes"


def assess(bed: Bed, starting: str | None) -> tuple[Risk, Health, str | None]:
    """Risk, health and cause. `starting` names the processes that are not up yet."""
    faults = [cause for cause, health in bed.problems.values() if health == "fault"]
    if bed.ended:
        ending = "the recording has ended" if bed.ran_out else "the monitor was stopped"
        return "unknown", "fault" if faults or bed.live else "ok", "; ".join([ending, *faults])
    if faults:
        return "unknown", "fault", "; ".join(faults)
    if starting:
        return "unknown", "degraded", f"waiting for {starting}"
    if bed.live and bed.heard_at is None:
        return "unknown", "degraded", f"connecting to {bed.plan.spec.source}"
    causes = [cause for cause, _ in bed.problems.values()]
    if bad := bad_of(bed.quality):
        loose = bed.loose_electrodes()
        causes.append(f"bad channels: {listed(bad)}" + f"; check {loose}" * bool(loose))
    health: Health = "degraded" if causes else "ok"
    if unknown := _why_unknown(bed):
        return "unknown", health, "; ".join([*causes, unknown])
    return "high" if bed.state.alarm else "low", health, "; ".join(causes) or None


def emit_status(bed: Bed, now: float, starting: str | None, **fields: Any) -> events.Status:
    risk, health, cause = assess(bed, starting)
    muted_for_s, model = max(0.0, bed.state.muted_until - now), bed.plan.model
    flowing = bed.heard_at and "source" not in bed.problems
    return bed.emit(
        events.Status,
        risk=risk,
        health=health,
        cause=cause,
        muted=muted_for_s > 0,
        muted_for_s=round(muted_for_s, 1),
        alarm=bed.state.alarm,
        acknowledged=bed.state.acknowledged,
        detection=bed.state.detection,
        detection_acknowledged=bool(bed.state.detection and bed.state.detection_acknowledged),
        detecting=_is_detecting(bed),
        lag_s=round(bed.lag_s, 3),
        skipped_windows=bed.skipped_windows,
        lost_samples=bed.lost_samples,
        quality=bed.quality if flowing else {},
        electrodes=bed.electrodes if flowing else {},
        pins=bed.pins,
        **(_countdown(bed) if flowing and health != "fault" and not bed.ended else {}),
        share=bed.vote.share if bed.vote and risk != "unknown" else None,
        probability=bed.vote.probability if bed.vote and risk != "unknown" else None,
        threshold=model.threshold if model else None,
        model=model.info if model else None,
        source=bed.plan.spec.source,
        live=bed.live,
        recording=_is_recording(bed),
        ended=bed.ended,
        **fields,
    )


def why_unwatched(bed: Bed, starting: str | None) -> str | None:
    """None while the model gives a risk or, without a model, while seizures can be detected.

    With detection off as well, it is enough that usable EEG arrives.
    """
    if bed.ended:
        return STOPPED
    if not bed.plan.model and _is_detecting(bed):
        return None
    if faults := [cause for cause, health in bed.problems.values() if health == "fault"]:
        return faults[0]
    if starting or bed.heard_at is None:
        return "the monitor was starting"
    if bed.plan.model:
        return _why_unknown(bed)
    return None if _is_detecting(bed) is None else "the seizure detector was not ready"


def watched_until(bed: Bed, now: float) -> float:
    """Silence takes a while to become a fault, and nobody watched in that while."""
    if bed.real_time and (bed.plan.model or bed.detections.judging):
        return min(now, bed.state.start.timestamp() + _result_due_s(bed))
    return min(now, bed.heard_at or now) if "source" in bed.problems else now


def _countdown(bed: Bed) -> dict[str, float]:
    model, unknown = bed.plan.model, _why_unknown(bed)
    if model is None or unknown not in (_FIRST_WINDOW, _FEW_VOTES):
        return {}
    counted = sum(s > bed.next_window_s - model.vote_window_s for s in bed.voted_at_s)
    lacking = max(1, votes_needed(model.vote_window_s, model.hop_s) - counted)
    next_in_s = max(0.0, bed.next_window_s - bed.clock_s)
    waits_s = {"risk_known_in_s": next_in_s + (lacking - 1) * model.hop_s}
    if unknown == _FIRST_WINDOW:
        waits_s["first_vote_in_s"] = next_in_s
    return {name: round(wait_s / bed.plan.spec.speed, 1) for name, wait_s in waits_s.items()}


def _is_recording(bed: Bed) -> bool:
    flowing = bed.heard_at is not None and not bed.ended
    troubled = "recorder" in bed.problems or "source" in bed.problems
    return bed.plan.spec.record_folder is not None and flowing and not troubled


def _result_due_s(bed: Bed) -> float:
    return bed.state.window_s + (bed.plan.model or bed.plan).hop_s


def _is_detecting(bed: Bed) -> bool | None:
    """Bad electrodes alone do not blind the detector, since a seizure makes them bad."""
    faults = {name for name, (_, health) in bed.problems.items() if health == "fault"}
    overdue = bed.clock_s > _result_due_s(bed) + 1 and not bed.waiting
    return bed.detections.judging and not (faults - {"electrodes"} or overdue or bed.ended)


def _why_unknown(bed: Bed) -> str | None:
    model = bed.plan.model
    if model is None:
        return "no model is loaded, so nothing is predicted"
    if bed.bad_since_s is not None:
        return "too many channels are bad"
    if bed.lag_s > STALE_S:
        return "catching up"
    overdue = bed.clock_s - bed.state.window_s > model.hop_s + 1 and not bed.waiting
    if bed.vote is None or overdue or bed.voted_before_outage:
        return _FIRST_WINDOW
    return _FEW_VOTES if bed.vote.share is None else None
