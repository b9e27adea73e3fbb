"""Turning a configuration into the beds and processes of one monitor."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

from preictal.alarms.events import ModelInfo
from preictal.alarms.journal.models import model_id
from preictal.config import Config
from preictal.config.monitor import BedSettings
from preictal.errors import InputError, unknown_name
from preictal.streamer.sources.registry import ADDRESSES, is_live
from preictal.streamer.wire import REMOTE_ROLES, BedSpec


@dataclass(frozen=True)
class LoadedModel:
    """What the hub needs of a model. The processes that apply it are sent its bytes."""

    data: bytes
    fingerprint: str
    info: ModelInfo
    n_voters: int
    hop_s: float
    horizon_s: float
    occurrence_s: float
    threshold: float
    max_bad_share: float
    vote_window_s: float = 300.0

    @cached_property
    def digest(self) -> str:
        """Of the file alone, whatever the settings."""
        return model_id(self.data)


@dataclass(frozen=True)
class BedPlan:
    spec: BedSpec
    model: LoadedModel | None
    acquisition: str
    """The name of the process that reads this bed."""
    hop_s: float = 5.0
    """Between windows, unless a model says otherwise."""

    @property
    def needs_workers(self) -> bool:
        return self.model is not None or self.spec.detects

    @property
    def identity(self) -> str:
        """An interrupted run is resumed only by one with the same identity."""
        if self.spec.live:
            return "live"
        return f"{Path(self.spec.source).resolve()} {self.model.fingerprint if self.model else ''}"


def plan_beds(config: Config, speed: float) -> list[BedPlan]:
    for role in config.monitor.remote:
        if role not in REMOTE_ROLES:
            raise unknown_name("role in monitor.remote", role, REMOTE_ROLES)
    beds = _beds(config)
    for name, count in Counter(bed.name for bed in beds).items():
        if count > 1:
            raise InputError(f"{count} beds are named {name!r}. Give each its own name.")
    paths = dict.fromkeys(bed.model for bed in beds if bed.model)
    models = {path: load_for_monitor(path, config) for path in paths}
    plans, shared, hosts = [], 0, [""]
    for bed in beds:
        live = is_live(bed.source)
        if live and speed == float("inf"):
            raise InputError(f"--speed max needs a recording, and {bed.source} is a live source.")
        host = "acquisition" if len(beds) == 1 else f"acquisition:{bed.name}"
        # A board's native driver can hang or crash its process, so it never shares one.
        if not live or bed.source.partition(":")[0] == "lsl":
            if shared % config.monitor.beds_per_process == 0:
                hosts.append(host)
            host, shared = hosts[-1], shared + 1
        spec = BedSpec(
            stream=bed.name,
            source=bed.source,
            live=live,
            speed=speed,
            labels=bed.labels,
            unit=bed.unit,
            record_folder=_record_folder(config, bed),
            detects=config.detection.enabled,
        )
        model = models[bed.model] if bed.model else None
        plans.append(BedPlan(spec, model, host, config.window.hop_s))
    return plans


def _beds(config: Config) -> tuple[BedSettings, ...]:
    address = config.source.address
    if config.beds:
        if address or config.monitor.model:
            raise InputError(
                "the configuration lists beds, each with its own source and model. "
                "Leave out --source and --model."
            )
        return config.beds
    if not address:
        raise InputError(
            "no source is given. Try --source synthetic, or run `preictal devices` to list others."
        )
    here = "acquisition" not in config.monitor.remote
    if here and not is_live(address) and not Path(address).expanduser().exists():
        raise InputError(
            f"there is no file or folder {address}. Check the name, or give a live source: "
            f"{', '.join(ADDRESSES.values())}."
        )
    name = config.monitor.stream or _stream_name(address)
    return (BedSettings(name, address, config.monitor.model),)


def _stream_name(address: str) -> str:
    if not is_live(address):
        return Path(address).resolve().stem or "recording"
    kind, _, detail = address.partition(":")
    return detail if detail and kind in ("lsl", "brainflow") else kind


def _record_folder(config: Config, bed: BedSettings) -> str | None:
    if config.record.folder is None or not config.beds:
        return config.record.folder
    return str(Path(config.record.folder) / quote(bed.name, safe=" ").replace(".", "%2E"))


def load_for_monitor(path: str, config: Config) -> LoadedModel:
    from preictal.detectors.model.adaptation import adapt
    from preictal.detectors.model.model import load_model

    file = Path(path).expanduser()
    model = adapt(load_model(file), config)
    data = file.read_bytes()
    settings = repr((model.conditions, model.alarm, model.max_bad_share))
    return LoadedModel(
        data=data,
        fingerprint=hashlib.sha256(data + settings.encode()).hexdigest()[:16],
        info=ModelInfo(
            name=model.name,
            verdict=model.verdict,
            summary=model.summary,
            simulated=model.simulated,
            time_of_day_ruled_out=model.evidence.time_of_day_ruled_out,
            lapsed=model.evidence.lapsed,
            id=model_id(data),
        ),
        n_voters=len(model.voters),
        hop_s=model.conditions.hop_s,
        horizon_s=model.timing.horizon_s,
        occurrence_s=60 * model.timing.occurrence_min,
        threshold=model.alarm.threshold,
        max_bad_share=model.max_bad_share,
        vote_window_s=60 * model.alarm.vote_window_min,
    )
