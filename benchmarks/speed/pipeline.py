"""The live system through all its processes: 23 channels at 256 Hz, the default configuration.

python -m benchmarks.speed.pipeline [start] [replay] [latency] [beds] [hosts] [--against CHECKOUT]

`hosts` runs only when named, on Linux, with `unshare --net --map-root-user` before the command.
"""

import argparse
import json
import os
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import zmq

from benchmarks import rig
from benchmarks.eeg import RATE_HZ, load_eeg
from benchmarks.speed.kernels import processor
from tests.support.common import PREICTAL, free_port, run


def start(folder, code, options):
    def timed(action):
        began = time.monotonic()
        action()
        return time.monotonic() - began

    helps = [timed(lambda: run("--help", **code.options)) for _ in range(9)]
    print(f"preictal --help: {median(helps):.2f} s")
    rig.real_edf(folder / "start.edf", 120)
    firsts, readies = [], []
    for _ in range(options.runs):
        began = time.monotonic()
        arguments = ("--source", folder / "start.edf", "--model", code.model)
        with code.monitor(folder, *arguments) as monitor:
            monitor.wait_for("status")
            firsts.append(time.monotonic() - began)
            monitor.wait_for("status", health="ok")
            readies.append(time.monotonic() - began)
    print(f"start to the first status: {median(firsts):.2f} s; to ready: {median(readies):.2f} s")


