"""Channel names: which are EEG, and which mean the same electrodes."""

import re
from collections.abc import Iterable

DOUBLE_BANANA = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_ELECTRODE = re.compile(r"(FP|AF|FC|FT|CP|TP|PO|[FCTPOIN])(Z|\d{1,2})|[AM][12]")
_COMMON_REFERENCE = re.compile(r"-(REF|LE|AR|AVG)$")
_NOT_EEG = re.compile(
    r"(ECG|EKG|EOG|[HV]EOG|EMG|VNS|LOC|ROC|LUE|RAE|RESP|SAO2|SPO2|PULSE|PLETH|PHOTIC|TEMP|STATUS"
    r"|STI|STIM|TRIG|TRIGGER|EVENT|MARKER|MARKERS|ACC|ACCEL|GYRO|AUX|RIGHT AUX|DC|POL"
    r"|[EB]DF ANNOTATIONS)(?![A-Z])"
)


def canonical(label: str) -> str:
    """One spelling per channel: `EEG T3-Ref` is `T7`, and `Fp1 - F7` is `FP1-F7`."""
    name = re.sub(r"\s*-\s*", "-", label.strip().upper())
    name = re.sub(r"^EEG[ _](?=\D)", "", name).rstrip(". ") or name
    parts = _COMMON_REFERENCE.sub("", name).split("-")
    return "-".join(_OLD_NAMES.get(part, part) for part in parts)


def is_electrode(name: str) -> bool:
    """Whether a canonical name is a position of the 10-10 system."""
    return _ELECTRODE.fullmatch(name) is not None


def names_electrode(label: str) -> bool:
    """Whether a label, in any spelling, starts with an electrode."""
    return is_electrode(canonical(label).split("-")[0])


def is_eeg(label: str) -> bool:
    """False for dummies and for known other signals. An unknown name counts as EEG."""
    name = canonical(label)
    return re.fullmatch(r"[-.\s]*(-\d+)?", name) is None and _NOT_EEG.match(name) is None


def distinct_channels(labels: Iterable[str]) -> tuple[str, ...]:
    """The labels without later repeats of the same channel."""
    first: dict[str, str] = {}
    for label in labels:
        first.setdefault(canonical(label), label)
    return tuple(first.values())
