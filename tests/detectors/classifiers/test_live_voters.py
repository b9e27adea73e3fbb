"""The published methods' classifiers, from `train` through a model file into `monitor`."""

import numpy as np

from preictal.detectors.detector import Detector
from preictal.detectors.model.model import load_model
from preictal.recordings.open import open_recording
from preictal.recordings.windows import record_windows
from preictal.replay.simulation.case_folder import write_patient
from tests.support.common import run_here
from tests.support.live import QUICK_CONFIG, Monitor, quick_patient

VOTERS = {"lcp+knn": "KNN", "bandpower+relieff+anfis": "ANFIS"}


def offline_shares(model, folder):
    extractors, detector = model.extractors(), Detector(model)
    lead_in = max(extractor.lead_in for extractor in extractors)
    (record,) = open_recording(folder).records
    return [
        detector.step(w.elapsed_s, [extract(w) for extract in extractors], w.quality).channel_shares
        for w in record_windows(record, model.conditions, lead_in)
    ]


def test_an_lcp_knn_voter_and_an_anfis_voter_run_in_the_monitor(tmp_path):
    early, later, path, config = (tmp_path / n for n in ("early", "later", "m.model", "c.toml"))
    write_patient(early, quick_patient(hours=0.75, onsets_s=(1200, 2500)))
    write_patient(later, quick_patient(hours=0.2, onsets_s=(660,), name="later"))
    voters = f"[detector]\nfeatures = {list(VOTERS)}\n"
    config.write_text(QUICK_CONFIG.replace("hop_s = 2", "hop_s = 5") + voters)
    run_here("train", early, "-o", path, "--config", config)

    with Monitor(tmp_path, "--source", later, "--model", path, "--speed", "max") as monitor:
        assert monitor.wait() == 0

    model, scores = load_model(path), monitor.of("score")
    assert {v.name: type(v.classifier.classifier_).__name__ for v in model.voters} == VOTERS
    assert [score["channel_shares"] for score in scores] == offline_shares(model, later)
    for name in VOTERS:
        calm, preictal = (
            np.mean([s["voters"][name] for s in scores if s["voters"] and a < s["elapsed_s"] < b])
            for a, b in ((0, 380), (450, 630))
        )
        assert calm < 0.5 < preictal, name
