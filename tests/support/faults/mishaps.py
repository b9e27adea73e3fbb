"""Random kills, stalls, losses and full disks, thrown at a real monitor of a real-time replay."""

import json
import random
import signal
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

import numpy as np
import psutil
import zmq

from preictal import InputError
from preictal.alarms.client import request
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.messages import MarkRequest
from preictal.config.load import load_config
from preictal.recordings.contents import Seizure
from preictal.recordings.recorder.annotation_log import read_log
from preictal.replay.player import Faults, Player
from preictal.replay.targets import make_target
from preictal.streamer.clock import SystemClock
from tests.support.common import free_port, wait_until
from tests.support.devices import RATE_HZ, noise, recording_of
from tests.support.faults.disk import small_disk
from tests.support.live import Monitor

HOP_S = 0.5
LABELS = "source.labels=C3,C4,-,-,-,-,-,-"
MISHAPS = ("kill all", "kill hub", "kill child", "stall all", "stall one", "loss", "full disk")
_BRISK = {
    "window": {"length_s": 1, "hop_s": HOP_S},
    "detector": {"features": ["bandpower"]},
    "alarm": {"vote_window_min": 0.025, "threshold": 0.6},
    "timing": {
        "horizon_min": 0,
        "occurrence_min": 0.05,
        "postictal_min": 0.05,
        "lead_gap_min": 0.2,
        "interictal_margin_min": 0.2,
    },
}


def brisk_patient(duration_s, every_s):
    """A rhythm in the last 3 s before each seizure."""
    data, times_s = noise(duration_s * RATE_HZ, 2) / 3, np.arange(duration_s * RATE_HZ) / RATE_HZ
    data += 40 * np.sin(2 * np.pi * 20 * times_s) * (times_s % every_s > every_s - 3)
    seizures = [Seizure(onset_s, 1) for onset_s in range(every_s, duration_s, every_s)]
    return recording_of((0, ("C3", "C4"), RATE_HZ, data), seizures=seizures)


def brisk_model(folder):
    """One whose warnings come and go within seconds."""
    from preictal.detectors.model.model import save_model
    from preictal.evaluation.train import train

    model = train(brisk_patient(400, every_s=60), load_config(settings=_BRISK), jobs=1)
    save_model(model, folder / "brisk.model")
    return folder / "brisk.model"


@contextmanager
def lossy_device(kind, duration_s):
    """Like a real one, it waits for nobody. Yields its address, and an event that loses samples."""
    config = load_config(overrides=[LABELS] * (kind == "cyton"))
    name = f"bed-{free_port()}" if kind == "lsl" else None
    recording = brisk_patient(duration_s, every_s=7)
    playback, outlet = make_target(kind, recording, config, 1, Faults(), name)
    losing, send = threading.Event(), outlet.send
    outlet.send = lambda data, times_s, kept: send(data, times_s, kept & (not losing.is_set()))
    player = Player(playback, outlet, 1, Faults(), wait=False)
    thread = threading.Thread(target=player.run)
    outlet.plug()
    thread.start()
    try:
        yield outlet.address, losing
    finally:
        player.stop.set()
        thread.join()
        outlet.unplug()


def unix(event):
    return datetime.fromisoformat(event["time"]).timestamp()


def family(monitor):
    return [psutil.Process(monitor.process.pid), *monitor.children().values()]


def signal_all(processes, number):
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


@dataclass
class Outcome:
    mishaps: Counter = field(default_factory=Counter)
    alarms: int = 0
    marks: int = 0
    watched_s: float = 0.0
    unwatched_s: float = 0.0
    unscored_s: float = 0.0
    """The longest time without a score that the account calls watched."""
    clock_set_s: float = 0.0
    wrongs: list = field(default_factory=list)


def suffer(folder, model, seed, mixtures, kinds=None):
    """One night of `mixtures`, each of several mishaps that overlap. `kinds` fixes which."""
    rng, kind = random.Random(seed), ("lsl", "cyton")[seed % 2]
    with ExitStack() as stack:
        disk = stack.enter_context(small_disk(folder / f"disk-{seed}"))
        source, losing = stack.enter_context(lossy_device(kind, 120 * (mixtures + 1)))
        options = ["--source", source, "--model", model, "--record", disk.path / "eeg"]
        options += ["--set", "monitor.workers=1", *["--set", LABELS] * (kind == "cyton")]
        night = _Night(stack, disk, losing, options, rng)
        for _ in range(mixtures):
            night.recover()
            night.mix(kinds or rng.choices(MISHAPS, k=rng.randint(2, 4)))
        night.end()
        return night.audit()


