from datetime import datetime

import numpy as np
import pytest

from preictal.config.prediction import TimingSettings
from preictal.errors import InputError
from preictal.recordings.recording import Record, Recording, Seizure
from preictal.studies.blocks import case_cohort

HOUR = 3600


def clock_case(onsets_h, hours=30, missing=()):
    """Hour-long records, 7 s apart, whose samples are their own times."""

    def record(start_s):
        def read(start, stop):
            return np.tile(start_s + np.arange(start, stop, dtype=np.float32), (3, 1))

        return Record(f"{start_s}", start_s, ("F3-C3", "C3-P3", "F3-C3"), 1.0, HOUR, read)

    records = tuple(record(i * (HOUR + 7)) for i in range(hours) if i not in missing)
    seizures = tuple(Seizure(onset * HOUR, 60) for onset in onsets_h)
    return Recording("case", datetime(2020, 1, 1), records, seizures)


def test_blocks_keep_the_papers_timing():
    # The second seizure is no lead, and the third follows a gap.
    onsets_h = [10.5, 11.5, 15.5, 20.25]
    cohort = case_cohort(clock_case(onsets_h, missing=[14]), TimingSettings(), 60)
    assert cohort.labels.tolist() == [0, 1, 0, 1]
    times = [member.clip.signal[0] for member in cohort.members]
    assert all(member.clip.signal.shape == (2, HOUR) for member in cohort.members)
    assert all((np.diff(block) > 0).all() for block in times)
    assert [block[-1] + 1 for block in times[1::2]] == [10.5 * HOUR - 300, 20.25 * HOUR - 300]
    interictal = np.concatenate(times[::2])
    assert len(set(interictal)) == 2 * HOUR
    assert np.abs(interictal[:, None] - np.array(onsets_h) * HOUR).min() >= 4 * HOUR


@pytest.mark.parametrize(
    ("onsets_h", "message"), [([0.5], "--block-min"), ([3], "timing.interictal_margin_min")]
)
def test_a_case_without_blocks_says_what_to_change(onsets_h, message):
    with pytest.raises(InputError, match=message):
        case_cohort(clock_case(onsets_h, hours=6), TimingSettings(), 60)
