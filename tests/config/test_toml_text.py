from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from preictal.config import load_config
from preictal.errors import InputError


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "a.toml"

    def write_and_load(text):
        path.write_text(text, "utf-8")
        return load_config(path)

    return write_and_load


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a = " + "[" * 5000, "16 levels"),
        ("a = " + "{b = " * 500, "16 levels"),
        ("a." * 40_000 + "a = 1", "16 parts"),
        ("[" + '"a" . ' * 4000 + "a]", "16 parts"),
        ("a = " + "9" * 5000, "200 characters"),
        ("#" * 2**21, "1 MB"),
    ],
    ids=["arrays", "tables", "key", "header", "number", "bytes"],
)
def test_a_config_past_a_limit_is_refused_by_name(loaded, text, limit):
    with pytest.raises(InputError, match=f"limit of {limit}"):
        loaded(text)


@pytest.mark.parametrize("value", ["[" * 5000, "9" * 5000, "{" + "a." * 9000 + "a=1}"], ids=len)
def test_so_is_an_override(value):
    with pytest.raises(InputError):
        load_config(None, [f"window.hop_s={value}"])


@pytest.mark.parametrize("path", [r"C:\Users\me", r"D:\new\table", r"\\nas\eeg", r"data\night.csv"])
def test_a_windows_path_is_never_garbled(loaded, path):
    with pytest.raises(InputError, match=r"line 2.*use single quotes or forward slashes"):
        loaded(f'[record]\nfolder = "{path}"')
    for written in (f"'{path}'", '"' + path.replace("\\", "\\\\") + '"'):
        assert loaded(f"[record]\nfolder = {written}").record.folder == path
    assert load_config(None, [f"record.folder={path}"]).record.folder == path


def test_strings_and_comments_do_not_count_towards_the_limits(loaded):
    long = "[." * 300
    assert loaded(f'[record] # {long} C:\\x\nfolder = "{long}\\u00b5"').record.folder == f"{long}µ"


PIECES = ["[", "]", "{", "}", '"', "'", '"""', "\\", "#", "\n", "=", ".", "a", "1", "beds", "1e999"]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_is_a_config_or_a_clear_error(loaded, text):
    with suppress(InputError):
        assert loaded(text).version == 1
    with suppress(InputError):
        assert load_config(None, [f"signal.channels={text}", f"{text}=1"]).version == 1
