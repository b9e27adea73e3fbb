"""The web page and the HTTP interface."""

import re

from preictal.config.section import Port, Section


class DashboardSettings(Section, frozen=True):
    enabled: bool = True
    """Whether the monitor serves its page."""
    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Port | None = None
    """Unset: 8570, or any free port if that one is taken. 0 takes any free port."""
    token: str | None = None
    """Once set, every client must give it. Off loopback it is required, with at least 16
    characters.
    """
    allowed_hosts: tuple[str, ...] = ()
    """Further host names under which the page is opened, such as a reverse proxy's."""

    def __post_init__(self) -> None:
        # It travels in an HTTP header, where browsers refuse anything else.
        if self.token is not None and not re.fullmatch(r"[!-~]{1,256}", self.token):
            raise ValueError("token must be 1 to 256 ASCII characters with no space")
        for name in self.allowed_hosts:
            if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
                raise ValueError(f"allowed_hosts takes names without scheme or port, got {name!r}")
