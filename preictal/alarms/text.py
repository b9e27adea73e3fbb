"""Events in words."""

import math
from datetime import datetime

from preictal.alarms import events
from preictal.alarms.events import Alarm, AnyEvent, Score, Status

_VERDICTS = {
    "better_than_chance": "better than chance",
    "not_better_than_chance": "not better than chance",
    "too_few_seizures": "too few seizures to tell it from chance",
}


def describe(event: AnyEvent) -> str:
    """One line that is safe to print: the time, the bed and what happened."""
    parts = (clock(event.time, "%Y-%m-%d %H:%M:%S"), event.stream, what_happened(event))
    return harmless("  ".join(filter(None, parts)))


def harmless(text: str) -> str:
    """Spell out whatever could move the cursor, break the line or reverse the text."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def what_happened(event: AnyEvent) -> str:
    """A phrase without the time and the bed. Names and notes in it are as they came."""
    match event:
        case events.Alarm():
            return _alarm(event)
        case events.Detection():
            return _detection(event)
        case events.Status():
            return _status(event)
        case events.Score():
            return _score(event)
        case events.Clear(continued=True):
            return f"the span of alarm {event.id} has passed, and its warning goes on"
        case events.Clear():
            return f"clear: the span of alarm {event.id} has passed"
        case events.Fault():
            label = "FAULT" if event.health == "fault" else "degraded"
            return f"{label} ({event.id}): {event.cause}"
        case events.Recovered():
            return f"recovered ({event.id}) from: {event.cause}"
        case events.Ack():
            return f"acknowledged {event.of} {event.id}"
        case events.Mute():
            return f"muted for {span(event.duration_s)}" if event.duration_s else "unmuted"
        case events.Switch():
            replaced = f" from {event.previous}" if event.previous else ""
            return f"{event.model.name} has taken over{replaced}. {_model(event.model)}"
        case events.Forecast():
            return _forecast(event)
        case events.Mark():
            how = "marked" if event.origin == "user" else "labelled in the recording"
            lasting = f", lasting {span(event.duration_s)}" if event.duration_s else ""
            note = f": {event.note}" if event.note else ""
            return f"seizure at {clock(event.onset)}{lasting}, {how}{note}"
        case events.Withdrawal():
            return f"withdrawn: the mark of a seizure at {clock(event.onset)}"


def verdict_words(model: events.ModelInfo) -> str:
    if model.lapsed:
        return "not tested with these settings"
    doubt = model.verdict == "better_than_chance" and not model.time_of_day_ruled_out
    return _VERDICTS[model.verdict] + " (time of day not ruled out)" * doubt


def risk_words(status: events.Status) -> str:
    """The silence of a model that has not beaten chance says nothing about the risk."""
    proven = status.model is not None and status.model.verdict == "better_than_chance"
    return "no warning" if status.risk == "low" and not proven else f"risk {status.risk}"


def clock(time: str, form: str = "%H:%M:%S") -> str:
    try:
        return datetime.fromisoformat(time).strftime(form)
    except ValueError:
        return time


def span(seconds: float) -> str:
    """A duration in its two largest units."""
    if not math.isfinite(seconds) or seconds < 59.5:
        return f"{seconds:.0f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest_s} s".removesuffix(" 0 s")
    return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")


def _alarm(alarm: Alarm) -> str:
    if alarm.test:
        return f"TEST ALARM: only a test, no seizure is predicted (id {alarm.id})"
    label, due = ("EXPIRED ALARM", "was due") if alarm.expired else ("ALARM", "is due")
    if alarm.continues and not alarm.expired:
        return f"warning goes on: a seizure is due until {clock(alarm.due_until)}. (id {alarm.id})"
    model = f" {_model(alarm.model)}." if alarm.model else ""
    between = f"between {clock(alarm.due_from)} and {clock(alarm.due_until)}"
    return f"{label}: a seizure {due} {between}.{model} (id {alarm.id})"


def _detection(detection: events.Detection) -> str:
    onset, name = clock(detection.onset), f"(id {detection.id})"
    if detection.ended:
        return f"the seizure detected from {onset} was seen for {span(detection.duration_s)} {name}"
    if detection.expired:
        return f"EARLIER DETECTION: a seizure seems to have begun at {onset}. {name}"
    return f"DETECTION: a seizure seems to have begun at {onset}. Check the person. {name}"


def _model(model: events.ModelInfo) -> str:
    simulated = ", on simulated EEG" if model.simulated else ""
    return f"Model {model.name}: {verdict_words(model)}{simulated}"


def _forecast(forecast: events.Forecast) -> str:
    if not forecast.hours:
        return forecast.summary
    first, high = forecast.hours[0], sum(hour.level == "high" for hour in forecast.hours)
    return (
        f"forecast from seizure times: this hour is {first.level} ({first.probability:.2%}), and "
        f"{high} of the next 24 are high ({_VERDICTS[forecast.verdict]})"
    )


def _status(status: Status) -> str:
    parts = ["monitoring ended"] if status.ended else []
    if status.detection:
        seen = " (acknowledged)" if status.detection_acknowledged else ""
        parts.append(f"SEIZURE DETECTED at {clock(status.detection.onset)}{seen}")
    parts += [risk_words(status), f"health {status.health}"]
    if status.alarm:
        seen = " (acknowledged)" if status.acknowledged else ""
        parts.append(f"ALARM standing until {clock(status.alarm.due_until)}{seen}")
    if status.muted:
        parts.append("muted")
    return ", ".join(parts) + (f": {status.cause}" if status.cause else "")


def _score(score: Score) -> str:
    share = "not yet known" if score.share is None else f"{score.share:.2f}"
    votes = ", ".join(f"{name} {'yes' if vote else 'no'}" for name, vote in score.voters.items())
    bad = f"; bad channels: {' '.join(score.bad_channels)}" if score.bad_channels else ""
    due = "" if score.probability is None else f", probability {score.probability:.2f}"
    return f"score: share {share}, threshold {score.threshold:g}{due}; {votes or 'no vote'}{bad}"