def replay(folder, code, options):
    plain = plain_loop()
    print(f"plain loop of kymatio, antropy and scikit-learn, one core: {plain:.1f}x real time")
    for hours, hop_s in (2, 5), (0.5, 1):
        path = folder / f"{hours}.edf"
        origin = rig.real_edf(path, 3600 * hours)
        speeds = []
        for _ in range(options.runs):
            arguments = ("--source", path, "--model", code.model, "--set", f"window.hop_s={hop_s}")
            began = time.monotonic()
            with code.monitor(folder, *arguments, "--speed", "max") as monitor:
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

    from tests.support.maths.kernels import plain_lsdl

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
    """Yields the sender, and by second of signal, when its last sample was sent."""
    command = [sys.executable, "-m", "benchmarks.speed.outlets", str(n_beds), str(block)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        sent = {}
        lines = (line.split() for line in process.stdout)
        reader = threading.Thread(target=sent.update, args=[((int(s), float(t)) for s, t in lines)])
        reader.start()
        try:
            yield psutil.Process(process.pid), sent
        finally:
            process.kill()
            reader.join()


def latency(folder, code, options):
    arguments = ("--source", "lsl:bed-0", "--model", code.model, "--set", "window.hop_s=1")
    with (
        outlets(1, block=8) as (_, sent),
        code.monitor(folder, *arguments) as monitor,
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


def beds(folder, code, options):
    sizes = []
    for n_beds in options.beds:
        with (
            outlets(n_beds, block=32) as (sender, _),
            code.monitor(folder, "--config", ward(folder, code, n_beds)) as monitor,
        ):
            sizes.append((n_beds, measure_ward(monitor, sender, n_beds, options)))
    if len(sizes) > 1:
        print(f"memory of each further bed: {np.polyfit(*zip(*sizes, strict=True), 1)[0]:.1f} MB")


def hosts(folder, code, options):
    """As `beds`, with two workers that join by key from a second network namespace."""
    if list(psutil.net_if_stats()) != ["lo"]:
        sys.exit("hosts needs a network of its own: run it under `unshare --net --map-root-user`.")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    if not (folder / "node.key").exists():
        run("keys", "monitor", "node", "--folder", folder)
    for n_beds in options.beds:
        port = free_port()
        settings = (
            f"remote = ['worker']\nnode_port = {port}\n[security]\n"
            f"key = '{folder}/monitor.key_secret'\nclients = ['{folder}/node.key']\n"
        )
        command = [
            *(*PREICTAL, "node", "worker", f"tcp://{rig.HUB_ADDRESS}:{port}", "--count=2"),
            f"--set=security.key={folder}/node.key_secret",
            f"--set=security.server={folder}/monitor.key",
        ]
        with ExitStack() as stack:
            there = stack.enter_context(rig.second_host())
            sender, _ = stack.enter_context(outlets(n_beds, block=32))
            config = ward(folder, code, n_beds, settings)
            endpoint = f"tcp://{rig.HUB_ADDRESS}:{free_port()}"
            monitor = stack.enter_context(
                code.monitor(folder, "--config", config, endpoint=endpoint)
            )
            node = stack.enter_context(psutil.Popen([*there, *command], **code.options))
            stack.callback(node.terminate)
            measure_ward(monitor, sender, n_beds, options, node)


def ward(folder, code, n_beds, settings=""):
    (config := folder / "ward.toml").write_text(
        f"[source]\nconnect_timeout_s = 60\n[monitor]\nbeds_per_process = {-(-n_beds // 2)}\n"
        + settings
        + "".join(
            f"[[beds]]\nname = 'bed-{bed}'\nsource = 'lsl:bed-{bed}'\nmodel = '{code.model}'\n"
            for bed in range(n_beds)
        )
    )
    return config


def measure_ward(monitor, sender, n_beds, options, node=None):
    """Prints what the beds cost, and returns the memory of the monitor's own processes."""
    began, heard, unscored = time.monotonic(), 0, {f"bed-{bed}" for bed in range(n_beds)}
    while unscored:
        assert time.monotonic() < began + 300, f"{len(unscored)} beds have no score"
        time.sleep(0.5)
        events = monitor.events[heard:]
        heard += len(events)
        unscored -= {event["stream"] for event in events if event["type"] == "score"}
    print(f"{n_beds} LSL beds had all scored after {time.monotonic() - began:.0f} s", flush=True)
    time.sleep(options.warm_up)
    workers = {f"worker-{each.pid}": each for each in (node.children() if node else ())}
    processes = rig.family(monitor) | workers | {"sender": sender}

    def counters():
        cpu_s = rig.by_role({name: sum(each.cpu_times()[:2]) for name, each in processes.items()})
        wire = psutil.net_io_counters(pernic=True).get(rig.WIRE)
        hub_loop = min(processes["hub"].threads())
        others = {"loop": hub_loop.user_time + hub_loop.system_time, "time": time.monotonic()}
        return {**cpu_s, **others, "wire": wire.bytes_sent + wire.bytes_recv if wire else 0}

    before, since = counters(), len(monitor.events)
    time.sleep(options.seconds)
    used = {name: value - before[name] for name, value in counters().items()}
    memory, events = rig.by_role(rig.pss_mb(monitor)), monitor.events[since:]
    seconds = used.pop("time")
    cost = {name: 1000 * value / seconds / n_beds for name, value in used.items()}
    sender_ms, loop_ms, wire_kb = cost.pop("sender"), cost.pop("loop"), cost.pop("wire") / 1e6
    statuses = [event for event in events if event["type"] == "status"]
    last = {status["stream"]: status for status in statuses}.values()
    scored = [event["stream"] for event in events if event["type"] == "score"]
    # The clips hold seizures, whose amplitude and muscle rightly fail the electrode check.
    faults = Counter(e["id"] for e in events if e["type"] == "fault" and e["id"] != "electrodes")
    print(
        f"  in {options.seconds} s: {len(scored)} scores of {len(set(scored))} "
        f"beds, {sum(status['skipped_windows'] for status in last)} windows skipped, "
        f"{sum(status['lost_samples'] for status in last)} samples lost, "
        f"faults: {rig.listing(faults, 'd') or 'none'}, "
        f"worst lag {max(status['lag_s'] for status in statuses):.2f} s\n"
        f"  {sum(cost.values()):.2f} ms per bed and second ({rig.listing(cost, '.2f')}), "
        f"{sum(cost.values()) * n_beds / 1000:.2f} cores\n"
        f"  the hub's loop takes {loop_ms:.3f} ms of that, and the sender {sender_ms:.2f} ms more\n"
        f"  {memory.total():.0f} MB PSS ({rig.listing(memory, '.0f')})"
        + (f"\n  {wire_kb:.1f} kB per bed and second to and from the workers" if node else "")
    )
    return memory.total()


def main():
    parts = {part.__name__: part for part in (start, replay, latency, beds, hosts)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--beds", type=int, nargs="+", default=[50])
    parser.add_argument("--seconds", type=int, default=120, help="of latency, beds and hosts")
    parser.add_argument("--warm-up", type=int, default=2, help="seconds after each bed has scored")
    parser.add_argument("--runs", type=int, default=3, help="of start and replay")
    parser.add_argument("--against", type=Path, help="a checkout to measure in the same run")
    parser.add_argument("--models", type=Path, help="a folder to keep the trained models in")
    options = parser.parse_args()
    print(f"{processor()}, {os.cpu_count()} cores")
    paths = {"this": Path(__file__).parents[2], "other": options.against}
    with rig.scratch(max(options.beds)) as folder:
        checkouts = {
            name: rig.Checkout(path, (options.models or folder).resolve() / name)
            for name, path in paths.items()
            if path
        }
        for part in options.parts or list(parts)[:-1]:
            for name, code in checkouts.items():
                print(f"{part}, {name} checkout:", flush=True)
                with rig.stolen_time():
                    parts[part](folder, code, options)


if __name__ == "__main__":
    main()
