"""Boards read through BrainFlow."""

import platform
import secrets
import time
import warnings
from contextlib import suppress
from typing import Any

import msgspec
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from preictal.config.source import SourceSettings
from preictal.errors import InputError, unknown_name
from preictal.signal.inputs import Input
from preictal.streamer.sources.drivers import packet_counters
from preictal.streamer.sources.drivers.device import (
    Batch,
    DeviceInfo,
    SourceFault,
    check_same_device,
)
from preictal.streamer.sources.drivers.serial_ports import (
    cyton_has_daisy,
    dongle_identity,
    is_present,
    ports_found,
    wait_for_port,
)

BOARDS = {
    board.name.lower().replace("_board", "").replace("_", "-"): int(board)
    for board in BoardIds
    if board != BoardIds.NO_BOARD
}
_KNOWN = {  # packet numbering, and full scale in µV at the default gain
    "synthetic": (packet_counters.CYTON, None),
    "cyton": (packet_counters.CYTON, 187_500.0),
    "cyton-daisy": (packet_counters.DAISY, 187_500.0),
    "ganglion": (packet_counters.GANGLION, 15_686.0),
    "ganglion-native": (packet_counters.GANGLION, 15_686.0),
}
_CYTON_PINS = tuple(f"N{number}P" for number in range(1, 9))
_PINS = {
    "cyton": _CYTON_PINS,
    "cyton-daisy": (*_CYTON_PINS, *(f"Daisy {pin}" for pin in _CYTON_PINS)),
    **dict.fromkeys(("ganglion", "ganglion-native"), ("+1", "+2", "+3", "+4")),
}
_ADVICE = {
    "BOARD_NOT_READY_ERROR": "Check that it is switched on (a Cyton to PC), charged and in range.",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port, and close other programs that use it.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "It is already in use. Give each bed its own board.",
    "INVALID_ARGUMENTS_ERROR": "Give the parameters that it needs under source.brainflow.",
}
_POLL_S = 0.008
_BUFFER_S = 120


class _Session(BoardShim):
    def __del__(self) -> None:
        """BoardShim's would release whichever session now has the same parameters."""


