"""The faults of the BDF files that the OpenBCI GUI writes.

Since version 5 it stores whole microvolts, under a header that still gives a Cyton's counts. It
also writes its start on a 12-hour clock with no am or pm. Nothing in the file names the version.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from preictal.config.data import DataSettings
from preictal.recordings.formats.edf.header import EdfHeader
from preictal.recordings.formats.records import start_in_name
from preictal.signal.inputs.judgement import swing
from preictal.signal.types import Signal
from preictal.signal.units import OPENBCI_RAIL_UV, microvolts_per

_LEAST_COUNT_SWING = 300.0
"""6.7 µV in counts. EEG swings by more than that, and by less than 300 µV."""


def is_gui_file(header: EdfHeader) -> bool:
    first = header.signals[0]
    return (
        (header.variant, header.recording.strip("X "), header.record_s) == ("24BIT", "", 1)
        and (first.label, first.transducer) == ("EEG 1", "AgAgCl electrode")
        and first.physical_max in ("187500", "15686")
    )


def holds_microvolts(stored: Signal, data: DataSettings, warnings: list[str]) -> bool:
    if data.unit:
        return microvolts_per(data.unit) == 1
    # From one sample to the next, drift and the electrodes' offsets do not count.
    steps = np.diff(stored.astype(np.float64), axis=1, prepend=stored[:, :1])
    if np.abs(stored).max() > OPENBCI_RAIL_UV + 1:
        return False
    is_new = swing(steps) < _LEAST_COUNT_SWING
    taken, other = ("whole µV, as from version 5", "0.02235uV") if is_new else ("counts", "uV")
    warnings.append(
        f"the OpenBCI GUI's header does not tell its scale. The values look like {taken}. If they "
        f"are not, --set data.unit={other}."
    )
    return is_new


def gui_start(path: Path, header: EdfHeader, warnings: list[str]) -> datetime | None:
    if header.start is None or header.start.hour > 12:
        return header.start
    morning = header.start.replace(hour=header.start.hour % 12)
    if named := start_in_name(path):
        halves = (morning, morning + timedelta(hours=12))
        return min(halves, key=lambda start: abs(start - named))
    warnings.append(
        "the OpenBCI GUI writes its start without am or pm, so it may be 12 hours off. Put the "
        "time in the file's name, as in 2026-03-04_22-15-00."
    )
    return header.start
