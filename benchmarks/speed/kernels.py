"""The feature kernels against kymatio and antropy: the same EEG, one thread, the same run.

python -m benchmarks.speed.kernels [--avx2]
"""

import argparse
import itertools
import os
import platform
import re
import statistics
import subprocess
import sys
import time
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.eeg import RATE_HZ, load_eeg
from preictal.features import LSDL, BandPower, Scattering, ScatteringStream, sample_entropy
from preictal.features.base import WindowLayout
from preictal.features.compiler.simd import LANES
from preictal.features.scattering.plan import SLOTS, make_plan
from preictal.signal.types import Window

CHANNELS = 23
COUNTS = 1, 4, 8, 16, CHANNELS, 230
J, Q = 8, (8, 1)
BLOCK_S = 240
"""With kymatio's padding this just fills an FFT of 2**16, which is its best case."""
SUB_WINDOW = 5 * RATE_HZ

AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+sse4.2",
    "OPENBLAS_CORETYPE": "Haswell",
}


def race(rounds, typical=statistics.median, **runners):
    """Typical processor seconds of each runner. They take turns, so noise hits all alike."""
    times = {name: [] for name in runners}
    for _ in range(rounds + 1):
        for name, run in runners.items():
            start = time.process_time()
            run()
            times[name].append(time.process_time() - start)
    return {name: typical(values[1:]) for name, values in times.items()}


def compare(measure, ours_s, peer_s):
    print(f"{measure:<62}{ours_s * 1e3:>9.3f}{peer_s * 1e3:>10.2f}{peer_s / ours_s:>8.0f}x")


def stream_seconds(x):
    stream = ScatteringStream(len(x), J, Q)
    return [stream.push(x[:, at : at + RATE_HZ]) for at in range(0, x.shape[1], RATE_HZ)]


def scattering(x):
    """Returns our seconds per second of signal, and the worst error of any path."""
    from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D

    recent = x[:, : 32 * RATE_HZ]
    block, window = (ScatteringNumPy1D(J, signal.shape[1], Q) for signal in (x, recent))
    runners = {
        "ours": lambda: stream_seconds(x),
        "block": lambda: block(x),
        "window": lambda: window(recent),
    }
    if find_spec("torch"):
        import torch
        from kymatio.scattering1d.frontend.torch_frontend import ScatteringTorch1D

        torch.set_num_threads(1)
        network, tensor = ScatteringTorch1D(J, x.shape[1], Q), torch.from_numpy(x)
        runners["torch"] = torch.inference_mode()(lambda: network(tensor))

    times = race(3, **runners)
    ours = times["ours"] / BLOCK_S
    print("ScatteringStream in 1 s chunks, per second of signal, against")
    compare(f"  kymatio NumPy in {BLOCK_S} s blocks", ours, times["block"] / BLOCK_S)
    compare("  kymatio NumPy recomputing 32 s each second", ours, times["window"])
    if "torch" in times:
        compare(f"  kymatio PyTorch in {BLOCK_S} s blocks", ours, times["torch"] / BLOCK_S)
    else:
        print("  kymatio PyTorch: not installed")

    frames = np.concatenate(stream_seconds(x[:4]), axis=2)
    exact = block(x[:4].astype(np.float64))[..., 21 : frames.shape[2]]
    errors = np.linalg.norm(frames[..., 21:] - exact, axis=2) / np.linalg.norm(exact, axis=2)
    return ours, errors.max()


def complexity(x):
    """Returns the worst differences from the peers' sample entropy and LSDL features."""
    import antropy

    from tests.support.maths.kernels import plain_lsdl

    # Several sub-windows, or the branch predictor would learn the one.
    spans = np.concatenate(np.split(x[:, : 4 * SUB_WINDOW], 4, axis=1))
    doubles = spans.astype(np.float64)
    lsdl = LSDL("lower1", rate_hz=RATE_HZ)
    runners = {
        "entropy": lambda: sample_entropy(doubles),
        "antropy": lambda: [antropy.sample_entropy(row) for row in doubles],
        "lsdl": lambda: lsdl.transform(spans.reshape(4, CHANNELS, -1)).reshape(len(spans), -1),
        "plain": lambda: [
            plain_lsdl(row[np.abs(row) <= np.abs(row).max() / 2], SUB_WINDOW, RATE_HZ)
            for row in doubles
        ],
    }
    times = {name: seconds / len(spans) for name, seconds in race(7, **runners).items()}
    print(f"One channel of {SUB_WINDOW} samples")
    compare("  sample entropy against antropy", times["entropy"], times["antropy"])
    compare("  LSDL (region lower1) against NumPy and antropy", times["lsdl"], times["plain"])
    values = {name: np.array(run()) for name, run in runners.items()}
    return (
        np.abs(values["entropy"] - values["antropy"]).max(),
        (np.abs(values["lsdl"] - values["plain"]) / np.abs(values["plain"]).max(axis=0)).max(),
    )


