"""The frame and the parts that every report shares."""

from html.parser import HTMLParser

import jinja2
import pytest
from matplotlib.figure import Figure

from preictal.reports.page import render_page
from preictal.reports.table import Table

MARKUP = '<script>alert("$x^$")</script>'
REPORT = """
{% extends "reports/templates/frame.html" %}
{% import "reports/templates/parts.html" as parts %}
{% block title %}{{ name }}{% endblock %}
{% block body %}
{{ parts.verdict(name) }} {{ parts.section(table) }} {{ parts.folded(table) }}
{% call parts.figure(draw()) %}{{ name }}{% endcall %}
{% endblock %}
"""


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = {}, []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] = dict(attributes)

    def handle_data(self, text):
        self.texts.append(text)


def draw():
    figure = Figure((1, 1))
    figure.text(0, 0, MARKUP)
    return figure


@pytest.fixture(autouse=True)
def report_template(monkeypatch):
    shipped = jinja2.PackageLoader("preictal", "")
    both = jinja2.ChoiceLoader([jinja2.DictLoader({"report": REPORT}), shipped])
    monkeypatch.setattr(jinja2, "PackageLoader", lambda *_: both)


def test_text_from_a_file_stays_text_in_every_part():
    table = Table(MARKUP, [MARKUP], [[MARKUP]])
    page = Parsed(render_page("report", name=MARKUP, table=table, draw=draw))
    assert "script" not in page.tags
    assert sum(MARKUP in text for text in page.texts) == 10
    assert page.tags["img"]["alt"] == MARKUP
    assert page.tags["img"]["src"].startswith("data:image/png;base64,")


def test_a_table_without_rows_is_left_out():
    page = Parsed(render_page("report", name="a", table=Table("b", ["c"], []), draw=draw))
    assert not {"h2", "table", "details"} & set(page.tags)


def test_a_missing_value_is_an_error_and_not_a_blank():
    with pytest.raises(jinja2.UndefinedError):
        render_page("report", table=Table("b", ["c"], []), draw=draw)
