"""Serving the review page, alone or beside a monitor's live page."""

import asyncio
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from preictal.alarms.client import LocalMonitor
from preictal.config import Config
from preictal.config.dashboard import DashboardSettings
from preictal.dashboard.server import serving
from preictal.dashboard.web import STATIC, file_routes, guarded_app
from preictal.errors import InputError
from preictal.review.routes import review_routes

if TYPE_CHECKING:
    from preictal.review.review import Review


def serve_alone(
    review: "Review", settings: DashboardSettings, stop: threading.Event, ready: Callable[[], None]
) -> None:
    """Until `stop` is set. `ready` is called once the port takes connections."""

    async def home(request: Request) -> Response:
        return RedirectResponse("review")

    async def run() -> None:
        own = review_routes(lambda _: review, live=False)
        routes = [Route("/", home), *own, *file_routes(STATIC, "/", "/static")]
        async with serving(guarded_app(routes, settings), settings):
            ready()
            await asyncio.to_thread(stop.wait)

    asyncio.run(run())


@contextmanager
def routes_for_beds(
    recordings: Mapping[str, str | None], config: Config, monitor: LocalMonitor
) -> Iterator[list[Route]]:
    """`recordings` has the folder that each bed is recorded to, or else what it plays."""
    reviews: dict[str, Review] = {}
    lock = threading.Lock()

    def review_of(bed: str | None) -> "Review":
        # Only now, so that a monitor whose nights nobody reviews is no slower and no larger.
        from preictal.review.review import Review

        bed = next(iter(recordings)) if bed is None and len(recordings) == 1 else bed
        if bed is None or bed not in recordings:
            raise InputError("open the review from one bed's live page.")
        if (path := recordings[bed]) is None:
            raise InputError(f"{bed} is not being recorded. Start the monitor with --record DIR.")
        with lock:
            if bed not in reviews:
                reviews[bed] = Review(Path(path), config, monitor, bed)
            return reviews[bed]

    try:
        yield review_routes(review_of, live=True)
    finally:
        for review in reviews.values():
            review.close()
