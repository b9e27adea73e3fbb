"""The Cyton's impedance check: a known current through one electrode, and the voltage it raises."""

import time
from collections.abc import Iterator
from typing import Literal

import numpy as np
from msgspec import Struct

from preictal.arrays import Floats
from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.replay.cyton import INPUT_KEYS, LEAD_OFF_HZ, LEAD_OFF_NA, SERIES_KOHM
from preictal.signal.inputs import select_eeg
from preictal.signal.quality import grade_electrodes
from preictal.signal.types import Quality
from preictal.streamer.sources.drivers.boards import BoardDevice
from preictal.streamer.sources.drivers.device import DeviceInfo, SourceFault

Contact = Literal["good", "fair", "poor", "off", "no answer"]

GOOD_KOHM, FAIR_KOHM = 50, 750
_SETTLE_S = 0.4
_MEASURE_S = 1.6
_SILENCE_S = 3.0


class Impedance(Struct, frozen=True):
    electrode: str
    pin: str
    kohm: float | None
    contact: Contact


def check_impedances(address: str, settings: SourceSettings) -> Iterator[Impedance]:
    """Each electrode in turn. The board must not be in use."""
    kind, _, port = address.partition(":")
    if kind not in ("cyton", "cyton-daisy"):
        raise InputError(
            "the impedance check needs --source cyton:PORT or cyton-daisy:PORT"
            + (f", not {address}." if address else ".")
        )
    board = BoardDevice(kind, port, settings, 1.0)
    try:
        info = board.connect("")
        eeg = select_eeg(address, info.inputs, settings)
        for row, label in zip(eeg.rows.tolist(), eeg.labels, strict=True):
            board.command(f"z{INPUT_KEYS[row]}01Z")
            try:
                samples_uv, times_s = _listen(board, row, info.rate_hz, address)
            finally:
                board.command(f"z{INPUT_KEYS[row]}00Z")
            yield Impedance(label, info.pins[row], *_judge(samples_uv, times_s, info))
    except SourceFault as fault:
        raise InputError(str(fault)) from fault
    finally:
        board.disconnect()


def _listen(board: BoardDevice, row: int, rate_hz: float, name: str) -> tuple[Floats, Floats]:
    """One input's samples once it has settled, and their times, which allow for lost packets."""
    settled_at = time.monotonic() + _SETTLE_S
    parts: list[Floats] = []
    while sum(part.shape[1] for part in parts) < _MEASURE_S * rate_hz:
        batch = board.pull(_SILENCE_S)
        if batch is None:
            raise SourceFault(f"no data from {name}. Check that it is switched on and in range.")
        assert batch.missing is not None
        if time.monotonic() >= settled_at:
            parts.append(np.array([batch.data[row], batch.missing])[:, ~np.isnan(batch.missing)])
    samples_uv, missing = np.hstack(parts)
    return samples_uv, np.cumsum(1 + missing) / rate_hz


def _judge(samples_uv: Floats, times_s: Floats, info: DeviceInfo) -> tuple[float | None, Contact]:
    if grade_electrodes(samples_uv.reshape(1, 1, -1), info.rail_uv).item() == Quality.RAILED:
        return None, "off"
    # A fit at the current's own frequency. Hum and drift are fitted too, or they would leak in.
    phases = 2 * np.pi * np.outer(times_s, [LEAD_OFF_HZ, 50, 60])
    basis = np.column_stack([np.sin(phases), np.cos(phases), np.vander(times_s, 3)])
    fit = np.linalg.lstsq(basis, samples_uv)[0]
    peak_uv = float(np.hypot(fit[0], fit[3]))
    # The error that noise leaves in the peak. Differences leave out the slow waves of the EEG.
    error_uv = np.diff(samples_uv - basis @ fit).std() / np.sqrt(len(samples_uv))
    total_kohm = peak_uv / LEAD_OFF_NA
    if total_kohm < SERIES_KOHM / 2 or peak_uv < 5 * error_uv:
        return None, "no answer"
    kohm = round(max(0.0, total_kohm - SERIES_KOHM), 1)
    return kohm, "good" if kohm <= GOOD_KOHM else "fair" if kohm <= FAIR_KOHM else "poor"
