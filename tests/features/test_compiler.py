"""When kernels are compiled, where they are kept, and that the processor does not matter."""

import os
import platform
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numba.core import event

from preictal.features import LSDL, BandPower, Scattering, ScatteringStream, sample_entropy
from preictal.features.base import WindowLayout
from tests.support.maths.kernels import brown_noise, window_of


def python(code, folder, **settings):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    result = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env={**inherited, **settings},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_making_extractors_loads_no_heavy_library(tmp_path):
    code = """
import sys
from preictal.features import LSDL, BandPower, Scattering, ScatteringStream, sample_entropy
from preictal.features.base import WindowLayout
for feature_set in Scattering(), BandPower(), *LSDL().candidates():
    feature_set.extractor(WindowLayout(("a",), 256.0, 7680))
print({"numba", "scipy", "kymatio", "sklearn"} & set(sys.modules))
"""
    assert python(code, tmp_path) == "set()"


def test_compiled_kernels_run_without_scipys_blas(tmp_path):
    code = """
import sys
import numpy as np
from preictal.features import LSDL, Scattering
x = np.load("x.npy")
np.save("rows.npy", np.hstack([Scattering().transform(x), LSDL().transform(x)]))
print("scipy.linalg" in sys.modules)
"""
    np.save(tmp_path / "x.npy", x := brown_noise(2, 1024))
    rows = np.hstack([Scattering().transform(x), LSDL().transform(x)])
    assert python(code, tmp_path, NUMBA_CACHE_DIR=os.environ.get("NUMBA_CACHE_DIR", "")) == "False"
    np.testing.assert_array_equal(np.load(tmp_path / "rows.npy"), rows)


def test_nothing_compiles_after_one_window():
    x = brown_noise(23, 9000)
    sets = [Scattering(), LSDL(), BandPower()]
    for feature_set in sets:
        feature_set.transform(x[np.newaxis, :2, :7680])
    sample_entropy(x[0, :99])

    with event.install_recorder("numba:compiler_lock") as recorder:
        for feature_set in *sets, LSDL("upper3", zero_fill=True), Scattering(4, 2):
            for n_channels in 1, 23:
                extractor = feature_set.extractor(WindowLayout(("a",) * n_channels, 125, 3750))
                for end in 3750, 3750, 3751, 3878, 9000:
                    window = window_of(x[:n_channels], end, extractor.lead_in + 3750, 125)
                    extractor(window)
                    data = np.asfortranarray(window.data)
                    extractor(replace(window, data=data, segment_start_s=end))
        stream = ScatteringStream(23)
        for chunk in x[:, :0], x[:, :1], x[:, ::3], window.data, x.astype(int):
            stream.push(chunk)
            sample_entropy(chunk[:2], np.int32(3), 1)
    assert not recorder.buffer


@pytest.mark.parametrize("writable", [True, False])
def test_a_second_process_loads_the_kernel_from_disk(tmp_path, writable):
    (tmp_path / "double.py").write_text(
        "from preictal.features.compiler.jit import kernel\n@kernel\ndef double(x): return 2 * x\n"
    )
    if not writable:
        # Permissions would not stop root, but a file in the folder's place stops everyone.
        (tmp_path / "__pycache__").touch()
    code = "from double import double as f; print(f(4), len(f.stats.cache_hits))"
    cache = tmp_path / "cache"
    outputs = [python(code, tmp_path, PREICTAL_CACHE_DIR=str(cache)) for _ in range(2)]
    assert outputs == ["8 0", "8 1"]

    (index,) = (tmp_path / "__pycache__" if writable else cache).rglob("*.nbi")
    if writable:
        index.write_bytes(b"")  # as a power cut can leave it
        assert python(code, tmp_path) == "8 0"


def test_the_narrowest_vectors_give_the_same_values(tmp_path):
    x = brown_noise(7, 1024)
    np.save(tmp_path / "x.npy", x)
    code = """
import numpy as np
from preictal.features import ScatteringStream
from preictal.features import sample_entropy
from preictal.features.compiler import simd
x = np.load("x.npy")
np.savez("out.npz", ScatteringStream(7, J=5).push(x), sample_entropy(x))
print(simd.LANES)
"""
    baseline = "x86-64" if platform.machine() in ("x86_64", "AMD64") else "generic"
    assert python(code, tmp_path, NUMBA_CPU_NAME=baseline, NUMBA_CPU_FEATURES="") == "4"
    with np.load(tmp_path / "out.npz") as narrow:
        frames, entropies = narrow.values()
    np.testing.assert_allclose(frames[:, 1:], ScatteringStream(7, J=5).push(x)[:, 1:], rtol=1e-4)
    np.testing.assert_allclose(entropies, sample_entropy(x), rtol=1e-12)
