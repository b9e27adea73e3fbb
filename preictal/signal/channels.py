"""Channel names: which are EEG, and which mean the same electrodes."""

import re
from collections.abc import Iterable

DOUBLE_BANANA = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_ELECTRODE = re.compile(
    r"(AF[PF]|F(FC|FT|CC|TT)|[CT](CP|TP|PP)|P(PO|OO)|FP|AF|FC|FT|CP|TP|PO|OI|[FCTPOIN])(Z|\d{1,2}H?)"
    r"|[AM][12]"
)
_COMMON_REFERENCE = re.compile(r"-(REF|LE|AR|AVG)$")
_NOT_EEG = re.compile(
    r"(ECG|EKG|EOG|[HV]EOG|EMG|VNS|LOC|ROC|LUE|RAE|RESP|SAO2|SPO2|PULSE|PLETH|PHOTIC|TEMP|STATUS"
    r"|STI|STIM|TRIG|TRIGGER|EVENT|MARKER|MARKERS|ACC|ACCEL|GYRO|AUX|RIGHT AUX|DC|POL"
    r"|LUC|RLC|[EB]DF ANNOTATIONS)(?![A-Z])"
)
# Whole words that give a channel away wherever they stand in its name.
_OTHER_WORD = re.compile(
    r"\b(count(er)?|(unix|original)?time(stamps?)?|date|index|idx|samples?|packet|package|n?seq"
    r"|sequence|id|epoch|unnamed|batt(ery)?|(raw)?[ce]q|quality|hsi|contact|imp(edance)?|rssi"
    r"|interpolated?|valid(ation)?|accel\w*|gyro\w*|(acc|mag) ?[xyz]|magnet\w*|mot|motion|mov"
    r"|markers?|mk|trigger|events?|labels?|class|target|seizure|annotation|notes?|comments?|state"
    r"|pow|power|delta|theta|alpha|beta[hl]?|gamma|attention|meditation|blink|headband|head band"
    r"|e[ckom]g|ppg|plet|hr|heart|bpm|eda|gsr|airflow|snore|thorax|abdomen|chin|position"
    r"|temperature|misc|digital|analog|unused|spare|poor)\b"
)


def canonical(label: str) -> str:
    """One spelling per channel: `EEG T3-Ref` is `T7`, and `Fp1 - F7` is `FP1-F7`."""
    name = re.sub(r"\s*-\s*", "-", label.strip().upper())
    name = re.sub(r"^EEG[ _.:/-]+(?=\D)", "", name).rstrip(". ") or name
    parts = _COMMON_REFERENCE.sub("", name).split("-")
    return "-".join(_OLD_NAMES.get(part, part) for part in parts)


def is_electrode(name: str) -> bool:
    """Whether a canonical name is a position of the 10-10 system."""
    return _ELECTRODE.fullmatch(name) is not None


def names_electrode(label: str) -> bool:
    """Whether a label, in any spelling, starts with an electrode."""
    return is_electrode(canonical(label).split("-")[0])


def is_dummy(label: str) -> bool:
    return re.fullmatch(r"[-.\s]*(-\d+)?", canonical(label)) is not None


def is_eeg(label: str) -> bool:
    """False for dummies and for known other signals. An unknown name counts as EEG."""
    name = canonical(label)
    if is_dummy(label) or _NOT_EEG.match(name):
        return False
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()))
    first, _, second = name.partition("-")
    is_derivation = is_electrode(first) and (not second or _NOT_EEG.match(second))
    return bool(is_derivation) or _OTHER_WORD.search(words) is None


def distinct_channels(labels: Iterable[str]) -> tuple[str, ...]:
    """The labels without later repeats of the same channel."""
    first: dict[str, str] = {}
    for label in labels:
        first.setdefault(canonical(label), label)
    return tuple(first.values())
