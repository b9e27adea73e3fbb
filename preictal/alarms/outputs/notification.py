"""Events as messages to a phone, a chat or a mailbox, through Apprise."""

import logging
import warnings
from collections.abc import Sequence

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from preictal.alarms.events import Alarm, AnyEvent, Detection, Fault, Status
from preictal.alarms.outputs.base import Undelivered, reveal
from preictal.alarms.text import describe, harmless
from preictal.config.outputs import NotificationSettings
from preictal.errors import InputError

# Apprise's log quotes addresses and replies, and either may hold a token.
logging.getLogger("apprise").propagate = False
logging.getLogger("apprise").addHandler(logging.NullHandler())


class Notification:
    max_backoff_s = 30.0

    def __init__(self, settings: NotificationSettings) -> None:
        self.types: Sequence[str] = settings.types
        label = f"the url of notification {settings.name!r}"
        # Without icons, which a phone would fetch from Apprise's own site.
        asset = AppriseAsset(
            app_id="preictal",
            app_desc="preictal",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            async_mode=False,
        )
        # It imports every plugin now, and some use what Python has deprecated.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            service = Apprise.instantiate(reveal(settings.url, label).strip(), asset)
        if service is None or not service.enabled:
            raise InputError(
                f"{label} is not one that Apprise can use here, such as ntfys://HOST/TOPIC. "
                "To see why, try it with `apprise -vv --dry-run -b test URL`."
            )
        self._service_name = str(service.service_name)
        self._apprise = Apprise(service, asset)

    def tend(self, beds: Sequence[Status]) -> None:
        """A service can only be tried by sending it a message."""

    def send(self, event: AnyEvent) -> None:
        title, kind = _heading(event)
        title = f"{title}: {harmless(event.stream)}"
        if not self._apprise.notify(describe(event), title, kind, NotifyFormat.TEXT):
            raise Undelivered(f"{self._service_name} cannot be reached, or refused the message")

    def close(self) -> None:
        pass


def _heading(event: AnyEvent) -> tuple[str, NotifyType]:
    match event:
        case Detection(ended=True):
            return "Seizure no longer seen", NotifyType.INFO
        case Detection(expired=True):
            return "Seizure detected earlier", NotifyType.WARNING
        case Detection():
            return "SEIZURE DETECTED", NotifyType.FAILURE
        case Alarm(test=True):
            return "Test alarm", NotifyType.WARNING
        case Alarm(expired=True):
            return "Expired seizure warning", NotifyType.INFO
        case Alarm():
            return "Seizure warning", NotifyType.WARNING
        case Fault():
            return "Monitor fault", NotifyType.WARNING
    return event.type.capitalize(), NotifyType.INFO
