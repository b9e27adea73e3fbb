"""The live system through all its processes: 23 channels at 256 Hz, the default configuration.

python -m benchmarks.speed.pipeline [start] [replay] [latency] [beds] [--beds N ...] [--seconds S]
"""

import argparse
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from statistics import median

import numpy as np
import zmq

from benchmarks import rig
from benchmarks.eeg import RATE_HZ, load_eeg
from benchmarks.speed.kernels import processor
from tests.support.common import run, wait_until
from tests.support.live import Monitor


def start(folder, model, options):
    def timed(action):
        began = time.monotonic()
        action()
        return time.monotonic() - began

    helps = [timed(lambda: run("--help")) for _ in range(9)]
    print(f"preictal --help: {median(helps):.2f} s")
    rig.real_edf(folder / "start.edf", 120)
    firsts, readies = [], []
    for attempt in range(5):
        began = time.monotonic()
        arguments = ("--source", folder / "start.edf", "--model", model)
        with Monitor(folder / f"start-{attempt}", *arguments, dashboard=True) as monitor:
            monitor.wait_for("status")
            firsts.append(time.monotonic() - began)
            monitor.wait_for("status", health="ok")
            readies.append(time.monotonic() - began)
    print(f"start to the first status: {median(firsts):.2f} s; to ready: {median(readies):.2f} s")


def replay(folder, model, options):
    plain = plain_loop()
    print(f"plain loop of kymatio, antropy and scikit-learn, one core: {plain:.1f}x real time")
    for hours, hop_s in (0.5, 5), (5, 5), (0.5, 1):
        path = folder / f"{hours}.edf"
        origin = rig.real_edf(path, 3600 * hours)
        speeds = []
        for _ in range(3):
            arguments = ("--source", path, "--model", model, "--set", f"window.hop_s={hop_s}")
            began = time.monotonic()
            with Monitor(
                folder / "replay", *arguments, "--speed", "max", dashboard=True
            ) as monitor:
                monitor.wait_for("score")
                scoring = time.monotonic()
                # Polling the events would take a share of the two cores.
                assert monitor.wait() == 0
            assert len(monitor.of("score")) == (3600 * hours - 30) // hop_s + 1
            speeds.append([3600 * hours / (time.monotonic() - since) for since in (began, scoring)])
        whole, steady = np.median(speeds, axis=0)
        print(
            f"replay of {hours:g} h of {origin}, hop {hop_s} s: {steady:.0f}x real time from the "
            f"first score ({steady / plain:.0f}x the plain loop), {whole:.0f}x with start-up"
        )


def plain_loop(n_windows=5):
    """Times real time, for what a researcher would write in an afternoon."""
    from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
    from scipy.signal import butter, sosfilt, welch
    from sklearn.svm import LinearSVC

    from tests.support.kernels import plain_lsdl

    scattering = ScatteringNumPy1D(8, 30 * RATE_HZ, (8, 1))
    highpass = butter(2, 0.5, "highpass", fs=RATE_HZ, output="sos")

    def features(window):
        x = sosfilt(highpass, window)
        frequencies, power = welch(x, RATE_HZ, nperseg=512)
        bands = np.add.reduceat(power, np.searchsorted(frequencies, [0.5, 4, 8, 13, 30]), axis=1)
        parts = x.reshape(-1, 5 * RATE_HZ)
        lsdl = [plain_lsdl(p[np.abs(p) <= np.abs(p).max() / 2], len(p), RATE_HZ) for p in parts]
        return (
            np.log(np.abs(scattering(x)[:, 1:]) + 1e-6).mean(axis=2),
            np.reshape(lsdl, (len(x), 6, -1)).mean(axis=1),
            np.log(bands / bands.sum(axis=1, keepdims=True)),
        )

    signal = load_eeg(len(rig.CHANNELS), 30 + 5 * n_windows)[0]
    first = features(signal[:, : 30 * RATE_HZ])
    voters = [LinearSVC(dual=False).fit(rows, np.arange(len(rows)) % 2) for rows in first]
    times = []
    for at in range(0, 5 * n_windows * RATE_HZ, 5 * RATE_HZ):
        began = time.process_time()
        for voter, rows in zip(voters, features(signal[:, at : at + 30 * RATE_HZ]), strict=True):
            voter.predict(rows)
        times.append(time.process_time() - began)
    return 5 / median(times)


