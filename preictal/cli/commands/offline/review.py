"""`preictal review`."""

import signal
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline.options import DataArgument, warn
from preictal.cli.commands.remote.options import EndpointOption, StreamOption
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings

DEFAULT_PORT = 8571


def command(
    data: DataArgument,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="M", help="The model in use. Default: the one that the journal names."
        ),
    ] = None,
    state_dir: Annotated[
        str | None, typer.Option(metavar="DIR", help="The monitor's state folder, for its journal.")
    ] = None,
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Look through a recording, confirm its seizures, and retrain.

    It serves a page until Ctrl-C, and never changes the EEG.
    """
    import webbrowser

    from msgspec import structs

    from preictal import folders
    from preictal.alarms.client import LocalMonitor
    from preictal.alarms.journal.database import JournalReader
    from preictal.alarms.journal.history import check_stream
    from preictal.alarms.security.access import client_keys
    from preictal.dashboard import address
    from preictal.review.review import Review
    from preictal.review.server import serve_alone

    chosen = settings(config, overrides, monitor__endpoint=endpoint, monitor__state_dir=state_dir)
    folder = folders.state_dir(chosen.monitor.state_dir, chosen.monitor.endpoint)
    if state_dir or stream:
        with JournalReader(folder) as journal:
            check_stream(journal, stream)
    monitor = LocalMonitor(chosen.monitor.endpoint, client_keys(chosen.security), folder)
    # A settings file's port is its monitor's, which may be running now or be started later.
    own_port = any(one.strip().startswith("dashboard.port") for one in overrides or ())
    page = chosen.dashboard if own_port else structs.replace(chosen.dashboard, port=None)
    page = address.resolve(page, DEFAULT_PORT)
    url, stop = address.url(page), threading.Event()

    def ready() -> None:
        if as_json:
            print_json({"url": url})
        else:
            print(f"review: {url}", flush=True)
        note("Press Ctrl-C to stop. Each change is saved as it is made.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    with closing(Review(data, chosen, monitor, stream or chosen.monitor.stream, model)) as review:
        warn(review.recording.warnings)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        serve_alone(review, page, stop, ready)
