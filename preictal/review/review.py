"""All that the review page can ask about one recording. Its methods block, and suit any thread."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from preictal.alarms import client
from preictal.alarms.client import LocalMonitor
from preictal.alarms.journal.database import JOURNAL_FILE, JournalReader
from preictal.alarms.sockets import NoAnswer
from preictal.config import Config
from preictal.errors import InputError
from preictal.extraction.selection import select_for
from preictal.extraction.timeline import Recorded, Span
from preictal.recordings.assembly import UNDATED
from preictal.recordings.labels.reviews import Reviews
from preictal.recordings.marks.editing import Mark, edit_marks
from preictal.recordings.open import OpenFiles
from preictal.recordings.recording import Recording
from preictal.review import eeg, listing, overview, watch
from preictal.review.jobs import Job, Kind, Order
from preictal.review.models import InUse, last_used, load_in_use
from preictal.review.snapshot import Snapshot
from preictal.training.fingerprints import seen_until_s


class Review:
    def __init__(
        self,
        path: Path,
        config: Config,
        monitor: LocalMonitor,
        stream: str | None = None,
        model: Path | None = None,
    ) -> None:
        """Unless they are given, the bed and its model are those that the journal has."""
        self._path, self._config, self._monitor = path.expanduser().absolute(), config, monitor
        self._stream, self._chosen = stream, model
        self._snapshot = Snapshot(self._path, config.data)
        self._in_use = load_in_use(model, config) if model else None
        self._lock, self._record_lock = threading.RLock(), threading.Lock()
        self._jobs: dict[Kind, Job] = {}
        self._tiled: OpenFiles | None = None
        self._searched: OpenFiles | None = None
        self._tiles: list[overview.Tile] = []
        self._found: dict[overview.Tile, list[overview.Found]] = {}
        self._watch: tuple[watch.Watch, float] | None = None
        self._trouble: str | None = None

    @property
    def recording(self) -> Recording:
        return self._snapshot.recording

    def close(self) -> None:
        for job in self._jobs.values():
            job.stop()

    def state(self, with_eeg: bool = False) -> dict[str, Any]:
        """`with_eeg` also reads the EEG that has been recorded since."""
        with self._lock:
            self._snapshot.update(with_eeg)
            reports = {kind: job.report for kind, job in self._jobs.items()}
            self._follow_tiles()
            recording, found = self.recording, self._found.values()
            items, detections = listing.items_of(recording, (one for some in found for one in some))
            self._score_unwatched()
            reports = {kind: reports.get(kind, job.report) for kind, job in self._jobs.items()}
            if "votes" in reports:
                reports["votes"] = msgspec.structs.replace(reports["votes"], result=None)
            return {
                "name": recording.name,
                "start": recording.start.isoformat(),
                "dated": recording.start is not UNDATED,
                "simulated": recording.simulated,
                "from_recorder": self._snapshot.opened.recorder_folder is not None,
                "behind": self._snapshot.is_behind,
                "clock": listing.clock_of(recording),
                "spans": Recorded((one.start_s, one.end_s) for one in recording.records).spans,
                "nights": listing.nights_of(recording),
                "items": items,
                "detections": detections,
                "warnings": [*recording.warnings, *filter(None, [self._trouble])],
                "tiles": [len(self._found), len(self._tiles)],
                "jobs": reports,
            }

    def timeline(self, view: Span, width: int) -> dict[str, Any]:
        recording, votes, unwatched = self.recording, None, []
        levels, bad = overview.picture(self._tiles, *view, width)
        with self._journal() as (journal, stream):
            if journal and stream:
                votes = watch.journalled_votes(journal, stream, recording, view, width)
                unwatched = watch.unwatched(journal, stream, recording, view)
        if replay := self._jobs["votes"].report.result if "votes" in self._jobs else None:
            steps = (
                (*step, replay["threshold"]) for step in replay["steps"] if step[1] is not None
            )
            votes = watch.Votes.of(steps, view, width, replay["warnings"])
        return {
            "levels": levels.tobytes(),
            "bins": overview.BINS,
            "top_hz": overview.TOP_HZ,
            "bad": bad.round(3).tolist(),
            "votes": votes,
            "replayed": bool(replay),
            "alarms": listing.noted_alarms(recording),
            "unwatched": unwatched,
        }

    def page(self, request: eeg.PageRequest) -> list[eeg.Piece]:
        return eeg.read_page(self.recording, request, self._config.signal)

    def edit(self, start: str, add: Sequence[Mark], remove: Sequence[Mark]) -> dict[str, Any]:
        """`start` is what the marks' times count from, as `state` gave it."""
        with self._lock:
            if start != self.recording.start.isoformat():
                raise InputError("the recording's first file has changed. Load the page again.")
            edit_marks(self._snapshot.opened, add, remove)
            return self.state()

    def track_record(self) -> dict[str, Any]:
        with self._lock:
            self._snapshot.update()
            recording, in_use, record = self.recording, self._model(), None
        with self._record_lock, self._journal() as (journal, stream):
            if journal and stream and in_use:
                # Only here, as SciPy would make up a third of the time to open the page.
                from preictal.review.track_record import track_record

                seen, trained_s = self._watch_of(stream, in_use)
                seen.read(journal)
                watched, alarms = seen.since(trained_s)
                now_s = watched.spans[-1][1] if watched.spans else 0.0
                if recording.start.tzinfo:
                    now_s = max(now_s, datetime.now().timestamp() - recording.start.timestamp())
                record = track_record(watched, alarms, recording, in_use.model.timing, now_s)
        waiting = Reviews(recording).unconfirmed
        return {
            "model": in_use and in_use.model.name,
            "record": record,
            "replayed": not (self._snapshot.opened.recorder_folder and recording.start.tzinfo),
            "unconfirmed": len(waiting),
        }

    def retrain(self) -> dict[str, Any]:
        with self._lock:
            if "retrain" not in self._jobs or not self._jobs["retrain"].report.running:
                self._start("retrain", self._model())
            return self.state()

    def discard(self) -> dict[str, Any]:
        """Stop the training, or put its result away. A model that was written stays on disk."""
        with self._lock:
            if job := self._jobs.pop("retrain", None):
                job.stop()
            return self.state()

    def running_bed(self) -> dict[str, str] | None:
        """Where a new model would go."""
        endpoint, keys, _ = self._monitor
        with suppress(InputError), self._journal() as (_, stream):
            status = client.current_status(endpoint, keys, 2.0, stream)
            return None if status.ended else {"stream": status.stream, "source": status.source}
        return None

    def use(self, path: str, stream: str) -> dict[str, Any]:
        """Only the model that was just trained here, so that a page can name no other file."""
        result = self._jobs["retrain"].report.result if "retrain" in self._jobs else None
        if not result or result["path"] != path:
            raise InputError("that is no longer the newest model. Load the page again.")
        endpoint, keys, _ = self._monitor
        try:
            client.use_model(endpoint, path, keys, stream)
        except NoAnswer as error:
            raise InputError(f"no monitor answers. Start it with --model {path}.") from error
        self._stream, self._chosen = stream, None
        return self.discard()

    @contextmanager
    def _journal(self) -> Iterator[tuple[JournalReader | None, str | None]]:
        """With the bed. A journal that cannot be read is reported, and hides nothing else."""
        journal, folder = None, self._monitor.state_dir
        try:
            if (folder / JOURNAL_FILE).exists():
                journal = JournalReader(folder)
                # Once for each reading of the EEG, as the search may go through the whole journal.
                if self._stream is None and self._searched is not self._snapshot.opened:
                    self._stream, self._searched = self._find_bed(journal), self._snapshot.opened
        except (InputError, OSError) as error:
            self._trouble = str(error)
        try:
            yield journal, self._stream
        finally:
            if journal:
                journal.close()

    def _find_bed(self, journal: JournalReader) -> str | None:
        recording, beds = self.recording, watch.beds_during(journal, self.recording)
        # A recording that the monitor played has its name; one that it recorded, only its time.
        if recording.name in beds or not self._snapshot.opened.recorder_folder:
            return recording.name if recording.name in beds else None
        if len(beds) > 1:
            raise InputError(f"choose whose scores to show with --stream: {', '.join(beds)}.")
        return beds[0] if beds else None

    def _model(self) -> InUse | None:
        with self._journal() as (journal, stream):
            path = self._chosen or (last_used(journal, stream) if journal and stream else None)
        configured = Path(self._config.monitor.model or "").expanduser()
        path = path or (configured if configured.is_file() else None)
        if path and (self._in_use is None or self._in_use.path != path):
            self._in_use = load_in_use(path, self._config)
        return self._in_use

    def _watch_of(self, stream: str, in_use: InUse) -> tuple[watch.Watch, float]:
        """With the end of the EEG that the model was trained on."""
        recording, model = self.recording, in_use.model
        if self._watch is None or self._watch[0].key != (stream, recording.start, in_use.id):
            seen_s = None
            with suppress(InputError):  # It cannot have seen EEG that it cannot take.
                seen_s = seen_until_s(select_for(recording, model), model.training)
            seen = watch.Watch(stream, recording.start, in_use.id, model)
            self._watch = seen, seen_s or -math.inf
        return self._watch

    def _follow_tiles(self) -> None:
        fresh = self._tiled is not self._snapshot.opened
        if fresh:
            self._tiled, self._found = self._snapshot.opened, {}
            self._tiles = overview.tiles_of(self.recording, self._config)
        for tile in self._tiles:
            if tile not in self._found and (columns := tile.load()) is not None:
                self._found[tile] = overview.found_in(tile, columns)
        if fresh and len(self._found) < len(self._tiles):
            self._start("overview")

    def _score_unwatched(self) -> None:
        """A model that was named is run over a recording that no monitor scored."""
        if self._chosen and "votes" not in self._jobs:
            with self._journal() as (journal, stream):
                if not (journal and stream and journal.latest(stream, ["score"], 1)):
                    self._start("votes", self._in_use)

    def _start(self, kind: Kind, in_use: InUse | None = None) -> None:
        if kind in self._jobs:
            self._jobs[kind].stop()
        last = self.recording.records[-1]
        until_s = last.end_s + 0.5 / last.rate_hz
        model = str(in_use.path) if in_use else None
        self._jobs[kind] = Job(Order(kind, str(self._path), until_s, self._config, model))
