from datetime import UTC, date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from preictal.errors import InputError
from preictal.times import moment_option, parse_duration_s, parse_moment

FORMS = [
    *("%Y-%m-%dT%H:%M", "%d/%m/%Y %H.%M", "%a, %d %B %Y at %I:%M %p", "%b %d, %Y %Hh%M"),
    *("%Y%m%d_%H%M", "%H:%M %d.%m.%y", "%d-%b-%y %H:%M:00 GMT+2"),
]


@given(st.datetimes(datetime(1990, 1, 1), datetime(2080, 1, 1)), st.sampled_from(FORMS))
def test_every_spelling_gives_the_moment_back(moment, form):
    read = parse_moment(moment.strftime(form))
    assert (read.dates["dmy"], read.clock) == (moment.date(), time(moment.hour, moment.minute))
    assert read.zone is None or read.zone.utcoffset(None) == timedelta(hours=2)


@pytest.mark.parametrize("text", ["14 March", "March 2026", "22:30 to 22:35", "14 March 2026 7"])
def test_what_dateutil_would_fill_in_or_drop_is_refused(text):
    with pytest.raises(ValueError, match=r"needs a day|not understood"):
        parse_moment(text)


def test_an_ambiguous_date_keeps_each_reading_and_is_no_option():
    assert parse_moment("03/04/2026").dates == {"dmy": date(2026, 4, 3), "mdy": date(2026, 3, 4)}
    with pytest.raises(InputError, match="--at takes"):
        moment_option("03/04/2026 22:30", "--at", datetime.now(UTC))


PIECES = ["1", "22", "2026", ":", ".", "/", "-", "+", " ", "pm", "h", "m", "z", "mar", "e9", "nan"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused(text):
    for parse in (parse_moment, lambda text: parse_duration_s(text, 60)):
        try:
            assert parse(text) is not None
        except ValueError as error:
            assert str(error)
