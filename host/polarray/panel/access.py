"""Decides who may use the panel: where it listens, its token, and the hosts that it answers to."""

import ipaddress
import re
import secrets
import socket
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit

from polarray_formats.errors import InputError

from ..scpi.server import listen_error, reachable_host


class Access:
    """The panel's listening socket, and the checks that each request must pass.

    With no `token`, a random one is made.
    """

    def __init__(self, host: str, port: int, token: str | None = None) -> None:
        if token and not re.fullmatch(r"[\w.~-]{16,}", token, re.ASCII):
            raise InputError("POLARRAY_PANEL_TOKEN must have 16 or more letters and digits.")
        self._token = token or secrets.token_urlsafe(18)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.socket = socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:  # a malformed host name raises TypeError
            advice = "Choose another with --listen. Port 0 takes any free one."
            raise listen_error(host, port, error).with_advice(advice) from None
        bound, port = self.socket.getsockname()[:2]
        self.is_loopback = ipaddress.ip_address(bound).is_loopback
        self.url = f"http://{reachable_host(bound)}:{port}/?token={self._token}"
        self._names = {"localhost", host.lower()}
        if not self.is_loopback:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own}.local", socket.getfqdn().lower()}

    def refusal(self, host: str, origin: str | None, token: str) -> str | None:
        """Returns why a request with these headers and this token is refused, or None.

        A foreign Host means that some site's name was pointed at this computer. A foreign Origin
        means that another site's page sent the request.
        """
        if not self._is_own(host):
            return "The panel does not answer to this host name. Use its IP address."
        if origin not in (None, f"http://{host}"):
            return "The panel takes no requests from other pages."
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return "The token is missing or wrong. Open the address that `polarray panel` printed."
        return None

    def _is_own(self, host: str) -> bool:
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            return (
                name in self._names
                or ipaddress.ip_address(name).is_loopback
                or not self.is_loopback
            )
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.socket.close()
