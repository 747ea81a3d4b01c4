"""Who may ask for what: the rules on Host, Origin and the token."""

import hmac
import re
import socket
from ipaddress import ip_address

from starlette.requests import Request

from lrec_ctl.site.model import HttpSettings

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")


def _plain(name: str) -> str:
    """One spelling for each name and address."""
    try:
        address = ip_address(name)
    except ValueError:
        return name.lower().removesuffix(".")
    return str(getattr(address, "ipv4_mapped", None) or address)


def _name_in(host: str) -> str:
    """Without the port, which a tunnel or a proxy may have changed."""
    match = _HOST.fullmatch(host.lower())
    return _plain((match[1] or match[2]) if match else host)


def is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


class Access:
    def __init__(self, settings: HttpSettings, token: str, listens_on_loopback: bool) -> None:
        self._token = token.encode()
        self._listens_on_loopback = listens_on_loopback
        names = [settings.host, *settings.allowed_hosts]
        if not listens_on_loopback:
            machine = socket.gethostname()
            names += [machine, f"{machine.partition('.')[0]}.local"]
        self._names = set(map(_name_in, names)) - {"0.0.0.0", "::"}

    def knows_host(self, request: Request) -> bool:
        """Or a foreign page could read the API by pointing its own DNS name at this address."""
        name = _name_in(request.headers.get("host", ""))
        own_address = _plain(request.scope["server"][0])
        return is_loopback(name) or name == own_address or name in self._names

    def knows_origin(self, request: Request) -> bool:
        origin, host = request.headers.get("origin"), request.headers.get("host", "").lower()
        return origin is None or origin.lower() in (f"http://{host}", f"https://{host}")

    def may_read(self, request: Request) -> bool:
        """What a proxy brings to a loopback port has come from somewhere else."""
        is_local = (
            self._listens_on_loopback
            and is_loopback(_name_in(request.headers.get("host", "")))
            and not any(header in request.headers for header in _PROXY_HEADERS)
        )
        return is_local or self.has_token(request)

    def has_token(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(), self._token)
        return matches and scheme.lower() == "bearer"
