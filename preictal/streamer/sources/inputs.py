"""Which of a device's inputs are EEG, and whether they are in the unit that it states.

The judgement is the one that files get. A stream shows only its first moments, which are not kept
where they are needed for it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from preictal.arrays import Floats
from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.signal.inputs import EegSelection, select_eeg
from preictal.signal.inputs.judgement import Reason, swing
from preictal.signal.inputs.plausibility import check_scale
from preictal.signal.inputs.selection import describe_left_out
from preictal.signal.types import Signal
from preictal.streamer.sources.drivers.device import Device, DeviceInfo

_CONTENT_S = 1.0
_LONGEST_WAIT_S = 3.0
_SCALE_S = 0.25


class StreamInputs:
    """Outlasts a connection, so that the channels stay the same after a fault."""

    eeg: EegSelection

    def __init__(self, name: str, settings: SourceSettings, monotonic: Callable[[], float]) -> None:
        self._name, self._settings, self._monotonic = name, settings, monotonic
        self._left_out: dict[int, Reason] | None = None

    def choose(self, device: Device, info: DeviceInfo) -> DeviceInfo:
        """Select the EEG of a device that has just connected. Returns `info` with any warnings."""
        name, inputs, settings = self._name, info.inputs, self._settings
        self.eeg, left_out = select_eeg(name, inputs, settings, None, self._left_out), []
        if self._left_out is None and not (settings.labels or settings.channels):
            is_known = info.replay_id or info.rail_uv  # Our replay, or a board that sends only EEG.
            if not (is_known or all(inputs[row].is_plainly_eeg for row in self.eeg.rows)):
                sample = self._first_samples(device, round(_CONTENT_S * info.rate_hz))
                self.eeg = select_eeg(name, inputs, settings, sample)
            others = set(range(len(inputs))) - set(self.eeg.rows.tolist())
            self._left_out = dict.fromkeys(others, Reason.UNCHOSEN)
            left_out = describe_left_out(self.eeg.left_out, "source")
        # A unit from the settings is the user's last word, and our replay's has been judged.
        self._unjudged: list[Signal] | None = None if settings.unit or info.replay_id else []
        self._needed = max(8, round(_SCALE_S * info.rate_hz))
        warnings = (f"{name}: {text}" for text in (*left_out, *self.eeg.warnings))
        return replace(info, warnings=(*info.warnings, *warnings))

    def admits(self, data_uv: Signal) -> bool:
        """False for odd values that are too few to judge. A wrong unit raises InputError."""
        if self._unjudged is None:
            return True
        self._unjudged.append(data_uv)
        if sum(part.shape[1] for part in self._unjudged) < self._needed:
            peak_uv = np.abs(data_uv).max()
            return not (0 < peak_uv < 1 or 1e7 < peak_uv < np.inf)
        sample = np.concatenate(self._unjudged, axis=1)[:, np.newaxis].astype(np.float64)
        scale = float(np.median(self.eeg.microvolts_per_unit))
        problem = check_scale(sample, scale, "source.unit")
        # Loose electrodes swing widely too, and are for the quality check to name.
        if problem and (problem.is_faint or problem.is_certain):
            raise InputError(f"{self._name} is not in the unit that it states: {problem.cause}")
        self._unjudged = None if swing(sample) else []
        return True

    def _first_samples(self, device: Device, count: int) -> Floats | None:
        """As (inputs, 1, samples). None if the device sends too few."""
        deadline, parts = self._monotonic() + _LONGEST_WAIT_S, []
        while count > 0:
            if self._monotonic() > deadline:
                return None
            if batch := device.pull(0.1):
                parts.append(batch.data)
                count -= batch.data.shape[1]
        return np.concatenate(parts, axis=1)[:, np.newaxis].astype(np.float64)
