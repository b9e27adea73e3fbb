import os

import numpy as np
import pytest

from preictal import InputError
from preictal.extraction.cache import FeatureCache

ENTRY = np.zeros(100_000, np.uint8)


def test_past_its_limit_the_cache_drops_what_has_gone_longest_unused(tmp_path, monkeypatch):
    monkeypatch.setenv("PREICTAL_CACHE_GB", "0.00035")
    (recording := tmp_path / "night.npy").write_bytes(bytes(10**6))
    names, earlier = ["aa-used", "bb-oldest", "cc-newer"], FeatureCache(tmp_path)
    for name in names:
        earlier[name] = ENTRY
    for day, path in enumerate(sorted(earlier.folder.glob("*/*.npy"))):
        os.utime(path, (86_400 * day, 86_400 * day))
    cache = FeatureCache(tmp_path)
    cache.load("aa-used", ENTRY.shape)
    cache["dd-new"] = ENTRY
    gone = [name for name in (*names, "dd-new") if cache.load(name, ENTRY.shape) is None]
    assert gone == ["bb-oldest"] and recording.exists()


@pytest.mark.parametrize("text", ["much", "-1", "nan", "inf"])
def test_a_limit_that_is_no_size_is_refused(text, tmp_path, monkeypatch):
    monkeypatch.setenv("PREICTAL_CACHE_GB", text)
    with pytest.raises(InputError, match="gigabytes"):
        FeatureCache(tmp_path)
