"""The detector applied to one stream, a few seconds at a time."""

from collections.abc import Mapping

import msgspec
from msgspec import Struct, field

from preictal.arrays import Singles
from preictal.detectors.ictal.energy import Seconds
from preictal.detectors.ictal.network import NO_EVIDENCE, Network, shipped_network
from preictal.detectors.ictal.recent import Extent, RecentEnergies
from preictal.detectors.ictal.trigger import Finding, Trigger

STATE_VERSION = 1


class _State(Struct):
    version: int = STATE_VERSION
    extent: Extent = Extent()
    trigger: Trigger = field(default_factory=Trigger)


class SeizureDetector:
    """With `state` and `parts`, it carries on exactly where the one that gave them stopped."""

    def __init__(
        self,
        network: Network | None,
        threshold: float,
        state: bytes | None = None,
        parts: Mapping[str, bytes] = {},
    ) -> None:
        self._network, self._threshold = network or shipped_network(), threshold
        stored = _restore(state)
        self._trigger, self._recent = stored.trigger, RecentEnergies(stored.extent, parts)

    @property
    def is_judging(self) -> bool:
        """Whether the last second had a baseline and a channel with signal."""
        return self._trigger.previous != NO_EVIDENCE

    def step(self, seconds: Seconds, now_s: float) -> list[Finding]:
        features = self._recent.features(seconds)
        return judge(self._network, self._threshold, self._trigger, features, seconds.end_s, now_s)

    def state(self) -> bytes:
        return msgspec.msgpack.encode(_State(STATE_VERSION, self._recent.extent, self._trigger))

    def take_changes(self) -> dict[str, bytes]:
        return self._recent.take_changes()


def judge(
    network: Network,
    threshold: float,
    trigger: Trigger,
    features: Singles,
    end_s: float,
    now_s: float,
) -> list[Finding]:
    """The detections that the seconds up to `end_s` begin or extend, each as it now stands."""
    found = {}
    for index, odds in enumerate(network.log_odds(features).tolist(), 1 - len(features)):
        if finding := trigger.step(end_s + index, odds, threshold, now_s):
            found[finding.onset_s] = finding
    return list(found.values())


def _restore(state: bytes | None) -> _State:
    """A state that cannot be read costs a minute of warming up. A refusal would cost the night."""
    try:
        stored = msgspec.msgpack.decode(state or b"", type=_State)
    except msgspec.DecodeError:
        return _State()
    return stored if stored.version == STATE_VERSION else _State()
