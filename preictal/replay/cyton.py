"""The Cyton's serial protocol, from the board's side, without any port."""

import re

import numpy as np

from preictal.arrays import Mask
from preictal.signal.types import Signal

FULL_SCALE = 2**23 - 1
REFERENCE_UV = 4.5e6
_GAINS = (1, 2, 4, 6, 8, 12, 24)
INPUT_KEYS = "12345678QWERTYUI"
LEAD_OFF_NA, LEAD_OFF_HZ = 6.0, 31.25
"""The test current of the impedance check."""
SERIES_KOHM = 2.2
"""The board's own resistor at each input."""
_OFF, _ON = "12345678qwertyui", "!@#$%^&*QWERTYUI"
_LENGTHS = {"x": 9, "z": 5, "~": 2, "/": 2, "`": 2, "\xf0": 2}
_RADIO_WITH_ARGUMENT = ("\xf0\x01", "\xf0\x02", "\xf0\x04")
_FIRMWARE = "v3.1.2"
_REPLIES = {
    "V": _FIRMWARE,
    "D": "060110",
    "?": "Board ADS Registers\nADS_ID, 00, 3E\n",
    "<": "Time stamp ON",
    ">": "Time stamp OFF",
    "~": "Success: Sample rate is 250Hz",  # whatever was asked: the radio carries no more
    "/": "Success: default",
    **dict.fromkeys("0-=p[]", "Success: Configured internal test signal."),
    **dict.fromkeys("aASFGHJKL", "initialization failed. Things to check:\n* is a card inserted?"),
}


class Cyton:
    def __init__(self, daisy: bool) -> None:
        self.n_channels, self.rate_hz = (16, 125.0) if daisy else (8, 250.0)
        self.streaming = False
        self.impedances_kohm = 6.0 + 1.5 * np.arange(self.n_channels)
        """Of the imagined electrodes."""
        self._command, self._number = "", 0
        self._default_settings()

    def receive(self, data: bytes) -> bytes:
        """The answer to bytes from the host. A command may come in pieces."""
        answer = ""
        for character in data.decode("latin-1"):
            self._command += character
            length = 3 if self._command[:2] in _RADIO_WITH_ARGUMENT else 0
            ended = self._command[0] + character in ("xX", "zZ")
            if ended or len(self._command) >= (length or _LENGTHS.get(self._command[0], 1)):
                command, self._command = self._command, ""
                reply = self._obey(command)
                if reply and not self.streaming:
                    answer += f"{reply}$$$"
        return answer.encode("latin-1")

    def hang_up(self) -> None:
        self.streaming, self._command = False, ""

    def packets(self, data_uv: Signal, kept: Mask) -> bytes:
        """33 bytes for each 8 channels of each kept sample. Lost ones are counted too."""
        if self._driven.any():
            first = self._number * 8 // self.n_channels
            times_s = (first + np.arange(data_uv.shape[1])) / self.rate_hz
            peaks_uv = self._driven * LEAD_OFF_NA * (self.impedances_kohm + SERIES_KOHM)
            tone_uv = np.outer(peaks_uv, np.sin(2 * np.pi * LEAD_OFF_HZ * times_s))
            data_uv = (data_uv + tone_uv).astype(np.float32)
        counts = np.nan_to_num(data_uv).T * (
            self._gains * self._powered * FULL_SCALE / REFERENCE_UV
        )
        values = np.rint(np.clip(counts, -FULL_SCALE - 1, FULL_SCALE)).astype(">i4")
        if self.n_channels == 16:  # even packets carry the Daisy's channels
            values = np.roll(values, 8, axis=1)
        values = np.ascontiguousarray(values).reshape(-1, 8, 1)
        packets = np.zeros((len(values), 33), np.uint8)
        packets[:, 0], packets[:, 32] = 0xA0, 0xC0
        packets[:, 1] = (self._number + np.arange(len(values))) % 256
        packets[:, 2:26] = values.view(np.uint8)[:, :, 1:].reshape(-1, 24)
        self._number += len(values)
        return packets[np.repeat(kept, self.n_channels // 8)].tobytes()

    def _default_settings(self) -> None:
        self._gains, self._powered = np.full(self.n_channels, 24), np.ones(self.n_channels, bool)
        self._driven = np.zeros(self.n_channels, bool)

    def _obey(self, command: str) -> str | None:
        key, daisy = command[0], self.n_channels == 16
        if key in "bs":
            self._number = self._number if self.streaming else 0
            self.streaming = key == "b"
        elif key == "v":
            self.streaming = False
            self._default_settings()
            return (
                "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
                + "On Daisy ADS1299 Device ID: 0x3E\n" * daisy
                + f"LIS3DH Device ID: 0x33\nFirmware: {_FIRMWARE}\n"
            )
        elif key == "d":
            self._default_settings()
            return "updating channel settings to default"
        elif key == "C":
            return "16" if daisy else "no daisy to attach!8"
        elif key == "c":
            return "Failure: this virtual board keeps its Daisy" if daisy else None
        elif key in _OFF[: self.n_channels]:
            self._powered[_OFF.index(key)] = False
        elif key in _ON[: self.n_channels]:
            self._powered[_ON.index(key)] = True
        elif key in "xz":
            return self._set_channel(command)
        elif key == "\xf0":
            channel = "Success: Host and Device on Channel Number: \x01"
            return "Success: System is Up" if command[1] == "\x07" else channel
        return _REPLIES.get(key)

    def _set_channel(self, command: str) -> str:
        channel = INPUT_KEYS[: self.n_channels].find(command[1])
        if len(command) < _LENGTHS[command[0]]:
            return "Failure: too few chars"
        if channel < 0 or not re.fullmatch(r"x.[01][0-6][0-7][01]{3}X|z.[01]{2}Z", command):
            return "Failure: invalid channel settings"
        if command[0] == "z":
            self._driven[channel] = "1" in command[2:4]
            return f"Success: Lead off set for {channel + 1}"
        self._powered[channel], self._gains[channel] = command[2] == "0", _GAINS[int(command[3])]
        return f"Success: Channel set for {channel + 1}"
