"""Where alarms are delivered. A secret may be written `env:NAME`, to read it from a variable."""

from typing import Annotated, Literal

from msgspec import Meta

from preictal.config.section import Section

Text = Annotated[str, Meta(min_length=1, max_length=2000)]
NoticeType = Literal[
    "detection",
    "alarm",
    "clear",
    "fault",
    "recovered",
    "ack",
    "mute",
    "mark",
    "withdrawal",
    "switch",
    "forecast",
]


class LslOutputSettings(Section, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=100)] = "preictal"
    """The name of the marker stream."""


class MqttSettings(Section, frozen=True):
    host: Text
    """The broker."""
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    """Unset: 1883, or 8883 with TLS."""
    topic: Text = "preictal"
    """The prefix of every topic. Give each monitor on a broker its own."""
    username: Text | None = None
    """For the login."""
    password: Text | None = None
    """For the login."""
    tls: bool = False
    """Whether to encrypt, and to verify the broker."""
    ca_file: Text | None = None
    """The authorities to trust, in PEM. Unset: the system's."""
    cert_file: Text | None = None
    """A client certificate, in PEM."""
    key_file: Text | None = None
    """Its key, without a passphrase."""
    discovery_prefix: str = "homeassistant"
    """Empty: no Home Assistant discovery."""

    def __post_init__(self) -> None:
        if "/" in self.host or self.host.count(":") == 1:
            raise ValueError("host takes a bare name or address. Set port and tls apart from it")
        for key, topic in (("topic", self.topic), ("discovery_prefix", self.discovery_prefix)):
            special = set(topic) & set("+#") or topic.startswith("$") or topic.endswith("/")
            if special or not topic.isprintable():
                raise ValueError(f"{key} may not hold + or #, begin with $ or end with /")
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates are used only with tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")


class WebhookSettings(Section, frozen=True):
    url: Text
    """With `http` or `https`. A `user:password@` in it is sent as basic authentication."""
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,50}\Z")] = "webhook"
    """Its name in faults. Each of several webhooks needs its own."""
    secret: Text | None = None
    """The signing key, as plain text or as `whsec_` and base64. Unset: nothing is signed."""
    types: tuple[NoticeType, ...] = ()
    """The events to send. Empty: all but `forecast`. A test alarm is always sent."""
    timeout_s: Annotated[float, Meta(gt=0, le=120)] = 10.0
    """How long to wait for the connection, and for the answer."""
    ca_file: Text | None = None
    """The authorities to trust, in PEM. Unset: the system's."""


class NotificationSettings(Section, frozen=True):
    url: Text
    """An Apprise address, such as ntfys://HOST/TOPIC. It is treated as a secret."""
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,50}\Z")] = "notification"
    """What its faults and `test-alarm` call it."""
    types: tuple[NoticeType, ...] = ("detection", "alarm", "fault", "recovered")
    """The events that go out. Empty: all but `forecast`."""
    unacknowledged_s: Annotated[float, Meta(ge=0, le=1800)] = 0.0
    """Send a detection or an alarm only if nobody has acknowledged it for this long."""
    fault_s: Annotated[float, Meta(ge=0, le=86_400)] = 120.0
    """Send a fault only once it has lasted this long."""


class OutputSettings(Section, frozen=True):
    lsl: LslOutputSettings | None = None
    mqtt: MqttSettings | None = None
    webhooks: Annotated[tuple[WebhookSettings, ...], Meta(max_length=100)] = ()
    notifications: Annotated[tuple[NotificationSettings, ...], Meta(max_length=100)] = ()
    """Messages to phones, chats and mailboxes."""

    def __post_init__(self) -> None:
        for name in self.names:
            if self.names.count(name) > 1:
                raise ValueError(f"two outputs are called {name}. Give each its own name")

    @property
    def names(self) -> tuple[str, ...]:
        """The outputs that are configured."""
        single = [name for name in ("lsl", "mqtt") if getattr(self, name) is not None]
        hooks = [each.name for each in self.webhooks]
        return (*single, *hooks, *(each.name for each in self.notifications))