class BoardDevice:
    def __init__(self, kind: str, detail: str, settings: SourceSettings, speed: float) -> None:
        self._name = f"{kind}:{detail}" if detail else kind
        self._timeout_s, self._speed = settings.connect_timeout_s, speed
        self._board = _board_name(detail if kind == "brainflow" else kind)
        self._parameters = parameters = BrainFlowInputParams()
        vars(parameters).update(msgspec.structs.asdict(settings.brainflow))
        if kind == "synthetic" and detail:
            raise InputError(f"the synthetic board takes no port, got {self._name}.")
        if kind != "brainflow" and detail:
            parameters.serial_port = detail
        if self._board in ("cyton", "cyton-daisy") and not parameters.serial_port:
            raise InputError(f"name the dongle's port, as in {self._board}:PORT. {ports_found()}")
        if kind == "ganglion" and not parameters.serial_port:
            self._board = "ganglion-native"  # the computer's own Bluetooth
        if self._board in ("ganglion", "ganglion-native"):
            # Unasked, BrainFlow decodes firmware 2 as firmware 3, into plausible nonsense.
            parameters.other_info = parameters.other_info or "fw:auto"
        if self._board == "synthetic":
            parameters.other_info = secrets.token_hex(4)  # equal parameters share one session

        self._format, parameters.master_board = self._board, int(BoardIds.NO_BOARD)
        if self._board in ("playback-file", "streaming"):
            if not settings.brainflow.master_board:
                raise InputError(
                    f"{self._name} needs source.brainflow.master_board, such as cyton."
                )
            self._format = _board_name(settings.brainflow.master_board)
            parameters.master_board = BOARDS[self._format]
        self._session: _Session | None = None

    def connect(self, identity: str) -> DeviceInfo:
        facts = self._facts()
        self._rows, rate_hz = facts["eeg_channels"], float(facts["sampling_rate"])
        labels = facts.get("eeg_names", "").split(",")
        if len(labels) != len(self._rows):
            labels = [f"CH{number}" for number in range(1, len(self._rows) + 1)]
        numbering, rail_uv = _KNOWN.get(self._format, (None, None))
        self._counter = packet_counters.PacketCounter(numbering) if numbering else None
        found = ""
        if port := self._parameters.serial_port:
            wait_for_port(port, self._timeout_s)
            # Before anything is sent, which would reset another bed's board.
            check_same_device(self._name, identity, found := dongle_identity(port))
            self._check_daisy(port)
        session = _Session(BOARDS[self._board], self._parameters)
        try:
            session.prepare_session()
            self._session = session
            session.start_stream(min(round(_BUFFER_S * rate_hz * max(self._speed, 1)), 2**20))
        except BrainFlowError as error:
            code = _code(error)
            advice = _ADVICE.get(code, "Check the board and the settings under source.brainflow.")
            ports = f" {ports_found()}" if self._parameters.serial_port else ""
            raise InputError(f"cannot connect to {self._name} ({code}). {advice}{ports}") from error
        self._polled_s = 0.0
        inputs = tuple(Input(label, "uV") for label in labels)
        pins, warnings = _PINS.get(self._format, ()), self._warnings()
        return DeviceInfo(inputs, rate_hz, rail_uv, identity=found, warnings=warnings, pins=pins)

    def command(self, text: str) -> None:
        """Send the board a command of its own protocol."""
        assert self._session is not None
        try:
            self._session.config_board(text)
        except BrainFlowError as error:
            raise SourceFault(f"{self._name} did not take a command ({_code(error)}).") from error

    def pull(self, timeout_s: float) -> Batch | None:
        assert self._session is not None
        deadline = time.monotonic() + timeout_s
        while True:  # BrainFlow has no call that waits
            time.sleep(max(min(self._polled_s + _POLL_S, deadline) - time.monotonic(), 0))
            self._polled_s = time.monotonic()
            try:
                rows = self._session.get_board_data()
            except BrainFlowError as error:
                raise SourceFault(f"the driver of {self._name} failed ({_code(error)}).") from error
            if rows.size:
                missing = self._counter.missing(rows[0]) if self._counter else None
                return Batch(rows[self._rows], missing=missing)
            if self._polled_s >= deadline:
                break
        # Do not wait for the watchdog: without its port the driver spins a whole core.
        if self._parameters.serial_port and not is_present(self._parameters.serial_port):
            raise SourceFault(f"no data from {self._name}: it was unplugged. Plug it in again.")
        return None

    def disconnect(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            with suppress(BrainFlowError):
                session.release_session()

    def _check_daisy(self, port: str) -> None:
        """The packets look alike, so the wrong choice would mix up the channels unnoticed."""
        if self._board not in ("cyton", "cyton-daisy"):
            return
        fitted = cyton_has_daisy(port)
        if fitted and self._board == "cyton":
            raise InputError(f"{self._name} has a Daisy. Use cyton-daisy:{port}, or take it off.")
        if fitted is False and self._board == "cyton-daisy":
            raise InputError(f"{self._name} has no Daisy. Use cyton:{port}, or check its pins.")

    def _warnings(self) -> tuple[str, ...]:
        found, given = [], self._parameters
        if self._board == "ganglion":
            found.append(
                "BrainFlow has deprecated its driver for the Ganglion's dongle. "
                "--source ganglion uses the computer's own Bluetooth."
            )
        if self._board.startswith("ganglion") and not (given.mac_address or given.serial_number):
            found.append(
                "any Ganglion in range is taken for this bed's. Name yours in "
                "source.brainflow.serial_number or source.brainflow.mac_address."
            )
        return tuple(found)

    def _facts(self) -> dict[str, Any]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "pkg_resources is deprecated")
                BoardShim.disable_board_logger()
            facts = BoardShim.get_board_descr(BOARDS[self._format])
        except (OSError, ImportError) as error:
            raise InputError(
                f"BrainFlow's library does not load on this {platform.machine()} machine "
                f"({error}). On ARM Linux build BrainFlow from source; on Python 3.11 run: "
                'pip install "setuptools<82"'
            ) from error
        except BrainFlowError:
            facts = {}
        if not facts.get("eeg_channels"):
            raise InputError(f"the board {self._format} has no EEG channels. Choose another.")
        return facts


def _board_name(text: str) -> str:
    """From our spelling, BrainFlow's (`MUSE_S_BOARD`), or its number."""
    wanted = text.lower().replace("_", "-").replace("-board", "")
    for name, number in BOARDS.items():
        if text == str(number) or wanted == name:
            return name
    raise unknown_name("BrainFlow board", wanted, BOARDS)


def _code(error: BrainFlowError) -> str:
    return BrainFlowExitCodes(error.exit_code).name