def arithmetic(seconds_per_frame):
    size = 1536
    matrix = np.ones((size, size), np.float32)
    sgemm = size**3 / race(7, sgemm=lambda: matrix @ matrix)["sgemm"]
    blas = ", ".join(sorted({pool.get("architecture") or "" for pool in threadpool_info()} - {""}))
    steps = make_plan(J, Q).steps
    reach, single = steps["reach"], 2 * steps["reach"] + 1
    per_row = [0, 0, (reach + 3) // 2, single, single + 2 * steps["reach2"] + 1, SLOTS]
    per_channel = int(steps["rows"] @ np.choose(steps["kind"], per_row))
    print(f"\nsgemm ({blas or 'unknown'} kernel): {sgemm / 1e9:.0f} G multiply-adds/s")
    rate = per_channel * CHANNELS / seconds_per_frame
    print(f"scattering: {rate / 1e9:.0f} G multiply-adds/s, {rate / sgemm:.0%} of sgemm")


def vector_instructions():
    """Returns whether every hot loop has some."""
    from preictal.features.entropy import kernels as sampen_kernels
    from preictal.features.lsdl import kernels as lsdl_kernels
    from preictal.features.scattering import kernels as scattering_kernels

    floats, doubles, ranks = numba.float32[::1], numba.float64[::1], numba.uint16[::1]
    n, placed = numba.intp, numba.types.UniTuple(numba.intp, 3)
    split = floats, numba.int32[::1], n
    hot = {
        scattering_kernels.wavelet: (*split, n, n, floats, placed),
        scattering_kernels.wavelet_pair: (*split, n, n, floats, numba.types.UniTuple(placed, 2)),
        scattering_kernels.halve: (*split, n, floats, placed),
        scattering_kernels.average: (floats, n, n, n, n, floats, n, floats, n, n),
        sampen_kernels.count_matches: (ranks, ranks, numba.uint16[:, ::1], n, n),
        lsdl_kernels.step_sums: (doubles,),
        lsdl_kernels.autocovariance: (doubles, numba.float64, n),
        lsdl_kernels.curve_length: (doubles, n),
    }
    packed = r"^\s*(?:v(?:f?n?m?add|sub|mul|pcmp|psub)\w*\s.*%([yz]mm)|(?:fml|f?add|f?sub).*(v)\d)"
    print("\nVector arithmetic in the machine code")
    counts = []
    for kernel, signature in hot.items():
        # Numba cannot show code that it loaded from its cache.
        fresh = numba.jit(signature, **kernel.targetoptions)(kernel.py_func)
        code = fresh.inspect_asm(fresh.signatures[0])
        found = ["".join(groups) for groups in re.findall(packed, code, re.MULTILINE)]
        print(f"  {kernel.__name__:<16}{len(found):>4} on {', '.join(sorted(set(found))) or '-'}")
        counts.append(len(found))
    return all(counts)


def slide(feature_set, x, hop_s):
    """A function that computes the next 30 s window of x each time it is called."""
    layout = WindowLayout(tuple(map(str, range(len(x)))), RATE_HZ, 30 * RATE_HZ)
    extractor = feature_set.extractor(layout)
    span, quality = extractor.lead_in + layout.window_samples, np.zeros(len(x), np.uint8)
    ends = itertools.count(60 * RATE_HZ, hop_s * RATE_HZ)

    def step():
        end = next(ends)
        return extractor(Window(x[:, end - span : end], RATE_HZ, 0.0, end, quality))

    return step


def scaling(hop_s, rounds=30):
    """The default voters' extractors, which keep the overlap from one window to the next."""
    sets = {"scattering": Scattering(), "LSDL": LSDL(), "band power": BandPower()}
    x = load_eeg(max(COUNTS), 60 + hop_s * rounds)[0]
    runners = {
        f"{name} {count}": slide(feature_set, x[:count], hop_s)
        for count in COUNTS
        for name, feature_set in sets.items()
    }
    # With a short hop, only every fifth window has a new part for LSDL.
    times = race(rounds, statistics.median if hop_s == 5 else statistics.mean, **runners)
    costs = {n: [times[f"{name} {n}"] * 1e6 / (n * hop_s) for name in sets] for n in COUNTS}
    title = f"µs per channel and second, hop {hop_s} s"
    print(f"\n{title:<36}" + "".join(f"{name:>12}" for name in (*sets, "all", "against 23")))
    for count, each in costs.items():
        cells = "".join(f"{cost:>12.1f}" for cost in (*each, sum(each)))
        print(f"  {f'{count} channels':<34}{cells}{sum(each) / sum(costs[CHANNELS]):>12.2f}")


def processor():
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.processor() or platform.machine()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--avx2", action="store_true", help="limit our kernels and sgemm to AVX2")
    parser.add_argument("--prepared", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.prepared:
        # Numba and OpenBLAS choose their instructions as they load, so this takes a new process.
        # A forced OpenBLAS kernel would flatter our share of sgemm.
        settings = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
        settings |= {"OMP_NUM_THREADS": "1", **(AVX2 if options.avx2 else {})}
        command = [sys.executable, "-m", "benchmarks.speed.kernels", "--prepared"]
        return subprocess.run(command, env=settings).returncode

    threadpool_limits(1)
    x, origin = load_eeg(CHANNELS, BLOCK_S)
    libraries = ", ".join(f"{p} {version(p)}" for p in ("numba", "numpy", "kymatio", "antropy"))
    print(f"{processor()}, one thread, {32 * LANES}-bit vectors; {libraries}")
    print(f"{origin}, {CHANNELS} channels, {RATE_HZ} Hz, J={J}, Q={Q}")
    print(f"\n{'Medians of processor time':<62}{'ours, ms':>9}{'peer, ms':>10}{'ratio':>9}")
    seconds_per_frame, path_error = scattering(x)
    entropy_error, lsdl_error = complexity(x)
    print(
        f"Worst difference from the peer: scattering path {path_error:.1e} (relative L2), "
        f"sample entropy {entropy_error:.1e}, LSDL {lsdl_error:.1e} (relative)"
    )
    arithmetic(seconds_per_frame)
    vectorised = vector_instructions()
    scaling(hop_s=5)
    scaling(hop_s=1)
    return 0 if vectorised and max(path_error, entropy_error, lsdl_error) < 1e-3 else 1


if __name__ == "__main__":
    sys.exit(main())
