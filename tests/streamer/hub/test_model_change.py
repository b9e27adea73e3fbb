"""A change of model on its way through the hub's queue."""

from dataclasses import replace

import pytest

from preictal.streamer import wire
from preictal.streamer.hub.beds.status import assess
from preictal.streamer.hub.dispatch import Dispatcher
from tests.streamer.hub.test_dispatch import MODEL, Ward


@pytest.mark.parametrize(("data", "kept"), [(MODEL.data, {"latest": b"1"}), (b"another", {})])
def test_later_windows_wait_for_the_change_and_get_only_their_own_models_history(data, kept):
    ward, new = Ward(), replace(MODEL, data=data, threshold=0.5)
    ward.bed.state.model = MODEL.digest
    ward.dispatcher = Dispatcher(
        [ward.bed],
        ["worker"],
        lambda name, message, *_: ward.sent[name].append(message),
        lambda _: ward.bed.use_model(new, "new.model"),
    )
    for role in ward.sent:
        ward.dispatcher.join(role, role, 0)
    ward.window(30)
    ward.dispatcher.add("bed", wire.ModelChange("bed", 1), (), 30)
    ward.window(35)
    assert len(ward.sent["worker"]) == 1
    ward.work(alarm=True, history={"latest": b"1"})

    [job] = ward.sent["worker"]
    assert ward.dispatcher.take_features(
        "worker", wire.Features("bed", job.number, (0,), (1,)), [b""]
    )
    [vote_job] = ward.sent["detector"]
    assert (vote_job.restart, vote_job.state, vote_job.history) == (True, b"{}", kept)
    assert [event.type for event in ward.events] == ["score", "alarm", "switch"]
    ward.tick(35)
    assert assess(ward.bed, None) == ("high", "ok", None)