@contextmanager
def outlets(n_beds, block):
    """Yields, by second of signal, when its last sample was sent."""
    command = [sys.executable, "-m", "benchmarks.speed.outlets", str(n_beds), str(block)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        sent = {}
        lines = (line.split() for line in process.stdout)
        reader = threading.Thread(target=sent.update, args=[((int(s), float(t)) for s, t in lines)])
        reader.start()
        try:
            yield sent
        finally:
            process.kill()
            reader.join()


def latency(folder, model, options):
    arguments = ("--source", "lsl:bed-0", "--model", model, "--set", "window.hop_s=1")
    with (
        outlets(1, block=8) as sent,
        Monitor(folder / "latency", *arguments, dashboard=True) as monitor,
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
    ):
        subscriber.subscribe("score")
        subscriber.rcvtimeo = 120_000
        subscriber.connect(monitor.endpoint)
        heard = []
        for _ in range(options.seconds):
            body = subscriber.recv_multipart()[1]
            heard.append((time.monotonic(), json.loads(body)["elapsed_s"]))
        memory, first_s = rig.pss_mb(monitor), monitor.of("score")[0]["elapsed_s"]
    delays = [1000 * (at - sent[30 + round(elapsed_s - first_s)]) for at, elapsed_s in heard]
    p50, p99, worst = np.percentile(delays, [50, 99, 100])
    print(
        f"last sample sent over LSL to the score at a subscriber, hop 1 s, {len(delays)} windows: "
        f"median {p50:.1f} ms, p99 {p99:.1f} ms, worst {worst:.1f} ms"
    )
    print(f"memory of one bed: {sum(memory.values()):.0f} MB PSS ({rig.listing(memory, '.0f')})")


def beds(folder, model, options):
    for n_beds in options.beds:
        (config := folder / "ward.toml").write_text(
            f"[source]\nconnect_timeout_s = 60\n[monitor]\nbeds_per_process = {-(-n_beds // 2)}\n"
            + "".join(
                f"[[beds]]\nname = 'bed-{bed}'\nsource = 'lsl:bed-{bed}'\nmodel = '{model}'\n"
                for bed in range(n_beds)
            )
        )
        with (
            outlets(n_beds, block=32) as sent,
            Monitor(folder / f"ward-{n_beds}", "--config", config, dashboard=True) as monitor,
        ):
            wait_until(lambda sent=sent: len(sent) > 25, 240)
            before, since = rig.cpu_s(monitor), len(monitor.events)
            time.sleep(options.seconds)
            used = {
                k: (v - before.get(k, 0)) / options.seconds for k, v in rig.cpu_s(monitor).items()
            }
            memory, events = sum(rig.pss_mb(monitor).values()), monitor.events[since:]
        statuses = [event for event in events if event["type"] == "status"]
        last = {status["stream"]: status for status in statuses}.values()
        scored = {event["stream"] for event in events if event["type"] == "score"}
        # The clips hold seizures, whose amplitude and muscle rightly fail the electrode check.
        faults = sum(e["type"] == "fault" and e["id"] != "electrodes" for e in events)
        print(
            f"{n_beds} LSL beds for {options.seconds} s: {len(scored)} scored, "
            f"{sum(status['skipped_windows'] for status in last)} windows skipped, "
            f"{sum(status['lost_samples'] for status in last)} samples lost, {faults} faults, "
            f"worst lag {max(status['lag_s'] for status in statuses):.2f} s, {memory:.0f} MB PSS, "
            f"{sum(used.values()):.2f} cores ({rig.listing(used, '.2f')})"
        )


def main():
    parts = {part.__name__: part for part in (start, replay, latency, beds)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--beds", type=int, nargs="+", default=[50])
    parser.add_argument("--seconds", type=int, default=120, help="of latency and of beds")
    options = parser.parse_args()
    print(f"{processor()}, {os.cpu_count()} cores")
    with rig.scratch(max(options.beds)) as folder:
        model = rig.default_model(folder)
        for name in options.parts or parts:
            with rig.stolen_time():
                parts[name](folder, model, options)


if __name__ == "__main__":
    main()
