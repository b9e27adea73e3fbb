"""The manual is true: its code runs, its references are current, and its site builds."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, chdir
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot

from preictal.config.load import config_keys
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from preictal.signal.channels import DOUBLE_BANANA
from tests.docs.blocks import ROOT, Ports, Reader, blocks_of, serving
from tests.support.common import run, run_here
from tests.support.maths.plugins import forgetful  # noqa: F401
from tools import reference

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN_ELSEWHERE = ("index.md", "first-night.md")  # by the fixture below, and by test_first_night.py
BEDSIDE = "preictal monitor --source sim01/sim01_03.edf --model me.model"

pytestmark = pytest.mark.usefixtures("forgetful")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, trained):
    """What the manual's first page makes, and the other files that the pages name.

    It waits for `trained`, so that the kernels are compiled once in a parallel run.
    """
    folder, ports = tmp_path_factory.mktemp("reader"), Ports()
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        for block in blocks_of(ROOT / "docs/index.md"):
            Reader(patch, None).run(block)
        run(*BEDSIDE.split()[1:], "--speed=max", "--record=nights", "--no-dashboard", *ports.flags)
    onsets = (datetime(2026, 1, 2, 3) + timedelta(days=3 * n, hours=n % 4) for n in range(80))
    (folder / "diary.csv").write_text("\n".join(["time", *map(datetime.isoformat, onsets)]))
    for person in range(10):
        file = folder / "cohort" / "ab"[person % 2] / f"sub-{person}.csv"
        file.parent.mkdir(parents=True, exist_ok=True)
        eeg = np.random.default_rng(person).normal(0, 20, 128 * 40)
        table = np.column_stack([np.arange(len(eeg)) / 128, eeg])
        np.savetxt(file, table, "%.6f", ",", header="time,Cz (uV)", comments="")
    _write_chbmit(folder / "chbmit/chb01")
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder, ports


def _write_chbmit(case):
    """Stands in for the reader's download: the least of a case that has a seizure to score."""
    onsets_s = [60 * minute for minute in (118, 193, 268)]
    options = {"hours": 4.5, "record_min": 15, "gap_s": 0, "channels": DOUBLE_BANANA}
    write_patient(case, Patient(name="chb01", onsets_s=onsets_s, **options))
    for number, file in enumerate(sorted(case.glob("*.edf"))):
        if number not in (0, 1, 2, 6, 11, 16, 17):
            file.unlink()


@pytest.fixture(scope="module")
def bedside(folder):
    """Starts a monitor when first called. Its journal holds the alarm of that night."""
    folder, ports = folder
    with ExitStack() as stack:

        @cache
        def start():
            with chdir(folder):
                stack.enter_context(serving(BEDSIDE, ports, "events: "))
            return ports

        yield start


@pytest.fixture
def reader(folder, bedside, tmp_path, monkeypatch):
    shutil.copytree(folder[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    yield Reader(monkeypatch, bedside)
    pyplot.close("all")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.name not in RUN_ELSEWHERE and blocks_of(page)],
    ids=lambda page: page.stem,
)
def test_every_code_block_runs(page, reader):
    for block in blocks_of(page):
        reader.run(block)


def test_the_worked_example_goes_from_a_verdict_to_a_live_alarm(monkeypatch, capsys):
    Reader(monkeypatch, None).python((ROOT / "examples/from_mne.py").read_text())
    pyplot.close("all")
    printed = capsys.readouterr().out
    assert "Better than chance" in printed and "alarm: a seizure is due" in printed


def test_the_page_on_own_steps_shows_the_example_as_it_is():
    shown = blocks_of(ROOT / "docs/python/own-steps.md")[0].code
    assert (ROOT / "examples/own_voter.py").read_text().endswith(shown)


def test_the_references_are_those_of_the_code():
    pages = reference.pages()
    assert not [p.name for p in pages if p.read_text(encoding="utf-8") != pages[p]], (
        "run: make docs"
    )
    settings = pages[ROOT / "docs/reference/settings.md"]
    assert not [key for key in config_keys() if f"`{key}" not in settings]


def test_every_setting_that_a_page_names_exists():
    settings = (ROOT / "docs/reference/settings.md").read_text(encoding="utf-8")
    sections = "|".join({key.split(".")[0] for key in config_keys()} - {"version"})
    named = {
        key
        for page in PAGES
        for key in re.findall(rf"`((?:{sections})\.[a-z_.-]+)[` =]", page.read_text("utf-8"))
        if not key.endswith((".sqlite", ".json", ".lock", ".key", ".key_secret", ".reserve"))
    }
    assert len(named) > 30 and not [key for key in named if f"`{key}" not in settings]


def test_the_site_builds_with_no_warning(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_the_links_from_outside_the_site_lead_somewhere(name):
    links = re.findall(r"\]\((?!\w+://)([^)#]+)#?([^)]*)\)", (ROOT / name).read_text("utf-8"))
    assert links
    for target, anchor in links:
        assert (ROOT / target).exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", (ROOT / target).read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w-]", "", one.replace(" ", "-")) for one in titles]


def test_help_cuts_no_summary_short():
    listed = run_here("--help").stdout.partition("Commands:")[2]
    assert "evaluate" in listed and "..." not in listed
