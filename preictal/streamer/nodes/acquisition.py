"""The acquisition process: one thread per bed, from its source to windows on the wire."""

import threading
import time
import traceback
from collections.abc import Sequence
from typing import TYPE_CHECKING

from preictal.streamer import wire
from preictal.streamer.nodes.feed import Feed
from preictal.streamer.nodes.link import Link
from preictal.streamer.nodes.live_feed import LiveFeed
from preictal.streamer.nodes.recording_feed import RecordingFeed

if TYPE_CHECKING:
    from preictal.detectors.model.model import Model

_CLOSE_S = 0.9


def run_acquisition(link: Link, setup: wire.Setup, models: Sequence["Model"]) -> None:
    feeds: dict[str, Feed] = {
        bed.stream: (LiveFeed if bed.live else RecordingFeed)(
            link,
            setup.config,
            bed,
            None if bed.model is None else models[bed.model],
            setup.resumes[bed.stream],
        )
        for bed in setup.beds
    }
    threads = [threading.Thread(target=_run, args=(feed,), daemon=True) for feed in feeds.values()]
    for thread in threads:
        thread.start()
    for feed in feeds.values():
        while not (feed.prepared.wait(0.05) or link.stop.is_set()):
            pass
    link.ready()
    for message, _ in link.messages():
        if isinstance(message, wire.Credit | wire.Annotation):
            feeds[message.stream].receive(message)
    deadline = time.monotonic() + _CLOSE_S
    # A thread may be stuck in a driver. Its recording is closed from here all the same.
    for thread in threads:
        thread.join(max(0.0, deadline - _CLOSE_S / 2 - time.monotonic()))
    for feed in feeds.values():
        feed.close(max(0.0, deadline - time.monotonic()))


def _run(feed: Feed) -> None:
    try:
        feed.run()
    except Exception:
        traceback.print_exc()
        feed.link.stop.set()  # The hub reports the exit and starts a new process.
    finally:
        feed.prepared.set()
