import numpy as np
import pytest

from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.signal.inputs import Input, check_rate, select_eeg

MIXED = (
    Input("Fp1", "volts", "EEG"),
    Input("chest", "mV", "ECG"),
    Input("O2", "-6", "eeg"),
    Input("EOG", "uV", "EEG"),
    Input("counter", "", "misc"),
)


def layout(inputs, rate_hz=250, **settings):
    check_rate("lsl", rate_hz)
    return select_eeg("lsl", inputs, SourceSettings(**settings))


def test_eeg_channels_are_selected_and_scaled_to_microvolts():
    chosen = layout(MIXED)
    assert chosen.labels == ("Fp1", "O2")
    assert chosen.microvolts(np.arange(1, 6, dtype=np.int16)[:, np.newaxis]).tolist() == [
        [1e6],
        [3],
    ]


@pytest.mark.parametrize("labels", [("F3-C3", "-", "-", "C3-P3", "-"), ("F3-C3", "-", "C3-P3")])
def test_configured_labels_may_be_pairs_and_a_dash_leaves_an_input_out(labels):
    chosen = layout(MIXED, labels=labels, unit="mV")
    assert (chosen.labels, chosen.rows.tolist()) == (("F3-C3", "C3-P3"), [0, 3])
    assert chosen.microvolts(np.ones((5, 1))).tolist() == [[1000], [1000]]


@pytest.mark.parametrize(
    ("inputs", "settings", "reason"),
    [
        ([Input(unit="uV")] * 2, {}, "no label for 2.*source.labels"),
        ([Input("C3")], {}, "states no unit.*source.unit"),
        ([Input("C3", "counts")], {}, "'counts', which is no voltage"),
        ([Input("C3")], {"unit": "furlongs"}, "source.unit must be"),
        (MIXED, {"labels": ("C3",)}, "has 1 names and lsl has 5"),
        ([Input("ECG", "uV")], {}, "no EEG channel"),
        ([Input("C3", "uV")] * 513, {}, "limit is 512"),
        (MIXED, {"rate_hz": 48_000}, "20000 Hz"),
        (MIXED, {"rate_hz": 0}, "no regular sampling rate"),
    ],
)
def test_an_unusable_device_is_refused_with_the_reason(inputs, settings, reason):
    with pytest.raises(InputError, match=reason):
        layout(inputs, **settings)
