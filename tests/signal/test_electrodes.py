import numpy as np
import pytest

from preictal.signal.conditions import Conditions
from preictal.signal.electrodes import ElectrodeWatch
from preictal.signal.types import Chunk, Quality
from preictal.signal.windows import WindowCutter

LABELS = ("Fp1", "C3", "P7", "O1", "Cz")
RING = ("FP1-C3", "C3-O1", "FP1-P7", "P7-O1")
TIMES_S = np.arange(1000) / 250
HUM = 400 * np.sin(2 * np.pi * 50 * TIMES_S)
RAIL = np.full(1000, 187_500)


def blamed(labels, channels, common=0, **spoiled):
    data = np.random.default_rng(0).normal(0, 10, (len(labels), 1000)) + common
    for row, label in enumerate(labels):
        for name in set(label.split("-")) & set(spoiled):
            data[row] = spoiled[name]
    conditions = Conditions(channels, 250)
    cutter, watch = WindowCutter(conditions), ElectrodeWatch(conditions, labels)
    for start in range(0, 1000, 50):
        chunk = Chunk(data[:, start : start + 50].astype(np.float32), labels, 250, 0.0, start)
        cutter.push(chunk)
        watch.push(chunk)
    return {name: grade for name, grade in watch.grades(cutter.recent_quality()).items() if grade}


@pytest.mark.parametrize(
    ("spoiled", "expected"),
    [
        ({}, {}),
        ({"C3": RAIL}, {"C3": Quality.RAILED}),
        ({"O1": HUM}, {"O1": Quality.MAINS}),
        ({"Cz": RAIL}, {}),  # No channel uses it.
        ({"Fp1": RAIL, "O1": 0 * RAIL}, {"FP1": Quality.RAILED, "O1": Quality.FLAT}),
    ],
)
def test_the_electrode_is_named_and_its_neighbours_are_not(spoiled, expected):
    assert blamed(LABELS, RING, **spoiled) == expected


def test_hum_that_cancels_in_the_pairs_blames_nobody():
    assert blamed(LABELS, RING, common=HUM, C3=RAIL) == {"C3": Quality.RAILED}


def test_a_source_of_pairs_blames_what_the_bad_pairs_share():
    pairs = ("FZ-CZ", "CZ-PZ", "F3-C3", "C3-P3")
    assert blamed(pairs, pairs, CZ=HUM) == {"CZ": Quality.MAINS}
    assert blamed(pairs, pairs, F3=HUM) == {"F3": Quality.MAINS}
