"""Who may ask for what: the rules on Host, Origin and the token."""

import hmac
import re
import socket
from ipaddress import ip_address

from starlette.requests import Request

from lrec_ctl.site.model import HttpSettings

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")
_PROXY_HEADER = re.compile(r"via|forwarded|x-forwarded-.*|x-real-ip")
_SITE_OF_URL = re.compile(r"https?://([^/?#]+)")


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


def _is_proxied(request: Request) -> bool:
    """What a proxy brings to a loopback port has come from somewhere else."""
    page = _SITE_OF_URL.match(request.headers.get("referer", "").lower())
    return (
        not is_loopback(_name_in(request.headers.get("host", "")))
        or any(map(_PROXY_HEADER.fullmatch, request.headers))
        # A bare `proxy_pass` of nginx adds no header, but speaks HTTP/1.0.
        or request.scope.get("http_version") == "1.0"
        or (page is not None and not is_loopback(_name_in(page[1])))
    )


class Access:
    def __init__(self, settings: HttpSettings, token: str, listens_on_loopback: bool) -> None:
        self._token = token.encode()
        self._has_open_reads = listens_on_loopback and not settings.token_for_reads
        self._allowed_names = set(map(_name_in, settings.allowed_hosts))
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
        """A proxy may have dropped the port from Host, or put its own target there."""
        origin, host = request.headers.get("origin"), request.headers.get("host", "").lower()
        # Browsers set the second header themselves, and no page can.
        if origin is None or request.headers.get("sec-fetch-site") == "same-origin":
            return True
        if (found := _SITE_OF_URL.fullmatch(origin.lower())) is None:
            return False
        name = _name_in(found[1])
        has_no_port = re.search(r":\d+$", host) is None
        is_own = found[1] == host or (has_no_port and name == _name_in(host))
        return is_own or (name in self._allowed_names and not is_loopback(name))

    def may_read(self, request: Request) -> bool:
        return (self._has_open_reads and not _is_proxied(request)) or self.has_token(request)

    def has_token(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(), self._token)
        return matches and scheme.lower() == "bearer"
