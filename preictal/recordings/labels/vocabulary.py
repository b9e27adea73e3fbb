"""What the words of an annotation, or the kind of a diary row, say about a seizure."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache


class Meaning(Enum):
    """Each value is the reason that the account gives where the text is not counted."""

    SEIZURE = "it names a seizure"
    ONSET = "it marks an onset, and nothing shows of what. If of a seizure, set data.seizure_texts"
    SIGN = "it may describe a seizure, but none is under way. To count it, set data.seizure_texts"
    END = "it ends a seizure whose start is not marked. Add the start to a diary"
    BARE_END = "it ends something else"
    DOUBT = "it may or may not be a seizure. To count it, set data.seizure_texts"
    UNLISTED = "it names a seizure, but not as data.seizure_texts does. To count it, add it there"
    UNKNOWN = "the words are not known. If they mean a seizure, set data.seizure_texts"
    DENIED = "it says that there was no seizure then"
    OTHER = "it names something other than a seizure"
    CODE = "a marker code that data.seizure_texts does not list"
    UNWANTED = "data.seizure_texts does not list it"
    MONITOR = "the monitor's own note"
    CANDIDATE = "a detection is no label until someone confirms it"

    @property
    def is_settled(self) -> bool:
        """Whether such a text can be left out without a warning."""
        return self.name in (
            *("BARE_END", "DENIED", "OTHER", "CODE", "UNWANTED", "MONITOR", "CANDIDATE"),
        )


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words})\b")


# Plain words in several languages, TUH's codes, and the kinds that can be nothing else.
_NAMES = (
    r"sei[zs]ures?|siezures?|seizing|seiz|sz[rs]?|ictal|ictus|convuls\w+|status epilepticus"
    r"|(?:fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|s?gtcs?|f ?btcs?|tonic clonic|(?:grand|petit) mal"
    r"|(?:krampf)?anfalle?|crises?|crisis?|aanval|napad|приступ"
)
_MENTION = _any_of(_NAMES)
_DENIAL = _any_of(
    r"(?:no|not|non|without|false|test|pseudo|psychogenic|functional|dissociative|nonepileptic"
    r"|anti|kein\w*|pas|sans|sin|geen|\w+n t|never|zero|^0|denie[sd]|negative for)"
    r" (?:(?:an?|any|de|epileptic|clinical|eeg|electrographic|have|had|evidence|signs?|of"
    rf"|further|more|obvious|clear|real|true|definite) )*(?:{_NAMES})"
    rf"|(?:pre|post|inter|before|after|between|prior to) (?:the )?(?:{_NAMES})"
    rf"|(?:{_NAMES}) (?:free|no$|none|false|0$|alarm|warning|risk|test|predict\w*|precautions?"
    r"|med\w*|onset zone)|false (?:alarm|positive)|(?:pre|post|inter|non)ictal|nonseizure"
    rf"|non epileptic|(?:{_NAMES}) (?:\w+ )?(?:not (?:occur\w*|seen|confirmed|captured)|ruled out)"
    r"|pnes|nesz|^(?:deleted|cancell?ed|duplicate|mistake)$"
)
_DOUBT = _any_of(
    r"possibl\w+|poss|probabl\w+|maybe|perhaps|suspect\w*|questionable|unsure|not sure|uncertain"
    r"|like|detect\w*|button|history|ago|yesterday|rule out|almost|nearly"
)
# Talk of seizures, as against a seizure: "waiting for seizure", "seizure clinic".
_TALK = _any_of(
    rf"(?:for|about|last|previous|prior|[hr] o|hx(?: of)?|to \w+|recall\w*|describ\w+) (?:\w+ )?"
    rf"(?:{_NAMES})|(?:{_NAMES}) (?:clinic|nurse|doctor|diary|log|plan|triggers?|threshold|alert"
    r"|probability|score|count|frequency|control|spect|dog)"
)
_START = _any_of(r"onsets?|starts?|started|beg[aiu]ns?|beginn\w*|debut|inicio|inizio|ueo|eec")
_END = _any_of(
    r"ends?|ended|ending|offset|terminat\w+|resolve[sd]|finish\w*|cease[sd]|ende|fin|fine$"
    r"|cessation|subside[sd]|einde|final de|fine (?:della )?crisi"
    r"|(?:stops?|stopped|over|off|done|completed?)(?: \d+)?$|^stop(?:ped)? (?:of )?(?:seiz|sz)\w*"
    rf"|(?:{_NAMES}) (?:\d+ |has |is )?(?:stops|stopped)(?! \w+ing)"
)
# What may stand beside a bare "onset" or "offset" in a clinical note.
_CLINICAL = _any_of(r"i?eeg|ecog|clinical|clin|electro\w*|electrical|unequivocal|ueo|eec")
_QUALIFIER = _any_of(
    r"definite|clear|first|earliest|early|of|the|at|left|right|bilateral|diffuse|focal"
    r"|(?:tempor|front|pariet|occipit|centr)al|[a-z]{1,3} \d+|\d+|[a-z]"
)
_KIND = _any_of(
    r"focal|fokal\w*|partial|generali[sz]\w+|absences?|a?tonic|clonic|myoclon\w+|spasms?|fits?"
    r"|drop attack|(?:un)?aware|impaired awareness|automatisms?|gelastic|nocturnal|cluster"
    r"|fias?|fas?|fua|cps|sps|tcs?|unknown onset"
)
_RUNNING = _any_of(
    r"spread\w*|(?:d?e)vol\w+|continu\w+|ongoing|still|propagat\w+|rhythm\w*|^ictal \w+"
    r"|generali[sz](?:es|ing|ation)|secondar\w+|phase"
)
_SIGN = _any_of(
    r"episodes?|spells?|attacks?|auras?|jerk\w*|shak\w+|twitch\w*|stiff\w*|star(?:e|ing)"
    r"|unresponsive|deviat\w+|epileptic|electrodecrement\w*"
    r"|(?:habitual|typical|clinical|patient|pt) events?"
)
_AILMENT = _any_of(
    r"med(?:s|icines?|ications?|ikament\w*)?|\w*doses?|dosage|tablet\w*|pills?|mg|ml|drugs?"
    r"|rescue|refill|prescription|keppra|\w+(?:acetam|azepam|azolam|trigine|proate|azepine)"
    r"|headaches?|migraine|kopfschmerz\w*|side effects?|nausea|tired\w*|fatigue|mood|stress|fever"
)
_ROUTINE = _any_of(
    r"period|menstr\w+|alcohol|coffee|exercise|meal|eat\w*|drink\w*|breakfast|lunch|dinner"
    r"|appointment|doctor|visit|weight|a?sleep\w*|slept|nap|bed(?:time)?|a?wake\w*|woke|drows\w+"
    r"|arousal|n?rem|stage|spindles?|eyes?|blink\w*|eyem|chew\w*|talk\w*|cough\w*|move\w*|muscle"
    r"|artifacts?|artefacts?|artf|bad|noise|bckg|background|baseline|normal|rest\w*|spikes?|sharps?"
    r"|photic|hv|hyperventilation|impedances?|impd|calibrat\w+|montage|electrodes?|battery"
    r"|record\w*|rec|segment|boundary|pause\w*|resume\w*|video|camera|lights?|sync\w*|trial|block"
    r"|stim\w*|response|trigger|target|fixation|cue|alarm|test|^start$|^begin$"
)
# What else a plain statement of a seizure may hold.
_DETAIL = _any_of(
    r"ha[sd]|having|is|was|and?|one|another|new|second|third|to|on|de|no|nr|secs?|min|events?"
    r"|patient|pt|activity|pattern|comment|note|marker|mark|label|type|class|state|value|true|yes"
    r"|big|small|large|little|major|minor|mild|severe|short|brief|long|a?typical|usual|habitual"
    r"|confirmed|witnessed|subclinical|simple|complex|non|\w*motor|sensory|impaired|awareness"
    r"|foc|gen|uo|[iu]a|[nu]m|drop|sleep|night|arm|leg|hand|face|head|body|whole|total|bilateral"
)
_CLAUSE_END = re.compile(
    r"[,;:(/]|\.\s(?!\d)|\s-+\s|\s(?=(?:after|before|during|in|while|with|without|lasting)\s)",
    re.IGNORECASE,
)
_COMPOUND = re.compile(r"\b(sz|seizure|anfall|eeg)s?(?=onset|offset|start|stop|end|begin)")
_CODE = re.compile(r"(?:(?:(?:\w+ )?[a-z]|marker|event) (?=\d))?[\d .]*")


@lru_cache(maxsize=4096)
def meaning_of(text: str, wanted: Sequence[str] = ()) -> Meaning:
    """`wanted` is `data.seizure_texts`. A slash parts a text's type from its value."""
    text = text.strip()[:500]
    if re.match(r"(detection|rejected|dismissed)\b", text, re.IGNORECASE):
        return Meaning.CANDIDATE
    if re.match(r"alarm\b|fault\b", text, re.IGNORECASE):
        is_persons = text[0] in "aA" and mentions_seizure(text)
        return Meaning.DOUBT if is_persons else Meaning.MONITOR
    # What follows "seizure:" is a free note, and may say anything.
    head, _, note = text.partition(":")
    is_value = re.fullmatch(r"(?i) ?(end|offset|stop|no|none|false)", note)
    head = head if head.lower() == "seizure" and not is_value else text
    usual = _usual_meaning(head)
    if not wanted:
        return usual
    forms = {part.strip().casefold() for part in (text, head, *text.split("/"))}
    if forms & {one.casefold() for one in wanted}:
        return Meaning.SEIZURE
    words = words_of(head)
    for one in filter(re.compile(r"[^\W\d]").search, map(words_of, wanted)):
        if (renamed := re.sub(rf"\b{re.escape(one)}\b", "seizure", words)) != words or (
            one == "seizure" and "seizure" in words
        ):
            return _usual_meaning(renamed + "?" * ("?" in head), is_wanted=True)
    if usual is Meaning.SEIZURE:
        return Meaning.UNLISTED
    if usual is Meaning.END:
        return Meaning.BARE_END
    return usual if usual.is_settled else Meaning.UNWANTED


