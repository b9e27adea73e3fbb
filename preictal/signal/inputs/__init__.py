"""From the inputs that a file or a device describes to EEG in microvolts."""

from preictal.signal.inputs.judgement import Input
from preictal.signal.inputs.selection import EegSelection, check_channels, check_rate, select_eeg

__all__ = ["EegSelection", "Input", "check_channels", "check_rate", "select_eeg"]
