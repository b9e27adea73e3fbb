"""A process that plays real EEG on many LSL outlets, as amplifiers would: `outlets BEDS BLOCK`.

It starts once any outlet has a consumer, and prints the monotonic time at which it began to
send each second's last block.
"""

import itertools
import sys
import time

import numpy as np
import pylsl

from benchmarks.eeg import RATE_HZ, load_eeg
from benchmarks.rig import CHANNELS


def main(n_beds, block):
    signal = np.ascontiguousarray(load_eeg(len(CHANNELS), 600)[0].T)
    outlets = []
    for bed in range(n_beds):
        info = pylsl.StreamInfo(f"bed-{bed}", "EEG", len(CHANNELS), RATE_HZ, "float32", f"b{bed}")
        info.set_channel_labels(list(CHANNELS))
        info.set_channel_units("microvolts")
        outlets.append(pylsl.StreamOutlet(info, max_buffered=10))
    print("ready", flush=True)
    deadline = time.monotonic() + 120
    while not any(outlet.have_consumers() for outlet in outlets) and time.monotonic() < deadline:
        time.sleep(0.05)
    start = time.monotonic()
    for sent in itertools.count(block, block):
        time.sleep(max(0, start + sent / RATE_HZ - time.monotonic()))
        now = time.monotonic()
        for bed, outlet in enumerate(outlets):
            at = (sent + 7 * bed * block) % len(signal)
            outlet.push_chunk(signal[at : at + block], start + sent / RATE_HZ)
        if sent % RATE_HZ == 0:
            print(sent // RATE_HZ, now, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
