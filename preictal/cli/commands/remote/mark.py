import sys
from dataclasses import asdict
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption, print_json, settings
from preictal.errors import InputError

if TYPE_CHECKING:
    from preictal.alarms.events import AnyEvent
    from preictal.alarms.security.access import Keys
    from preictal.recordings.marks.editing import Mark
    from preictal.recordings.recording import Recording


def command(
    ago: Annotated[
        str | None, typer.Option(metavar="DURATION", help="It began this long ago, as in 2m.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="It began at 03:12, or 2026-03-01T03:12.")
    ] = None,
    duration: Annotated[
        str, typer.Option("--duration", metavar="DURATION", help="How long it lasted, as in 45s.")
    ] = "0",
    note: Annotated[str, typer.Option(help="Kept with the mark.")] = "",
    data: Annotated[
        Path | None,
        typer.Option("--data", metavar="DATA", help="Work on this recording. No monitor need run."),
    ] = None,
    dismiss: Annotated[
        bool, typer.Option("--dismiss", help="With --data: the detection then was no seizure.")
    ] = False,
    listing: Annotated[bool, typer.Option("--list", help="Show the marks that stand.")] = False,
    withdraw: Annotated[
        str | None, typer.Option(metavar="TIME|last", help="Take back the mark at this time.")
    ] = None,
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Mark a seizure, or list or withdraw the marks.

    Without --data it asks the running monitor, which notes it in the journal and the recording.
    A mark confirms a detection that is within two minutes of it.
    """
    from preictal.alarms.client import current_status, request
    from preictal.alarms.messages import MarkRequest
    from preictal.times import duration_option, moment_option

    if ago is not None and at is not None:
        raise InputError("--ago and --at both give the onset. Use one of them.")
    marking = bool(at or ago or note or dismiss or duration != "0")
    if marking + listing + (withdraw is not None) > 1:
        raise InputError("marking, --list and --withdraw each take a command of their own.")
    ago_s, duration_s = (
        duration_option(ago or "0", "--ago"),
        duration_option(duration, "--duration"),
    )
    if data is not None:
        from preictal.recordings.marks import editing
        from preictal.recordings.open import OpenFiles

        if not (at or ago or listing or withdraw):
            raise InputError("--data needs the time of the seizure. Give --at or --ago.")
        opened = OpenFiles.read(data, settings(config, overrides).data)
        recording = opened.recording()
        if listing:
            marks = editing.list_marks(recording)
        elif withdraw:
            marks = [editing.mark_at(recording, withdraw)]
            editing.edit_marks(opened, remove=marks)
        else:
            onset_s = editing.elapsed_at(recording, at or ago or "", "--at")
            new = editing.Mark("seizure", onset_s, duration_s, " ".join(note.split()))
            marks = [editing.dismissal(recording, new.span, new.note) if dismiss else new]
            editing.edit_marks(opened, add=marks)
        return _show_marks(recording, marks, "withdrawn: " * bool(withdraw), as_json)
    if dismiss:
        raise InputError("--dismiss is noted in the recording. Name its folder with --data.")
    address, keys = monitor_address(config, overrides, endpoint)
    if listing or withdraw:
        return _in_journal(address, keys, stream, withdraw, as_json)
    if at is not None:
        now = datetime.fromisoformat(current_status(address, keys, stream=stream).time)
        at = moment_option(at, "--at", now).isoformat()
    message = MarkRequest(stream=stream, ago_s=ago_s, at=at, duration_s=duration_s, note=note)
    show(request(address, message, keys), as_json)


def _in_journal(
    address: str, keys: "Keys | None", stream: str | None, withdraw: str | None, as_json: bool
) -> None:
    """List the marks that the monitor knows of, or have it withdraw one."""
    from preictal.alarms.client import current_status, request
    from preictal.alarms.journal.history import MARK_TYPES, standing_marks
    from preictal.alarms.messages import FetchRequest, WithdrawRequest
    from preictal.recordings.labels.seizures import meant_by
    from preictal.times import moment_option

    now = datetime.fromisoformat(current_status(address, keys, stream=stream).time)
    events: list[AnyEvent] = []
    fetch = partial(FetchRequest, stream=stream, types=MARK_TYPES)
    while page := request(address, fetch(after_seq=events[-1].seq if events else 0), keys):
        events += page
    marks = list(standing_marks(events).values())
    if not marks:
        cause = "the monitor's journal has no marks. For a recording's, add --data."
        if withdraw:
            raise InputError(cause)
        print(cause, file=sys.stderr)
    if not withdraw:
        return show(marks, as_json)
    index = -1
    if withdraw != "last":
        onsets_s = [datetime.fromisoformat(mark.onset).timestamp() for mark in marks]
        index = meant_by(moment_option(withdraw, "--withdraw", now).timestamp(), onsets_s)
    message = WithdrawRequest(stream=stream, id=marks[index].id)
    show(request(address, message, keys), as_json)


def _show_marks(recording: "Recording", marks: list["Mark"], prefix: str, as_json: bool) -> None:
    from preictal.alarms.text import harmless, span
    from preictal.recordings.labels.seizures import NEAR_S, recorded_spans

    if not marks:
        print(f"{recording.name} has no marks.", file=sys.stderr)
    eeg = recorded_spans(recording)
    for mark in marks:
        time = recording.time(mark.onset_s)
        if as_json:
            print_json({"time": time, **asdict(mark)})
            continue
        parts = (
            time.isoformat(timespec="seconds"),
            prefix + mark.kind + f", {span(mark.duration_s)}" * bool(mark.duration_s),
            mark.note,
            mark.source and f"({mark.source})",
            "" if eeg.near(mark.span, NEAR_S) else "(hours from any EEG, so not trained on)",
        )
        print(harmless("  ".join(filter(None, parts))))
