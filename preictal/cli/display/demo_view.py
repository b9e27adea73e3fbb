"""What the demo shows: each alarm beside the true seizure that follows it, and its detection."""

import socket

from msgspec import structs

from preictal.alarms.endpoints import parse_endpoint
from preictal.alarms.events import Alarm, AnyEvent, Detection, Fault, Mark, Recovered, Status
from preictal.alarms.text import clock, harmless, risk_words, span, what_happened
from preictal.cli.display.views import View
from preictal.config import Config


class DemoView(View):
    def __init__(self) -> None:
        super().__init__()
        self._alarms: list[Alarm] = []
        self._borne_out: set[str] = set()
        self._seizures = self._predicted = 0
        self._risk = ""
        self._undetected: Mark | None = None
        self._detected = 0

    def show(self, event: AnyEvent) -> None:
        match event:
            case Alarm(continues=str()) if self._alarms:
                self._alarms[-1] = structs.replace(self._alarms[-1], due_until_s=event.due_until_s)
                _say(event, f"         the warning goes on until {clock(event.due_until)}")
            case Alarm(test=False):
                self._alarms.append(event)
                between = f"{clock(event.due_from)} and {clock(event.due_until)}"
                _say(event, f"ALARM    a seizure is due between {between}")
            case Mark(origin="recording"):
                _say(event, f"SEIZURE  {self._judge(event)}")
                self._undetected = event
            case Detection(ended=False):
                _say(event, f"DETECTED {self._judge_detection(event)}")
            case Status(risk="low") if self._risk != "low":
                self._risk = "low"
                _say(event, risk_words(event))
            case Status(risk="high"):
                self._risk = "high"
            case Fault() | Recovered():
                _say(event, what_happened(event))

    def close(self) -> None:
        if self._risk:
            false = len(self._alarms) - len(self._borne_out)
            print(
                f"\n{self._predicted} of {self._seizures} simulated seizures were predicted; "
                f"alarms with no seizure: {false}; seizures detected: {self._detected}.\n"
                "Next: `preictal monitor --source synthetic`, or `preictal devices` for your own."
            )

    def _judge(self, seizure: Mark) -> str:
        self._seizures += 1
        for alarm in self._alarms:
            if alarm.due_from_s <= seizure.onset_s <= alarm.due_until_s:
                self._predicted += 1
                self._borne_out.add(alarm.id)
                return f"predicted, {span(seizure.onset_s - alarm.elapsed_s)} after the alarm"
        return "not predicted: it is outside every alarm's span"

    def _judge_detection(self, detection: Detection) -> str:
        seizure, self._undetected = self._undetected, None
        if seizure is None or detection.onset_s > seizure.onset_s + seizure.duration_s:
            return "a seizure where there is none"
        self._detected += 1
        return f"the seizure, {span(detection.detected_s - seizure.onset_s)} after its onset"


def open_endpoint(config: Config) -> Config:
    """Unless a port was asked for, step aside from a monitor that holds the usual one."""
    if "monitor.endpoint" not in config.given:
        usual = parse_endpoint(config.monitor.endpoint)
        try:
            socket.create_server(usual).close()
        except OSError:
            monitor = structs.replace(config.monitor, endpoint=str(usual._replace(port=0)))
            return structs.replace(config, monitor=monitor)
    return config


def _say(event: AnyEvent, text: str) -> None:
    print(f"   {clock(event.time)}  {harmless(text)}", flush=True)
