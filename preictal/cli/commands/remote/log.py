import sys
from datetime import timedelta
from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings
from preictal.errors import InputError


def command(
    since: Annotated[
        str | None, typer.Option(metavar="WHEN", help="03:12, 2026-03-01T03:12, or 2h for 2 h ago.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="WHEN", help="As --since.")] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="TYPE", help="Such as alarm or score; or all. Repeatable."),
    ] = None,
    stream: StreamOption = None,
    why: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN|last",
            help="Explain the time before a seizure: one at WHEN, or the last one marked.",
        ),
    ] = None,
    nights: Annotated[
        bool, typer.Option("--nights", help="Only tell, for each night, when nobody watched.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write a table.")] = False,
    as_json: JsonOption = False,
    state_dir: Annotated[
        str | None, typer.Option(metavar="DIR", help="The monitor's state folder.")
    ] = None,
    endpoint: EndpointOption = None,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Read the journal. The monitor need not be running.

    Plain text leaves out scores unless --type asks for them, and ends with each night's coverage.
    """
    from preictal import folders
    from preictal.alarms.events import NOTICES
    from preictal.alarms.journal.coverage import describe_night
    from preictal.alarms.journal.database import JournalReader
    from preictal.alarms.journal.explain import explain, find_seizure
    from preictal.alarms.journal.history import (
        all_events,
        all_nights,
        check_stream,
        journal_now,
        parse_types,
        write_csv,
        write_nights_csv,
    )
    from preictal.platforms import host
    from preictal.times import moment_option

    if as_csv and as_json:
        raise InputError("--csv and --json are two formats. Use one of them.")
    if why and until:
        raise InputError("--why ends at the seizure, so it takes no --until.")
    if nights and (why or types):
        raise InputError("--nights shows no events, so it takes neither --why nor --type.")
    plain = not (as_csv or as_json)
    wanted = parse_types(types) if types else NOTICES if plain else ()
    chosen = settings(config, overrides, monitor__endpoint=endpoint, monitor__state_dir=state_dir)
    folder = folders.state_dir(chosen.monitor.state_dir, chosen.monitor.endpoint)
    with JournalReader(folder) as journal:
        check_stream(journal, stream)
        now = journal_now(journal, stream)
        start = moment_option(since, "--since", now) if since else None
        end = moment_option(until, "--until", now) if until else None
        if why:
            stream, end = find_seizure(journal, stream, why)
            ahead = timedelta(minutes=chosen.timing.horizon_min + chosen.timing.occurrence_min)
            start = start or end - ahead
        if start and end and host.unix_time(start) > host.unix_time(end):
            raise InputError(f"--since, {start}, is after the end, {end}. Give an earlier time.")
        if why and stream and start and end:
            (print if plain else note)("\n  ".join(explain(journal, stream, start, end)))
        if not nights:
            events = all_events(journal, wanted, stream, start, end)
            if as_csv:
                write_csv(events, sys.stdout)
            else:
                show(events, as_json)
            if plain and not why and not journal.read(0, wanted, stream, 1, since=start, until=end):
                note(f"No such events in {journal.path}. --type all includes scores.")
        if nights or (plain and not (why or types)):
            found = all_nights(journal, stream, start, end)
            if as_csv:
                write_nights_csv(found, sys.stdout)
            for night in () if as_csv else found:
                print_json(night) if as_json else print(describe_night(night))
            if nights and not found:
                note(f"No live source was monitored in that time, according to {journal.path}.")
        if journal.damaged:
            note(f"warning: {journal.path} has damaged rows, which were left out.")
