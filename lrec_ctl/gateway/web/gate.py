"""What every request passes before it reaches a route, and the headers on every answer."""

import asyncio
import time
from collections.abc import Container

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lrec_ctl.gateway.web.access import Access

MAX_BODY_BYTES = 4096
# Reads beyond this rate wait, so that no client takes the interpreter from the control loop.
READS_PER_S = 100
BURST_S = 0.5
LONGEST_WAIT_S = 2.0

_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        b"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        b"require-trusted-types-for 'script'",
    ),
    (b"cache-control", b"no-store"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]


def refusal(status_code: int, why: str) -> Response:
    headers = {"www-authenticate": "Bearer"} if status_code == 401 else {}
    if status_code == 413:
        headers["connection"] = "close"  # Or the rest of the body would still be read.
    return JSONResponse({"error": why}, status_code, headers)


def token_refusal() -> Response:
    return refusal(
        401, "send 'Authorization: Bearer TOKEN'; it is in the file 'token' in the state folder"
    )


class AccessMiddleware:
    """Anyone may read the `public` paths, which say nothing of the site."""

    def __init__(self, app: ASGIApp, access: Access, public: Container[str]) -> None:
        self._app, self._access, self._public = app, access, public
        self._next_read_s = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        try:
            answer = await self._refuse(Request(scope, receive)) or self._app
        except ClientDisconnect:
            return
        await answer(scope, receive, send_with_headers)

    async def _refuse(self, request: Request) -> Response | None:
        access, is_read = self._access, request.method in ("GET", "HEAD")
        is_order = not is_read and access.has_token(request)
        if not is_order and not await self._take_turn():
            return refusal(429, "too many requests; ask less often, or follow /api/live")
        if not access.knows_host(request):
            return refusal(403, "unknown Host; add the name to allowed_hosts under [http]")
        # The page's scripts load whatever a proxy has done, so that they can say what is wrong.
        if not (request.scope["path"].startswith("/static/") or access.knows_origin(request)):
            return refusal(
                403,
                "foreign Origin: only the gateway's own page may call it; behind a proxy, add the "
                "proxy's name to allowed_hosts under [http]",
            )
        if await _is_oversized(request):
            return refusal(413, f"the body is over {MAX_BODY_BYTES} bytes; none is needed")
        if is_read and (request.scope["path"] in self._public or access.may_read(request)):
            return None
        return None if is_order else token_refusal()

    async def _take_turn(self) -> bool:
        now_s = time.monotonic()
        turn_s = max(self._next_read_s, now_s - BURST_S)
        if turn_s > now_s + LONGEST_WAIT_S:
            return False
        self._next_read_s = turn_s + 1 / READS_PER_S
        await asyncio.sleep(turn_s - now_s)
        return True


async def _is_oversized(request: Request) -> bool:
    """No route reads a body, so one of unknown length is counted and dropped."""
    if "transfer-encoding" not in request.headers:
        return int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > MAX_BODY_BYTES:
            return True
    return False
