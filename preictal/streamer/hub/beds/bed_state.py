"""What a bed remembers across a restart of the monitor. It is stored with each batch of events."""

from collections.abc import Callable, Mapping
from datetime import datetime

import msgspec
from msgspec import Struct

from preictal.alarms.events import Alarm, Detection
from preictal.errors import InputError
from preictal.streamer.plan import BedPlan

STATE_VERSION = 2
_RECENT_S = 600.0
"""A live bed that stopped less than this long ago carries on with its clock and its votes."""


class ModelChoice(Struct, frozen=True):
    """A model that was given to a running monitor."""

    path: str
    started_with: tuple[str, str | None]
    """The source, and the digest of the model, that the monitor had been started with."""


class BedState(Struct, kw_only=True):
    version: int = STATE_VERSION
    identity: str
    """`live`, or a recording with the model and settings under which it is played."""
    start: datetime
    """The moment of elapsed time 0."""
    window_s: float = -1.0
    """The last window that was voted on."""
    seizures: int = 0
    policy: bytes | None = None
    over_at_s: float | None = None
    """When the last share was known, if it had reached the threshold."""
    history: list[str] = []
    """The names of the stored parts of the detectors' history."""
    history_s: float = 0.0
    """The history's clock at elapsed time 0. It runs on when `start` is set anew."""
    model: str | None = None
    """The digest of the model whose margins the history holds."""
    choice: ModelChoice | None = None
    alarm: Alarm | None = None
    acknowledged: bool = False
    seizure_detector: bytes | None = None
    energies: list[str] = []
    """The names of the stored parts of the seizure detector's recent energies."""
    detection: Detection | None = None
    detection_acknowledged: bool = False
    muted_until: float = 0.0
    """Unix time, as is `saved_at`."""
    saved_at: float = 0.0
    device: tuple[str, str] | None = None
    """A source's address and its device's identity, until the monitor is stopped in order."""
    annotations: list[tuple[float, float, str]] = []
    """Those that the recorder has yet to confirm: onset, duration and text."""
    finished: bool = False
    """A recording was played to its end, or stopped by the user."""


def started_with(plan: BedPlan) -> tuple[str, str | None]:
    return plan.spec.source, plan.model.digest if plan.model else None


def stored_choice(stored: bytes | None, plan: BedPlan) -> ModelChoice | None:
    """A choice holds for as long as the monitor is started as it was then."""
    old = None if stored is None else _decode(stored, plan)
    holds = (
        old and old.choice and not old.finished and old.choice.started_with == started_with(plan)
    )
    return old.choice if old and holds else None


def restore_state(
    stored: bytes | None, plan: BedPlan, now: datetime
) -> tuple[BedState, Alarm | None]:
    """The state to start from, and an alarm whose span passed while the monitor was down."""
    model = plan.model.digest if plan.model else None
    fresh = BedState(identity=plan.identity, start=now, model=model)
    if stored is None:
        return fresh, None
    old = _decode(stored, plan)
    if old.identity != plan.identity or old.finished:
        return fresh, None
    old.version = STATE_VERSION
    if model not in (None, old.model):
        old.model, old.history = model, []
    if not plan.spec.live:
        return old, None
    elapsed_s = (now.timestamp() - old.start.timestamp()) * plan.spec.speed
    standing = any(each and elapsed_s < each.stands_until_s for each in (old.alarm, old.detection))
    if standing or 0 <= now.timestamp() - old.saved_at < _RECENT_S:
        return old, None
    fresh.muted_until, fresh.device = old.muted_until, old.device
    passed_s = now.timestamp() - old.start.timestamp()
    fresh.annotations = [(at_s - passed_s, for_s, text) for at_s, for_s, text in old.annotations]
    fresh.model, fresh.history = old.model, old.history
    fresh.history_s = old.history_s + max(elapsed_s, old.window_s)
    if (cut_off := old.detection) and not cut_off.ended:  # It is still owed its end.
        fresh.detection = msgspec.structs.replace(
            cut_off, onset_s=cut_off.onset_s - passed_s, detected_s=cut_off.detected_s - passed_s
        )
    return fresh, old.alarm


def _decode(stored: bytes, plan: BedPlan) -> BedState:
    try:
        state = msgspec.json.decode(stored, type=BedState)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"the journal's state for {plan.spec.stream} is damaged: {error}. "
            "Use another --state-dir."
        ) from error
    if state.version > STATE_VERSION:
        raise InputError("the journal was written by a later release. Upgrade preictal.")
    return state


class StoredHistory:
    """A bed's history, too large to go with every state. Each part is stored as it changes."""

    def __init__(self, stream: str, names: list[str]) -> None:
        """`names` is the list in the bed's state, which is kept up to date."""
        self._stream, self._names = stream, names
        self.parts: dict[str, bytes] = {}
        self.unstored: dict[str, bytes] = {}
        """By the name of the journal's checkpoint."""

    def load(self, checkpoint: Callable[[str], bytes | None]) -> None:
        stored = {name: checkpoint(self._key(name)) for name in self._names}
        self.parts = {name: part for name, part in stored.items() if part is not None}

    def update(self, changes: Mapping[str, bytes]) -> None:
        if changes:
            self.parts |= changes
            self.unstored |= {self._key(name): part for name, part in changes.items()}
            self._names[:] = self.parts

    def forget(self) -> None:
        self.parts, self.unstored, self._names[:] = {}, {}, []

    def _key(self, name: str) -> str:
        return f"{self._stream}\x1f{name}"
