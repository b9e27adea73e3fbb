"""The acquisition process: one thread per bed, from its source to windows on the wire."""

import threading
import time
import traceback
from functools import partial

from preictal.streamer import wire
from preictal.streamer.nodes.acquisition.base import Acquisition
from preictal.streamer.nodes.acquisition.live import LiveAcquisition
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.nodes.models import BedModels

_CLOSE_S = 0.9


def run_acquisition(link: HubLink, setup: wire.Setup, models: BedModels) -> None:
    beds: dict[str, Acquisition] = {}
    for spec in setup.beds:
        kind = LiveAcquisition if spec.live else _recording_acquisition()
        beds[spec.stream] = kind(link, setup, spec, models.get(spec.stream))
    threads = [threading.Thread(target=_run, args=(bed,), daemon=True) for bed in beds.values()]
    for thread in threads:
        thread.start()
    for bed in beds.values():
        while not (bed.prepared.wait(0.05) or link.stop.is_set()):
            pass
    link.ready()
    for message, frames in link.messages():
        if isinstance(message, wire.Credit | wire.Annotation):
            beds[message.stream].receive(message)
        elif isinstance(message, wire.ModelOffer):
            offer = partial(beds[message.stream].offer_model, message.number)
            models.consider(message, frames[0], offer)
    deadline = time.monotonic() + _CLOSE_S
    # A thread may be stuck in a driver. Its recording is closed from here all the same.
    for thread in threads:
        thread.join(max(0.0, deadline - _CLOSE_S / 2 - time.monotonic()))
    for bed in beds.values():
        bed.close(max(0.0, deadline - time.monotonic()))


def _recording_acquisition() -> type[Acquisition]:
    """Imported late: a live bed has no use for the readers of every format."""
    from preictal.streamer.nodes.acquisition.recording import RecordingAcquisition

    return RecordingAcquisition


def _run(bed: Acquisition) -> None:
    try:
        bed.run()
    except Exception:
        traceback.print_exc()
        bed.link.stop.set()  # The hub reports the exit and starts a new process.
    finally:
        bed.prepared.set()
