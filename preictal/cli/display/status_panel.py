"""The live status panel that `monitor` shows in a terminal."""

from rich.console import Console, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from preictal.alarms.events import Alarm, AnyEvent, Detection, Fault, Score, Status
from preictal.alarms.text import clock, describe, harmless, risk_words, span, verdict_words
from preictal.cli.display.views import View

_RISK_STYLES = {"unknown": "bold yellow", "low": "bold cyan", "high": "bold white on red"}
_HEALTH_STYLES = {"ok": "green", "degraded": "yellow", "fault": "bold black on yellow"}
_SEIZURE_STYLE = "bold white on magenta"
_EVENT_STYLES = {Detection: _SEIZURE_STYLE, Alarm: "bold red", Fault: "yellow"}
_BAR_CELLS = 30


class TerminalView(View):
    """Notable events scroll by above a panel that is redrawn in place."""

    def __init__(self) -> None:
        super().__init__()
        self._statuses: dict[str, Status] = {}
        self._scores: dict[str, Score] = {}
        self._panel = Live(console=Console(highlight=False), auto_refresh=False)

    def show(self, event: AnyEvent) -> None:
        if isinstance(event, Score):
            self._scores[event.stream] = event
        elif isinstance(event, Status):
            self._statuses[event.stream] = event
            if self._queue.empty() or event.ended:
                self._panel.start()
                self._panel.update(self._render(), refresh=True)
        else:
            style = _EVENT_STYLES.get(type(event), "")
            self._panel.console.print(Text(describe(event), style))
            muted = event.stream in self._statuses and self._statuses[event.stream].muted
            match event:
                case Alarm(continues=None) | Detection(ended=False) if not muted:
                    self._panel.console.bell()

    def close(self) -> None:
        self._panel.stop()

    def _render(self) -> RenderableType:
        statuses = list(self._statuses.values())
        if len(statuses) == 1:
            return _details(statuses[0], self._scores.get(statuses[0].stream))
        table = Table("bed", "risk", "health", "cause", box=None)
        for status in sorted(statuses, key=_calm):
            table.add_row(_text(status.stream), _risk(status), _health(status), _text(status.cause))
        return Panel(table)


def _calm(status: Status) -> tuple[bool, ...]:
    return status.detection is None, status.alarm is None, status.health != "fault"


def _details(status: Status, score: Score | None) -> Panel:
    rows: dict[str, Text | None] = {
        "risk": _risk(status),
        "health": Text.assemble(_health(status), "  ", _text(status.cause)),
    }
    if status.risk_known_in_s is not None:
        first_s = status.first_vote_in_s
        first = "" if first_s is None else f"the first in {span(first_s)}, "
        rows["votes"] = Text(f"{first}enough for a warning in {span(status.risk_known_in_s)}")
    if status.share is not None and score is not None:
        filled = round(status.share * _BAR_CELLS)
        bar = "█" * filled + "░" * (_BAR_CELLS - filled)
        rows["votes"] = Text(f"{bar} {status.share:.0%} preictal, alarm at {score.threshold:.0%}")
        if status.probability is not None:
            rows["chance"] = Text(f"{status.probability:.1%} that a seizure is due")
        votes = (f"{name} {'YES' if vote else 'no'}" for name, vote in score.voters.items())
        rows["voters"] = _text("   ".join(votes))
    if status.model:
        simulated = " (on simulated EEG)" if status.model.simulated else ""
        rows["model"] = _text(f"{status.model.name}: {verdict_words(status.model)}{simulated}")
    if status.quality:
        rows["channels"] = Text("  ").join(
            _text(name, "green") if grade == "good" else _text(f"{name}:{grade}", "bold yellow")
            for name, grade in status.quality.items()
        )
    counts = f"{status.skipped_windows} windows skipped, {status.lost_samples} samples lost"
    rows["flow"] = Text(f"lag {status.lag_s:.2f} s, {counts}{', recording' * status.recording}")
    grid = Table.grid(padding=(0, 2))
    for name, value in rows.items():
        grid.add_row(Text(name, "dim"), value)
    title = f"{status.stream}  {clock(status.time)}  ({span(status.elapsed_s)})"
    urgent = status.alarm or status.detection
    border = "red" if urgent else "yellow" if status.health == "fault" else "dim"
    return Panel(grid, title=_text(title, "not dim"), title_align="left", border_style=border)


def _risk(status: Status) -> Text:
    text = Text.assemble(
        (risk_words(status).removeprefix("risk ").upper(), _RISK_STYLES[status.risk])
    )
    if detection := status.detection:
        seen = " (acknowledged)" * status.detection_acknowledged
        text = Text(f"SEIZURE DETECTED at {clock(detection.onset)}{seen}", _SEIZURE_STYLE)
    if alarm := status.alarm:
        between = f"{clock(alarm.due_from)} to {clock(alarm.due_until)}"
        text.append(f"  ALARM: a seizure is due {between}", "bold red")
        text.append("  (acknowledged)" * status.acknowledged)
    return text.append(f"  muted for {span(status.muted_for_s)}" * status.muted)


def _health(status: Status) -> Text:
    return Text(status.health, _HEALTH_STYLES[status.health])


def _text(words: str | None, style: str = "") -> Text:
    return Text(harmless((words or "").replace("\n", " ")), style)