class _Night:
    def __init__(self, stack, disk, losing, options, rng):
        self._stack, self._disk, self._losing, self._options = stack, disk, losing, options
        self._rng, self._endpoint = rng, f"tcp://127.0.0.1:{free_port()}"
        self._outcome, self._monitors, self._confirmed, self._asking = Outcome(), [], [], []
        # It only queues what is published, to be read at the end.
        self._subscriber = stack.enter_context(zmq.Context.instance().socket(zmq.SUB))
        self._subscriber.rcvhwm = self._subscriber.linger = 0
        self._subscriber.subscribe(b"")
        self._subscriber.connect(self._endpoint)
        self._clock = SystemClock()
        self._start()
        self._began = unix(self._monitors[0].wait_for("status"))

    def recover(self):
        monitor, since = self._monitors[-1], time.time()

        def watching():
            assert monitor.process.poll() is None, "".join(monitor.messages)
            statuses = monitor.of("status")[-1:]
            return any(s["risk"] != "unknown" and unix(s) > since for s in statuses)

        wait_until(watching, 120)

    def mix(self, kinds):
        self._outcome.mishaps.update(kinds)
        steps = [(self._rng.uniform(0, 4), self._mark()) for _ in range(3)]
        for kind in kinds:
            mishap, at_s = self._mishap(kind), self._rng.uniform(0, 2)
            steps += [(at_s, mishap), (at_s + self._rng.uniform(0.1, 4.5), mishap)]
        began = time.monotonic()
        for at_s, step in sorted(steps, key=lambda step: step[0]):
            time.sleep(max(0, began + at_s - time.monotonic()))
            next(step, None)

    def end(self):
        self.recover()
        for thread in self._asking:
            thread.join()
        monitor = self._monitors[-1]
        for name in "journal", "recorder":
            wait_until(lambda name=name: not _stands(monitor, name), 120)
        with suppress(AssertionError):  # The audit says which are missing.
            wait_until(lambda: set(self._confirmed) <= set(self._recorded_marks()), 30)
        assert monitor.interrupt() == 0, "".join(monitor.messages)
        self._ended = unix(monitor.of("status")[-1])

    def audit(self):
        outcome, published = self._outcome, {}
        while self._subscriber.poll(0):
            event = json.loads(self._subscriber.recv_multipart()[-1])
            published[event["seq"]] = event
        for event in (event for monitor in self._monitors for event in monitor.events):
            if published.setdefault(event["seq"], event) != event:
                outcome.wrongs.append(f"two events have the seq {event['seq']}")
        with JournalReader(self._disk.path / "state") as journal:
            alarms, marks = (journal.read(types=[kind], limit=10**6) for kind in ("alarm", "mark"))
            (spans,) = journal.coverage().values()

        ids = [event["id"] for event in published.values() if event["type"] == "alarm"]
        outcome.alarms, outcome.marks = len(ids), len(self._confirmed)
        for where, expected, found in [
            ("published", ids, ids),
            ("in the journal", ids, [alarm.id for alarm in alarms]),
            ("in the journal", self._confirmed, [mark.note for mark in marks]),
            ("recorded", self._confirmed, self._recorded_marks()),
        ]:
            counts = Counter(found)
            outcome.wrongs += [
                f"{x} is {where} {counts[x]} times" for x in expected if counts[x] != 1
            ]
        for first, second in pairwise(alarms):
            if second.elapsed_s < first.due_until_s - HOP_S:
                outcome.wrongs.append(f"{second.id} was raised while {first.id} stood")
        self._audit_account(spans, [unix(e) for e in published.values() if e["type"] == "score"])
        return outcome

    def _audit_account(self, spans, scored_at):
        outcome = self._outcome
        # Where the machine's own clock is set, the account rightly jumps with it.
        outcome.clock_set_s = abs(self._clock.look())
        jumps_s = sum(abs(later.since - earlier.until) for earlier, later in pairwise(spans))
        if jumps_s > outcome.clock_set_s + 0.01:
            outcome.wrongs.append(f"the account has {jumps_s:.3f} s of holes and overlaps")
        if spans[0].since > self._began + 1 or spans[-1].until < self._ended - 1:
            outcome.wrongs.append("the account does not reach from the start to the stop")
        for span in spans:
            if span.cause:
                outcome.unwatched_s += span.until - span.since
                continue
            outcome.watched_s += span.until - span.since
            inside = sorted(at for at in scored_at if span.since < at < span.until)
            unscored_s = np.diff([span.since, *inside, span.until]).max()
            outcome.unscored_s = max(outcome.unscored_s, unscored_s)
            if unscored_s > HOP_S + 1:
                outcome.wrongs.append(f"{span} has {unscored_s:.1f} s without a score")

    def _recorded_marks(self):
        return [
            each.text.removeprefix("seizure: ") for each in read_log(self._disk.path / "eeg") or ()
        ]

    def _start(self):
        monitor = Monitor(self._disk.path, *self._options, endpoint=self._endpoint)
        self._monitors.append(self._stack.enter_context(monitor))

    def _mark(self):
        def ask(note):
            with suppress(InputError):
                request(self._endpoint, MarkRequest(note=note), timeout_s=3)
                self._confirmed.append(note)

        self._asking.append(threading.Thread(target=ask, args=[f"mark {len(self._asking)}"]))
        self._asking[-1].start()
        yield

    def _mishap(self, kind):
        """Begins at the first `next`, and ends at the second."""
        monitor, draw = self._monitors[-1], self._rng.random()
        processes = family(monitor) if monitor.process.poll() is None else []
        if kind == "loss":
            self._losing.set()
            yield
            self._losing.clear()
        elif kind == "full disk":
            self._disk.fill()
            yield
            self._disk.free()
        elif kind.startswith("stall"):
            chosen = processes if kind == "stall all" else _one_of(processes, draw)
            signal_all(chosen, signal.SIGSTOP)
            yield
            signal_all(chosen, signal.SIGCONT)
        elif kind == "kill child":
            signal_all(_one_of(processes[1:], draw), signal.SIGKILL)
        elif processes:
            signal_all(processes if kind == "kill all" else processes[:1], signal.SIGKILL)
            monitor.process.wait()
            yield
            self._start()


def _stands(monitor, fault_id):
    return [e["type"] for e in monitor.events if e.get("id") == fault_id][-1:] == ["fault"]


def _one_of(processes, draw):
    return processes[int(draw * len(processes)) :][:1]
