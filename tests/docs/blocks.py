"""Finding a page's code blocks, and running them as its reader would.

The one difference is the ports. The default ones may belong to a real monitor, so free ones take
their place, in the text and in the settings.
"""

import configparser
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import textwrap
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import typer

import preictal
from preictal.cli.main import build_app
from preictal.config import load_config
from preictal.config.data import DataSettings
from preictal.detectors.voter import voter_specs
from preictal.recordings.labels.diary import read_diary
from tests.support.common import PREICTAL, free_port, run_here, wait_until

ROOT = Path(__file__).parents[2]
_FENCE = re.compile(r"(?ms)(^ *<!-- needs hardware: [^\n]+ -->\n+)?^( *)```(\w*)\n(.*?)^\2```$")
_ADDRESS = re.compile(r"\w+://([\w.-]+)")
# What each of the commands that keep running prints once it is up.
_SERVERS = {
    "preictal monitor": "events: ",
    "preictal replay": "To monitor it",
    "preictal review": "review: ",
    "preictal alarms": "risk",
    "dask scheduler": "Scheduler at",
    "dask worker": "Registered to",
    "curl -N": "data:",
}
_CLIENTS = re.compile(
    r"preictal (alarms|ack|mute|mark(?!.*--data)|log|test-alarm|use-model)\b|curl |subscribe\("
)


class Block(NamedTuple):
    language: str
    code: str
    needs_hardware: bool


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    found = [Block(m[3], textwrap.dedent(m[4]), bool(m[1])) for m in _FENCE.finditer(text)]
    assert 2 * len(found) == len(re.findall(r"(?m)^ *```", text)), "a fence was not understood"
    return found


class Ports:
    def __init__(self):
        self.free = {usual: str(free_port()) for usual in ("5570", "8570", "8786")}
        self.endpoint = f"tcp://127.0.0.1:{self.free['5570']}"
        self.settings = {
            "monitor.endpoint": self.endpoint,
            "dashboard.port": int(self.free["8570"]),
        }
        self.flags = [f"--set={key}={value}" for key, value in self.settings.items()]

    def placed_in(self, code):
        assert set(_ADDRESS.findall(code)) <= {"127.0.0.1"}, "the tests stay on loopback"
        return re.sub("|".join(self.free), lambda port: self.free[port[0]], code)


class Reader:
    """Runs one page's blocks in order. `bedside()` gives the ports of a monitor that is running."""

    def __init__(self, monkeypatch, bedside):
        self._patch, self._bedside, self._names = monkeypatch, bedside, {"preictal": preictal}

    def run(self, block):
        match block:
            case Block("sh", code, True):
                for line in _lines(code):
                    _parse_only(shlex.split(line, comments=True))
            case Block("sh", code):
                self._shell(code)
            case Block("python", code, True):
                compile(code, "<block>", "exec")
            case Block("python", code):
                self.python(code)
            case Block("toml", code):
                Path("block.toml").write_text(code, encoding="utf-8")
                voter_specs(load_config("block.toml"))
            case Block("csv", code):
                Path("block.csv").write_text(code, encoding="utf-8")
                assert read_diary(Path("block.csv"), DataSettings()).entries
            case Block("ini", code):
                configparser.ConfigParser(interpolation=None).read_string(code)
            case Block("json", code):
                json.loads(code)
            case _:
                assert block.language == "text" or block.needs_hardware, f"cannot run {block}"

    def python(self, code):
        ports = self._bedside() if _CLIENTS.search(code) else Ports()
        with self._patch.context() as patch:
            patch.setitem(vars(preictal), "subscribe", partial(_so_far, preictal.subscribe, ports))
            patch.setitem(vars(preictal), "Monitor", partial(_at, preictal.Monitor, ports))
            exec(ports.placed_in(code), self._names)

    def _shell(self, code):
        own = Ports()
        with ExitStack() as servers:
            for line in _lines(code):
                if line.startswith("preictal monitor") and not line.endswith("&"):
                    own = Ports()
                ports = self._bedside() if _CLIENTS.search(line) else own
                self._command(ports.placed_in(line), ports, servers)

    def _command(self, line, ports, servers):
        words = shlex.split(line, comments=True)
        start = " ".join(words[:2])
        if words[0] == "export":
            self._patch.setenv(*words[1].split("=", 1))
        elif words[0] == "make":  # `make test` cannot run itself, and the demo has its own test.
            subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
        elif start in _SERVERS and "--speed max" not in line:
            servers.enter_context(serving(line.removesuffix("&"), ports, _SERVERS[start]))
        elif words[0] == "preictal" and start not in _SERVERS and not re.search("[|>$]", line):
            run_here(*words[1:], *ports.flags)
        else:
            done = subprocess.run(_bash(line, ports), capture_output=True, text=True, timeout=240)
            assert done.returncode == 0, f"{line}\n{done.stderr}"


@contextmanager
def serving(line, ports, sign):
    """A command that keeps running. Enters once it is up, and ends it as Ctrl-C would."""
    log = Path(f"server-{free_port()}.log").absolute()
    with log.open("w") as output:
        options = {"stdout": output, "stderr": output, "start_new_session": True}
        process = subprocess.Popen(_bash(line, ports), **options)
    try:
        wait_until(lambda: sign in log.read_text() or process.poll() is not None)
        if line.startswith("preictal monitor"):
            with preictal.subscribe(ports.endpoint) as events:
                wait_until(lambda: process.poll() is not None or _has_eeg(events.receive(1)))
        assert process.poll() is None, f"{line}\n{log.read_text()}"
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
        try:
            process.wait(20)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _has_eeg(event):
    return event and event.type == "status" and (event.quality or event.first_vote_in_s)


def _bash(line, ports):
    functions = [
        f'preictal() {{ {shlex.join(PREICTAL)} "$@" {shlex.join(ports.flags)}; }}',
        f'dask() {{ {shlex.quote(sys.executable)} -m dask "$@"; }}',
        'curl() { command curl --fail --noproxy "*" "$@"; }',
    ]
    return ["bash", "-eo", "pipefail", "-c", "\n".join([*functions, line])]


def _lines(code):
    lines = (
        re.sub(r"(^|\s)#.*", "", line).strip() for line in code.replace("\\\n", " ").split("\n")
    )
    return list(filter(None, lines))


def _parse_only(words):
    """What cannot run here must still name a command and its flags rightly."""
    if words[0] == "preictal":
        ends = [index for index, word in enumerate(words) if word in ("|", ">", "&")]
        command = typer.main.get_command(build_app()).commands[words[1]]
        command.make_context(words[1], words[2 : min(ends, default=None)])


def _so_far(subscribe, ports, endpoint=None, **options):
    """The journal's events up to the first alarm, as a loop over a subscription never ends."""
    with subscribe(endpoint or ports.endpoint, **options | {"after_seq": 0}) as events:
        for event in events:
            yield event
            if event.type == "alarm":
                return


def _at(monitor, ports, *arguments, settings=None, **options):
    return monitor(*arguments, settings=ports.settings | (settings or {}), **options)
