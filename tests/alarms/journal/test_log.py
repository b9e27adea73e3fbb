import csv
import io
import json
from datetime import datetime, timedelta

import pytest

from preictal import InputError
from preictal.alarms.events import NOTICES
from preictal.alarms.journal.explain import explain
from preictal.alarms.journal.history import journal_now, write_csv
from preictal.alarms.journal.writer import Journal
from preictal.alarms.text import describe
from preictal.times import duration_option, moment_option
from tests.support.alarms import START, make
from tests.support.common import run


def fill(folder, *rows):
    with Journal(folder, 90) as journal:
        ordered = sorted(rows, key=lambda row: row[1])
        journal.append([make(kind, journal.next_seq(), s, **more) for kind, s, more in ordered])


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A seizure at 03:00 that was missed, with the board unplugged from 02:40 to 02:50."""
    folder = tmp_path_factory.mktemp("night")
    fill(
        folder,
        *[("score", s, {}) for s in range(0, 3_601, 5) if not 2_400 < s < 3_000 and s != 3_300],
        ("score", 3_300, {"share": 0.62, "voters": {"lsdl": True}, "bad_channels": ("C3",)}),
        ("fault", 10, {"cause": "long ago"}),
        ("recovered", 20, {}),
        ("fault", 2_402, {"cause": "the board is unplugged"}),
        ("recovered", 2_999, {}),
        ("mark", 3_600, {"note": "seen by a carer"}),
        ("alarm", 100, {"stream": "cot"}),
    )
    return folder


def test_why_explains_a_missed_seizure(night):
    text = run("log", "--state-dir", night, "--why", "last").stdout
    for sentence in (
        "The 35 min before 2026-03-01 03:00:00, bed",
        "No alarm stood",
        "peaked at 0.62 at 02:55:00; the threshold was 0.7",
        "Of 302 windows with a vote, these said preictal: lsdl 1",
        "was bad: C3 1",
        "Nothing was scored for 10 min from 02:40:00",
        "02:40:02 to 02:49:59: the board is unplugged",
    ):
        assert sentence in text
    assert "long ago" not in text


@pytest.mark.parametrize(
    ("onset_s", "words"),
    [(200, "too late"), (1_000, "predicted it"), (2_500, "span ended"), (9_000, "No alarm stood")],
)
def test_why_judges_an_alarm_by_its_span(tmp_path, onset_s, words):
    fill(tmp_path, ("mute", 0, {}), ("alarm", 100, {}))
    onset = START + timedelta(seconds=onset_s)
    with Journal(tmp_path, 90) as journal:
        text = " ".join(explain(journal, "bed", onset - timedelta(minutes=35), onset))
    assert words in text and "No window was scored" in text
    assert ("muted" in text) == (onset_s < 9_000)


def test_why_shows_an_open_fault_only_of_the_run_that_was_watching(tmp_path):
    fill(tmp_path, ("fault", 0, {"cause": "before the restart"}))
    fill(tmp_path, ("fault", 50, {"id": "recorder", "cause": "disk full"}), ("score", 900, {}))
    with Journal(tmp_path, 90) as journal:
        since, onset = (START + timedelta(seconds=each) for each in (600, 1_000))
        text = " ".join(explain(journal, "bed", since, onset))
    assert "with no recovery: disk full" in text and "before the restart" not in text


def test_filters_and_formats(night):
    def log(*arguments):
        return run("log", "--state-dir", night, *arguments).stdout.splitlines()

    assert len(log()) == 6
    assert len(log("--json", "--stream", "bed")) == 602 + 5
    rows = map(json.loads, log("--json", "--type", "fault,mark", "--since", "02:30"))
    assert [row["elapsed_s"] for row in rows] == [2_402, 3_600]
    rows = csv.DictReader(log("--csv", "--since", "5m", "--until", "2026-03-01T02:55:05"))
    assert [(row["share"], row["bad_channels"]) for row in rows] == [("0.62", "C3"), ("0.1", "")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--type", "alarms"], "Did you mean alarm?"),
        (["--stream", "cott"], "Did you mean cot?"),
        (["--since", "01/02/2026"], "takes a time such as"),
        (["--why", "03:00"], "--stream: bed, cot"),
    ],
)
def test_bad_filters_name_the_fix(night, arguments, message):
    assert message in run("log", "--state-dir", night, *arguments, expect=2).stderr


def test_a_live_journal_counts_back_from_the_wall_clock(tmp_path):
    stopped = datetime.now().astimezone() - timedelta(minutes=5)
    fill(tmp_path, ("mute", 0, {"time": stopped.isoformat()}))
    with Journal(tmp_path, 90) as journal:
        assert journal_now(journal, None) - stopped >= timedelta(minutes=5)


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", "\r=1", 'a;"=1', "a\n=1"]
)
def test_no_csv_cell_is_a_formula(text):
    file = io.StringIO()
    write_csv(
        [make("mark", stream=text, id=text, note=text), make("score", bad_channels=(text,))], file
    )
    for delimiter in ",;\t":
        rows = list(csv.reader(io.StringIO(file.getvalue()), delimiter=delimiter))
        assert len(rows) == 3
        assert not any(cell.strip().startswith(tuple("=+-@")) for row in rows for cell in row)


@pytest.mark.parametrize("kind", ["status", "score", *NOTICES])
def test_every_event_is_one_harmless_line(kind):
    line = describe(make(kind, stream="é\x1b[2J\n\u202e\x9b"))
    assert line.isprintable() and line.startswith(r"2026-03-01 02:00:00  é\x1b[2J\n\u202e\x9b  ")


def test_an_alarm_shows_its_verdict_and_a_test_says_so():
    assert "between 02:05:00 and 02:35:00. Model night: too few" in describe(make("alarm"))
    assert "TEST ALARM" in describe(make("alarm", test=True))
    assert "EXPIRED" in describe(make("alarm", expired=True))


def test_durations_and_moments():
    durations = ["0", "90s", "1.5 min", "1h30m", "2 Days"]
    assert [duration_option(text, "it") for text in durations] == [0, 90, 90, 5_400, 172_800]
    for text in ("", "5", "-5m", "nan", "5ms", "999d"):
        with pytest.raises(InputError, match="it takes"):
            duration_option(text, "it")
    hours_ago = {"1:00": 1, "23:00:00": 3, "2h": 2, "2026-03-01": 2, "2026-03-01T02:00+01:00": 1}
    for text, hours in hours_ago.items():
        assert moment_option(text, "it", START) == START - timedelta(hours=hours)
    for text in ("25:00", "yesterday", "0001-01-01", "999999999d"):
        with pytest.raises(InputError, match="it takes"):
            moment_option(text, "it", START)
