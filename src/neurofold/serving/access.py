"""Who is answered: the host that a request names, the site that it comes from, and its token."""

import hmac
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from ipaddress import IPv4Address, IPv6Address, ip_address

from starlette.requests import Request

from neurofold.errors import InputError
from neurofold.serving.refusals import Refusal

TOKEN = "NEUROFOLD_SERVER_TOKEN"
HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d*)?")
HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}
"""On every reply."""


def _token() -> str:
    token = os.environ.get(TOKEN, "").strip()  # A secret made from a file often ends in a line break.
    if not (token.isascii() and token.isprintable()):
        raise InputError(TOKEN, "holds characters that a header cannot carry", "Use letters and digits.")
    return token


@dataclass(frozen=True)
class Access:
    """`loopback` says whether the server listens there only; if it is None, each connection tells."""

    hosts: frozenset[str] = frozenset()
    token: str = field(default_factory=_token, repr=False)
    loopback: bool | None = None

    @classmethod
    def of(cls, lists: Iterable[str]) -> "Access":
        """From host names, with commas between them."""
        given = [name.strip() for names in lists for name in names.split(",") if name.strip()]
        for name in given:
            if not _name_in(name):
                remedy = "Give it in full, without a scheme or a wildcard, such as eeg.ward.example."
                raise InputError("--allowed-hosts", f"{name!r} is not a host name", remedy)
        return cls(frozenset(map(_name_in, given)))

    def listening(self, host: str, address: str) -> "Access":
        """Once `host` is bound to `address`. The name that it was told to listen on is one of its names."""
        named = {host.lower()} if is_loopback(address) or self.hosts else set()
        return replace(self, loopback=is_loopback(address), hosts=self.hosts | named)

    def check_host(self, request: Request) -> None:
        """Refuse a name that is not ours: a web page can point its own at this server (DNS rebinding)."""
        if "host" not in request.headers:  # Every browser sends one.
            return
        name = _name_in(request.headers["host"])
        local_address = (request.scope.get("server") or [""])[0]
        loopback = is_loopback(local_address) if self.loopback is None else self.loopback
        if is_loopback(name) or name in self.hosts:
            return
        # An address cannot be rebound, and Kubernetes' probes and Prometheus call a pod by its address.
        if loopback or (self.hosts and not _address(name)):
            message = "This server does not answer to that host name. Its `--allowed-hosts` can add it."
            raise Refusal(403, "host", message, "PERMISSION_DENIED")

    def check_site(self, request: Request) -> None:
        """Refuse what a browser asks for another site's page. Other clients send neither header."""
        headers = request.headers
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        if site:
            foreign = site not in ("same-origin", "none")
        else:
            foreign = origin is not None and origin.partition("://")[2] != headers.get("host", "?").lower()
        if foreign:
            message = "Another site's page may not use this server. Open this server's own page."
            raise Refusal(403, "cross-site", message, "PERMISSION_DENIED")

    def admits(self, request: Request) -> bool:
        """Whether it has the token, or none is needed."""
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        return not self.token or (
            scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), self.token.encode())
        )

    def warnings(self, encrypted: bool) -> list[str]:
        """What the operator of a server beyond loopback should know."""
        lacks = {
            f"without a token, so whoever reaches it is answered. Set {TOKEN}.": self.token,
            "and answers to any host name. List its names with --allowed-hosts.": self.hosts,
            "without TLS, so files cross the network unencrypted. Give --tls-cert and --tls-key.": encrypted,
        }
        return [
            f"It listens beyond loopback {text}" for text, has in lacks.items() if not (has or self.loopback)
        ]


def token_needed() -> Refusal:
    """For a request that is not admitted."""
    message = "The token is missing or wrong. Send it as `Authorization: Bearer TOKEN`."
    return Refusal(401, "token", message, "UNAUTHENTICATED", {"www-authenticate": "Bearer"})


def is_loopback(name: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    address = _address(name)
    return address.is_loopback if address else name == "localhost"


def _address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None


def _name_in(host: str) -> str:
    """Without its port, which a tunnel changes. Empty if it is malformed."""
    match = HOST.fullmatch(host.lower())
    return (match[1] or match[2].removesuffix(".")) if match else ""
