import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from preictal.signal.filtering.sections import butterworth, filter_loop, notch, public_loop

NOISE = np.random.default_rng(0).normal(0, 30, (3, 2000))


@pytest.mark.parametrize("rate_hz", [125, 256, 5000])
@pytest.mark.parametrize(("order", "cutoff_hz", "kind"), [(2, 0.5, "high"), (4, 45, "low")])
def test_the_designs_are_scipys(order, cutoff_hz, kind, rate_hz):
    ours = butterworth(order, cutoff_hz, rate_hz, kind == "high")
    theirs = signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
    assert_allclose(signal.sosfilt(ours, NOISE), signal.sosfilt(theirs, NOISE), atol=1e-7)
    assert_allclose(notch(50, 25, rate_hz), np.hstack(signal.iirnotch(50, 25, rate_hz)), atol=1e-14)


@pytest.mark.parametrize("loop", [filter_loop(), public_loop], ids=["alone", "public"])
def test_the_loop_carries_its_state_from_chunk_to_chunk(loop):
    sos, state = butterworth(4, 45, 256), np.zeros((3, 2, 2))
    parts = [part.copy() for part in np.split(NOISE, [1, 700], axis=1)]
    for part in parts:
        loop(sos, part, state)
    assert_array_equal(np.hstack(parts), signal.sosfilt(sos, NOISE))


def test_filtering_leaves_scipy_signal_unloaded_and_loadable():
    code = """
import sys, preictal.signal.windows
from preictal.signal.filtering.sections import filter_loop
filter_loop()
assert not {"scipy.signal", "scipy.fft", "scipy.stats"} & set(sys.modules)
from scipy.signal import sosfilt
assert sosfilt([[2, 0, 0, 1, 0, 0]], [3.0]) == 6
"""
    subprocess.run([sys.executable, "-c", code], check=True)