def words_of(text: str) -> str:
    """Lower-case words and numbers without accents: `SzOnset_2` is `sz onset 2`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _COMPOUND.sub(r"\1 ", " ".join(re.findall(r"\d+|[^\W\d_]+", text.casefold())))


def mentions_seizure(text: str) -> bool:
    return _MENTION.search(words_of(text)) is not None


def names_kind(text: str) -> bool:
    """Whether it holds a kind of seizure, such as `focal`, which is enough in a diary."""
    return any(_KIND.search(clause) and _is_plain(clause) for clause in _clauses(text))


def names_ailment(text: str) -> bool:
    """Whether it holds a medicine or a complaint, which people give rows of their own."""
    return _AILMENT.search(words_of(text)) is not None


@lru_cache(maxsize=4096)
def is_wordy(text: str) -> bool:
    """Whether it mentions a seizure only among unknown words, which could change the sense."""
    clauses = [clause for clause in _clauses(text[:500]) if _MENTION.search(clause)]
    return bool(clauses) and not any(map(_is_plain, clauses))


def marks_start(text: str) -> bool:
    return _START.search(words_of(text)) is not None


def is_clinical(text: str) -> bool:
    return _CLINICAL.search(words_of(text)) is not None


def describes_course(text: str) -> bool:
    """Whether it tells how a seizure goes on, as `ictal spread` does."""
    return _RUNNING.search(words_of(text)) is not None


def number_in(text: str) -> str | None:
    """The 4 of `SZ 4 begins`."""
    found = re.search(
        rf"\b(?:{_NAMES}) (?:(?:event|no|n) )?(\d{{1,3}})\b(?! (s|sec|min))", words_of(text)
    )
    return found[1].lstrip("0") if found else None


def _clauses(text: str) -> list[str]:
    return [words_of(clause) for clause in _CLAUSE_END.split(text)]


def _is_plain(words: str) -> bool:
    for known in (_MENTION, _KIND, _END, _START, _CLINICAL, _SIGN, _RUNNING, _QUALIFIER, _DETAIL):
        words = known.sub("", words)
    return not words.strip()


def _begins_plainly(text: str) -> bool:
    first = _clauses(text)[0]
    return bool(_MENTION.search(first) or _KIND.search(first)) and _is_plain(first)


def _usual_meaning(text: str, is_wanted: bool = False) -> Meaning:
    words, asks = words_of(text), "?" in text
    # A denial does not reach over a comma, as in "no clinical signs, EEG seizure".
    parted = words_of(re.sub(r"[,;](?=.{5})", " and ", text))
    undenied = _DENIAL.sub(" ", parted)
    if _MENTION.search(undenied) and "non epileptic" not in words:
        is_talk = not is_wanted and _TALK.search(undenied) and not _begins_plainly(text)
        if asks or is_talk or _DOUBT.search(words):
            return Meaning.DOUBT
        # "Seizure, ended by itself" tells of a whole seizure.
        said = [one for one in _clauses(text) if _MENTION.search(one) or _END.fullmatch(one)]
        ends = _END.search(words) and _END.search(" ".join(said)) and not _START.search(words)
        return Meaning.END if ends else Meaning.SEIZURE
    if undenied != parted:
        return Meaning.DENIED
    rest = _QUALIFIER.sub("", _CLINICAL.sub("", _END.sub("", _START.sub("", words)))).strip()
    if rest in ("", "comment", "event", "note") and _END.search(words):
        return Meaning.BARE_END
    is_bare = rest in ("", "comment", "note") and re.search(r"\b(onset|ueo|eec)\b", words)
    if is_bare or (re.match(rf"{_CLINICAL.pattern} onset\b", words) and not _ROUTINE.search(words)):
        return Meaning.DOUBT if asks else Meaning.ONSET
    if _KIND.search(words) or _SIGN.search(words):
        return Meaning.SIGN
    if _AILMENT.search(words) or _ROUTINE.search(words):
        return Meaning.OTHER
    if _RUNNING.search(words):
        return Meaning.SIGN
    return Meaning.CODE if words and _CODE.fullmatch(words) else Meaning.UNKNOWN
