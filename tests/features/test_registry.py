import subprocess
import sys

import pytest

from preictal.errors import InputError
from preictal.features.registry import describe, make_feature_set, restore

BUILD_ALL = """
import sys
from preictal.features.base import WindowLayout
from preictal.features.registry import make_feature_set
for steps in (["segment-scattering"], ["wica", "complexity"], ["asr", "lcp"]):
    features = make_feature_set(steps, {"asr": {"calibration": "window"}})
    features.extractor(WindowLayout(tuple("abcd"), 256.0, 7680))
print(*sorted({"numba", "sklearn", "meegkit"} & set(sys.modules)))
"""


def test_building_extractors_loads_nothing_heavy():
    result = subprocess.run([sys.executable, "-c", BUILD_ALL], capture_output=True, text=True)
    assert (result.stdout.strip(), result.stderr) == ("", "")


@pytest.mark.parametrize(
    ("steps", "settings", "message"),
    [
        (["lpc"], {}, "Did you mean lcp"),
        (["wika", "lcp"], {}, "Did you mean wica"),
        (["wica"], {}, "names no feature set"),
        ([], {}, "names no feature set"),
        (["lcp", "lsdl"], {}, "two feature sets"),
        (["lcp"], {"scatering": {}}, "Did you mean scattering"),
        (["lcp"], {"lcp": {"fft_sample": 32}}, "Did you mean fft_samples"),
        (["lcp"], {"lsdl": {"level": 2}}, "Did you mean levels"),
        (["lcp"], {"lcp": {"fft_samples": "many"}}, "features.lcp.fft_samples"),
        (["lcp"], {"lcp": {"fft_samples": 4}}, ">= 16"),
        (["complexity"], {"complexity": {"segment_s": float("nan")}}, "segment_s"),
    ],
)
def test_a_slip_is_named(steps, settings, message):
    with pytest.raises(InputError, match=message):
        make_feature_set(steps, settings)


def test_a_description_keeps_every_steps_settings():
    settings = {"wica": {"threshold": 2}, "segment-scattering": {"Q": [4, 1]}}
    restored = restore(describe(make_feature_set(["wica", "segment-scattering"], settings)))
    assert (restored.cleanings[0].threshold, restored.features.Q) == (2, (4, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"revision": 99}, "Upgrade preictal"),
        ({"revision": 0}, "Train the model again"),
        ({"name": "os:system"}, "unknown feature set"),
        ({"arguments": []}, "damaged"),
    ],
)
def test_a_description_that_cannot_be_honoured_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        restore(describe(make_feature_set(["lcp"], {})) | change)
