import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from preictal.streamer import overlap
from preictal.streamer.wire import WindowMessage

SPAN = 20
SIGNAL = np.arange(2000, dtype="<f4").reshape(2, 1000)


def header(segment, end, new=0):
    return WindowMessage("bed", ("C3", "C4"), 1.0, segment, end, SPAN, SPAN, bytes(2), new)


def samples(window):
    return SIGNAL[:, window.end - SPAN : window.end] + np.float32(window.segment_start_s)


@given(
    hop=st.integers(1, 25),
    restarts=st.sets(st.integers(0, 29), max_size=3),
    order=st.lists(st.integers(0, 29), max_size=40),
    in_order=st.booleans(),
    look_back=st.sampled_from([3, SPAN]),
)
def test_a_worker_has_what_it_needs_of_any_window(hop, restarts, order, in_order, look_back):
    store, sent, gathered = overlap.PieceStore(), None, []
    for number in range(30):
        window = header(number // 15 * 10_000.0, SPAN + number % 15 * hop)
        new = overlap.lacking(window, None if number in restarts else sent)
        assert new == (SPAN if number % 15 == 0 or number in restarts else min(hop, SPAN))
        window, sent = header(*overlap.place_of(window), new), overlap.place_of(window)
        pieces = store.add(window, samples(window)[:, -new:].tobytes())
        assert overlap.whole(window, pieces) == samples(window).tobytes()
        assert sum(map(len, pieces)) <= 8 * (SPAN + 2 * hop)
        gathered.append((window, pieces))

    assembler, known = overlap.WindowAssembler(look_back), None
    for window, pieces in (gathered[number] for number in (sorted(order) if in_order else order)):
        lacking = overlap.lacking(window, known)
        data = assembler.join(window, overlap.last_pieces(window, pieces, lacking))
        assert data.shape[1] >= min(SPAN, lacking + look_back)
        np.testing.assert_array_equal(data, samples(window)[:, -data.shape[1] :])
        known = overlap.place_of(window)


def test_a_piece_that_does_not_follow_on_is_refused():
    store = overlap.PieceStore()
    assert store.add(header(0.0, 20, SPAN), bytes(8 * SPAN))
    assert store.add(header(0.0, 30, 5), bytes(40)) is None
