"""What the columns of a text recording are."""

from dataclasses import dataclass, field
from datetime import datetime

from preictal.recordings.formats.records import Channels
from preictal.recordings.formats.text.samples import Columns
from preictal.signal.channels import names_electrode

ANY_TEXT = "?"
"""In `note_names`, a column of text that is not named as one of labels."""


@dataclass(frozen=True)
class TextLayout:
    columns: Columns
    channels: Channels
    """Its `rows` are the columns' `samples`. A unit may come from the program's convention."""
    rate_hz: float | None = None
    rail_uv: float | None = None
    stamp_s: float | None = None
    """Seconds per unit of the time column, where its name tells."""
    note_names: tuple[str, ...] = ()
    """Empty for a column of markers, whose value is its whole text."""
    start: datetime | None = None
    skip_lines: int = 0
    first_row: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rate_is_guess: bool = False

    @property
    def is_eeg(self) -> bool:
        """Whether anything shows that the numbers are EEG."""
        inputs = [self.channels.inputs[row] for row in self.channels.rows]
        return any(one.unit or names_electrode(one.label) for one in inputs)
