"""Sample recordings. EDF files are built byte by byte, so that tests can give them any fault."""

from datetime import datetime

import numpy as np

START = datetime(2026, 3, 14, 22, 0, 0)
CASE_SUMMARY = """\
Data Sampling Rate: 8 Hz
*************************
Channels in EDF Files:
Channel 1: FP1-F7
Channel 2: F7-T7

File Name: chb99_01.edf
File Start Time: 23:59:50
File End Time: 24:00:00
Number of Seizures in File: 0

File Name: chb99_02+.edf
File Start Time: 0:00:17
File End Time: 0:00:27
Number of Seizures in File: 1
Seizure Start Time: 2 seconds
Seizure End Time: 5 seconds

File Name: chb99_03.edf
File Start Time: 24:00:03
File End Time: 24:00:13
Number of Seizures in File: 2
Seizure 1 Start Time:  1 seconds
Seizure 1 End Time: 2 seconds
Seizure 2 Start Time: 6 seconds
Seizure 2 End Time:   8 seconds
"""
EPOCH_S = 1_773_525_600


def signal(label, per_record=8, unit="uV", physical=(-3276.8, 3276.7)):
    return {"label": label, "per_record": per_record, "unit": unit, "physical": physical}


def counts(channel, samples, seed=0):
    """The stored values of a signal. With the default range, one count is 0.1 of the unit."""
    return np.random.default_rng([seed, channel]).integers(-900, 900, samples)


def write_edf(
    path, signals=("FP1-F7", "F7-T7"), records=4, *, start=START, kind="", tals=None, **options
):
    """`tals` holds the annotation bytes of each data record."""
    signals = [signal(one) if isinstance(one, str) else one for one in signals]
    stored = [
        counts(k, records * one["per_record"], options.get("seed", 0)).astype("<i2")
        for k, one in enumerate(signals)
    ]
    if tals is not None:
        signals.append(signal("EDF Annotations", 100, ""))
        stored.append(np.frombuffer(b"".join(tal.ljust(200, b"\0") for tal in tals), "<i2"))
    fields = [
        *(("0", 8), ("X X X X", 80), ("", 80), (f"{start:%d.%m.%y%H.%M.%S}", 16)),
        *((256 * (len(signals) + 1), 8), (kind, 44), (options.get("stated", records), 8)),
        *((options.get("record_s", 1), 8), (len(signals), 4)),
    ]
    rows = [
        (one["label"], "", one["unit"], *one["physical"], -32768, 32767, "", one["per_record"], "")
        for one in signals
    ]
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(row[column], width) for row in rows]
    header = "".join(str(value).ljust(width) for value, width in fields).encode("latin-1")
    path.parent.mkdir(parents=True, exist_ok=True)
    body = np.hstack([values.reshape(records, -1) for values in stored]) if records else stored[0]
    path.write_bytes(header + body.tobytes())
    return path


def whole(record):
    return record.read(0, record.samples)


def spans(recording):
    return [(record.start_s, record.samples / record.rate_hz) for record in recording.records]


def times(recording):
    return [(seizure.onset_s, seizure.duration_s) for seizure in recording.seizures]


def microvolts(channels, samples):
    return np.array([counts(k, samples) / 4 for k in range(channels)])


def gui_text(samples=20, stamps=None):
    """A file of the OpenBCI GUI, version 5, made at UTC+1."""
    stamps = EPOCH_S + (np.arange(samples) / 200 if stamps is None else stamps)
    names = ", ".join(f"EXG Channel {k}" for k in range(4))
    rows = [
        f"{k % 256}.0, {', '.join(map(str, row))}, 0.0, {stamps[k]:.3f}, 2026-03-14 23:00:00.000\n"
        for k, row in enumerate(microvolts(4, samples).T)
    ]
    return (
        "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200 Hz\n"
        f"Sample Index, {names}, Other, Timestamp, Timestamp (Formatted)\n{''.join(rows)}"
    )


def muse_text(samples=20):
    return "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n" + "".join(
        f"{EPOCH_S + k / 256:.3f},{','.join(map(str, row))},{3 * (k == 5)}\n"
        for k, row in enumerate(microvolts(5, samples).T)
    )


def sd_text(channels=8):
    rows = np.array([counts(k, 20) * 9000 for k in range(channels)]).T
    return "%STOP AT\n00010C2B\n" + "".join(
        f"{k:02X},{','.join(f'{value % 2**24:06X}' for value in row)}"
        + (",FFB0,0E60,03B0\n" if k % 10 == 0 else "\n")
        for k, row in enumerate(rows)
    )


def outcomes(recording):
    """The account, as each text's outcome."""
    return {label.text: label.outcome.value for label in recording.account}


def said(recording):
    return " ".join(recording.warnings)
