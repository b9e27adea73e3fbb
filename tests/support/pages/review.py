"""A recorded night, and the real `preictal review` serving it."""

import json
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime

from preictal.recordings.recorder.writer import RecordingWriter
from tests.support.common import PREICTAL
from tests.support.live import quick_patient

START = datetime(2026, 3, 4, 23, 50, tzinfo=UTC)


def record_night(folder, start=START, **patient):
    """A simulated patient in the recorder's files, with no seizure marked. Returns the writer."""
    writer = RecordingWriter(folder, start, 3600, simulated=True)
    for record in quick_patient(**patient).recording().records:
        for chunk in record.chunks(record.samples):
            writer.write(chunk)
    writer.close()
    return writer


@contextmanager
def reviewing(data, *arguments):
    """Yields the process and its page's address."""
    options = ["--no-browser", "--json", "--set", "dashboard.port=0"]
    command = [*PREICTAL, *map(str, ["review", data, *options, *arguments])]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process, json.loads(process.stdout.readline())["url"]
        finally:
            process.kill()
