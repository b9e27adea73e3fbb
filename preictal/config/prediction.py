"""What is predicted, by which voters, and when an alarm is raised."""

from typing import Annotated

from msgspec import Meta

from preictal.config.section import NonNegative, Positive, Section, Share

DEFAULT_BUDGET = 0.15


class TimingSettings(Section, frozen=True):
    horizon_min: NonNegative = 5.0
    """The least warning that counts, also called the seizure prediction horizon (SPH)."""
    occurrence_min: Positive = 30.0
    """The span after the horizon in which the seizure is due, or seizure occurrence
    period (SOP).
    """
    postictal_min: NonNegative = 25.0
    """How long after a seizure's end the EEG is left out of training and scoring."""
    lead_gap_min: NonNegative = 120.0
    """A seizure is a lead seizure if it begins at least this long after the last one ended."""
    interictal_margin_min: NonNegative = 240.0
    """How far quiet training EEG lies from any seizure. Testing cannot begin until there is some,
    so it also changes which seizures are scored.
    """
    training_seizures: Annotated[int, Meta(ge=1)] = 2
    """Lead seizures that must have passed before forward testing begins."""
    least_margin_min: NonNegative | None = None
    """How near to a seizure quiet EEG may be taken, at times of day that have no other.

    Unset: 75, or the interictal margin if that was given.
    """

    @property
    def horizon_s(self) -> float:
        return self.horizon_min * 60

    @property
    def warning_s(self) -> float:
        """How long an alarm stands."""
        return (self.horizon_min + self.occurrence_min) * 60


class DetectorSettings(Section, frozen=True):
    features: Annotated[tuple[str, ...], Meta(min_length=1, max_length=32)] = (
        "scattering",
        "lsdl",
        "bandpower",
    )
    """One voter each, as `[cleaning+]feature set[+selection][+classifier]`."""
    max_rows: Annotated[int, Meta(ge=20, le=1_000_000)] = 20_000
    """Training rows per voter, half from each class. A row is one channel of one window."""


class AlarmSettings(Section, frozen=True):
    vote_window_min: Positive = 5.0
    """The trailing span in which votes are counted."""
    threshold: Share = 0.7
    """The share of preictal votes in that span that raises an alarm."""
    time_in_warning: Share | None = None
    """The most time for warnings that no seizure follows. Unset: 0.15.

    Training raises the threshold as far as that needs, unless only the threshold was given.
    """

    @property
    def budget(self) -> float:
        return self.time_in_warning or DEFAULT_BUDGET
