import pytest

from preictal.config import load_config
from preictal.config.load import shipped_configs
from preictal.errors import InputError
from preictal.signal.channels import DOUBLE_BANANA
from preictal.signal.montage import derivable


def test_overrides_win_over_the_file_and_need_no_quotes(tmp_path):
    (path := tmp_path / "my.toml").write_text("[window]\nhop_s = 2\nlength_s = 8\n")
    overrides = ["window.hop_s=1", "signal.channels=[C3, F3-C3]", "monitor.stream=12"]
    config = load_config(path, overrides)
    assert (config.window.hop_s, config.window.length_s) == (1, 8)
    assert (config.signal.channels, config.monitor.stream) == (("C3", "F3-C3"), "12")
    assert "window.length_s" in config.given


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (path := tmp_path / "my.toml").write_bytes('[monitor]\r\nstream = "Zoë"\r\n'.encode(encoding))
    assert load_config(path).monitor.stream == "Zoë"


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("alarm.treshold=0.5", "Did you mean alarm.threshold"),
        ("given=1", "unknown configuration key"),
        ("window=3", "is a section"),
        ("window.hop_s", "section.key=value"),
        ("window.hop_s=soon", "at window.hop_s"),
        ("window.hop_s=nan", "at window.hop_s"),
        ("alarm.threshold=70", "at alarm.threshold"),
        ("signal.rate_hz=1e6", "at signal.rate_hz"),
        ("version=2", "Upgrade"),
        ("version='1'", "Write version = 1"),
        ("version=0", "Write version = 1"),
    ],
)
def test_a_bad_setting_is_named(override, words):
    with pytest.raises(InputError, match=words):
        load_config(None, [override])


def test_a_missing_file_lists_the_shipped_ones():
    with pytest.raises(InputError, match="openbci-cyton"):
        load_config("absent.toml")


def test_every_shipped_file_loads_by_name():
    assert len([load_config(name) for name in shipped_configs()]) == 7


@pytest.mark.parametrize("board", ["cyton", "cyton-daisy", "ganglion"])
def test_a_board_and_chbmit_can_both_give_the_boards_pairs(board):
    config = load_config(f"openbci-{board}")
    pairs = config.signal.channels
    assert derivable(config.source.labels, pairs) == derivable(DOUBLE_BANANA, pairs) == pairs
