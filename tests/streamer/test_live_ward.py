"""Several live beds in one monitor."""

import secrets
import time
from contextlib import closing

import pylsl

from preictal.alarms.client import TraceSubscriber
from preictal.config import Config
from preictal.detectors.detector import Detector
from preictal.detectors.model.model import load_model
from preictal.recordings.open import open_recording
from preictal.recordings.windows import record_windows
from tests.support.common import wait_until
from tests.support.live import CHANNELS, Monitor

RATE_HZ, BLOCK, SECONDS = 128, 16, 14


def offline_shares(model, record, count):
    extractors, detector = model.extractors(), Detector(model)
    lead_in = max(each.lead_in for each in extractors)
    return [
        detector.step(w.elapsed_s, [each(w) for each in extractors], w.quality).channel_shares
        for w in record_windows(record, model.conditions, lead_in, stop=count)
    ]


def test_beds_score_as_offline_beside_others_and_beside_blocked_ones(trained, tmp_path):
    records, tag = open_recording(trained.later, Config().data).records, secrets.token_hex(4)
    played = {"shared": records[0], "neighbour": records[1], "alone": records[0]}
    outlets = {}
    for name in (*played, "mute"):
        info = pylsl.StreamInfo(name + tag, "EEG", len(CHANNELS), RATE_HZ, "float32", name + tag)
        info.set_channel_labels(list(CHANNELS))
        info.set_channel_units("microvolts")
        outlets[name] = pylsl.StreamOutlet(info)
    (config := tmp_path / "ward.toml").write_text(
        "[source]\nconnect_timeout_s = 600\n[monitor]\nbeds_per_process = 4\n"
        + "".join(
            f"[[beds]]\nname = '{name}'\nsource = 'lsl:{name}{tag}'\nmodel = '{trained.model}'\n"
            for name in ("mute", "missing", "shared", "neighbour", "alone")
        )
    )
    data = {name: next(each.chunks(SECONDS * RATE_HZ)).data.T for name, each in played.items()}
    with (
        Monitor(tmp_path, "--config", config) as monitor,
        closing(TraceSubscriber(monitor.endpoint, stream="neighbour")) as traces,
    ):
        watched = set()
        wait_until(lambda: all(outlets[name].have_consumers() for name in played))
        start = time.monotonic()
        for sent in range(BLOCK, SECONDS * RATE_HZ + 1, BLOCK):
            time.sleep(max(0, start + sent / RATE_HZ - time.monotonic()))
            for name, samples in data.items():
                outlets[name].push_chunk(samples[sent - BLOCK : sent], start + sent / RATE_HZ)
            if trace := traces.receive(0):
                watched.add(trace.stream)
        wait_until(lambda: len(monitor.of("score")) == 3 * len(played), 240)
        monitor.wait_for("fault", stream="mute", id="source")

    assert watched == {"neighbour"}
    model = load_model(trained.model)
    for name, record in played.items():
        shares = [score["channel_shares"] for score in monitor.of("score", stream=name)]
        assert shares == offline_shares(model, record, 3)
    assert monitor.of("status", stream="missing")[-1]["cause"].startswith("connecting to")
