"""The routes. Who may use them is the gate's business."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse, Response, StreamingResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from lrec_ctl.daemon.daemon import Action, Daemon
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.devices import device_series
from lrec_ctl.gateway.history.reader import HistoryReader
from lrec_ctl.gateway.web import metrics, schema
from lrec_ctl.gateway.web.access import Access
from lrec_ctl.gateway.web.gate import AccessMiddleware, refusal, token_refusal
from lrec_ctl.gateway.web.live import Live
from lrec_ctl.gateway.web.views import Views, as_json

MAX_WAITING_QUERIES = 8
YEAR_S = 366 * 86400
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_DESCRIPTION = """Every write needs the bearer token, which is in the file `token` in the state \
folder. Off loopback, so does every read but `/healthz`."""


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"


def _json(body: bytes) -> Response:
    return Response(body, media_type="application/json")


def _refusals(reasons: dict[int | str, str]) -> dict[int | str, dict[str, Any]]:
    return {code: {"model": schema.Refusal, "description": why} for code, why in reasons.items()}


class Api:
    """`app` is the ASGI application."""

    def __init__(self, daemon: Daemon, state_dir: Path, access: Access) -> None:
        self._daemon, self._access = daemon, access
        self._views = Views(daemon)
        self.live = Live(daemon, self._views)
        self._state_dir, self._history = state_dir, HistoryReader(state_dir)
        self._waiting_queries = 0
        # Threads of their own, so that a stop never queues behind a read.
        self._order_workers = ThreadPoolExecutor(4, "web-order")
        self._history_worker = ThreadPoolExecutor(1, "web-history")
        app = FastAPI(
            title="lrec-ctl",
            version=version("lrec-ctl"),
            description=_DESCRIPTION,
            docs_url=None,
            redoc_url=None,
            redirect_slashes=False,
            generate_unique_id_function=lambda route: route.name,
            responses=_refusals({"4XX": "Refused, with the reason"}),
            exception_handlers=dict.fromkeys(
                (HTTPException, RequestValidationError, CommandError), _explain
            ),
        )
        for add_routes in (self._add_orders, self._add_reads, self._add_history):
            add_routes(app.router)
        self.app = AccessMiddleware(app, access, public={"/healthz", *_add_page(app.router)})

    def close(self) -> None:
        self._order_workers.shutdown(cancel_futures=True)
        self._history_worker.shutdown(cancel_futures=True)
        self._views.close()

    def _add_orders(self, router: APIRouter) -> None:
        # This only tells OpenAPI of the token.
        bearer = [Depends(HTTPBearer(auto_error=False, scheme_name="token"))]
        stalled = _refusals({503: "The control loop does not answer"})

        @router.post(
            "/api/stop", response_model=schema.Status, dependencies=bearer, responses=stalled
        )
        async def stop(request: Request) -> Response:
            """Turn all off until a resume. A charger is off once its `may_emit_dbm` is null."""
            return await self._order("stop", request)

        @router.post(
            "/api/resume",
            response_model=schema.Status,
            dependencies=bearer,
            responses=stalled | _refusals({409: "It is not safe to resume"}),
        )
        async def resume(request: Request) -> Response:
            """End a stop or a trip."""
            return await self._order("resume", request)

        for_one: dict[str, Any] = {
            "response_model": schema.Status,
            "dependencies": bearer,
            "responses": stalled | _refusals({404: "The site has no such charger"}),
        }

        @router.post("/api/take-out", **for_one)
        async def take_out(request: Request, charger: str) -> Response:
            """Turn one charger off until it is put back. It is off once `may_emit_dbm` is null."""
            return await self._order("take-out", request, charger)

        @router.post("/api/put-back", **for_one)
        async def put_back(request: Request, charger: str) -> Response:
            """Return a charger to service. This ends no stop and no trip."""
            return await self._order("put-back", request, charger)

        @router.get("/api/token", status_code=204, dependencies=bearer)
        async def check_token(request: Request) -> Response:
            """Learn whether a token is right, before a stop depends on it."""
            return Response(status_code=204) if self._access.has_token(request) else token_refusal()

        @router.post("/api/token", status_code=204, dependencies=bearer)
        async def check_order() -> Response:
            """Does nothing, but passes all that a stop must pass: a proxy, Origin and the token."""
            return Response(status_code=204)

    def _add_reads(self, router: APIRouter) -> None:
        daemon, views = self._daemon, self._views

        @router.get("/api/status", response_model=schema.Status)
        async def status() -> Response:
            """The state and every device, as in `lrec-ctl status --json`."""
            return _json(await views.status())

        @router.get("/api/floor", response_model=schema.Floor)
        async def floor() -> Response:
            """The outline, the zones, and where each device is."""
            return _json(await views.floor(daemon.snapshot.site))

        @router.get("/api/map", response_model=schema.FloorMap)
        async def exposure_map() -> Response:
            """The modelled exposure over the floor."""
            return _json(await views.map(daemon.snapshot))

        @router.get("/api/live", response_class=_EventStream)
        async def live(floor: bool = False) -> Response:
            """Server-sent `status` events, at least one a second. With `floor`, also `floor` and
            `map` events, at the start and at each change.
            """
            if self.live.is_full():
                return refusal(429, "too many live streams are open; close one")
            return _EventStream(self.live.events(floor), headers={"x-accel-buffering": "no"})

        @router.get("/metrics", response_class=PlainTextResponse)
        async def prometheus_metrics() -> Response:
            """In Prometheus's text format."""
            return Response(await views.metrics(), media_type=metrics.CONTENT_TYPE)

        @router.get(
            "/healthz",
            response_model=schema.Health,
            responses={503: {"model": schema.Health, "description": "The loop is stalled"}},
        )
        async def health() -> Response:
            """Whether the control loop has cycled within one lease. A trip is not ill health."""
            is_cycling = views.is_cycling()
            return JSONResponse({"cycling": is_cycling}, 200 if is_cycling else 503)

    def _add_history(self, router: APIRouter) -> None:
        @router.get("/api/history", response_model=schema.Series)
        async def history(
            span_s: Annotated[float, Query(ge=1, le=YEAR_S)] = 3600,
            points: Annotated[int, Query(ge=1, le=1000)] = 300,
        ) -> Response:
            """Series for the last `span_s` seconds."""
            now_s = time.time()
            return await self._query(lambda: self._history.series(now_s - span_s, now_s, points))

        @router.get("/api/history/device", response_model=schema.DeviceSeries)
        async def device_history(
            device: str,
            span_s: Annotated[float, Query(ge=1, le=YEAR_S)] = 3600,
            points: Annotated[int, Query(ge=1, le=1000)] = 300,
        ) -> Response:
            """The series of one charger, probe or node, by its id."""
            period_s = (now_s := time.time()) - span_s, now_s
            found = await self._query(
                lambda: device_series(self._state_dir, device, *period_s, points)
            )
            unknown = refusal(404, "the history has no charger, probe or node with this id")
            return unknown if found.body == b"null" else found

        @router.get("/api/events", response_model=list[schema.StoredEvent])
        async def events(
            limit: Annotated[int, Query(ge=1, le=1000)] = 100,
            before_id: Annotated[int | None, Query(ge=0, lt=2**63)] = None,
            after_id: Annotated[int, Query(ge=0, lt=2**63)] = 0,
        ) -> Response:
            """Newest first."""
            return await self._query(lambda: self._history.events(limit, before_id, after_id))

    async def _order(self, action: Action, request: Request, charger: str = "") -> Response:
        who = f"the web client at {request.client.host}" if request.client else "a web client"
        asked = self._order_workers.submit(self._daemon.ask, action, who, charger)
        if (why := await asyncio.wrap_future(asked)) is not None:
            return refusal(409 if action == "resume" else 404, why)
        return _json(await self._views.status())

    async def _query(self, read: Callable[[], object]) -> Response:
        if self._waiting_queries >= MAX_WAITING_QUERIES:
            return refusal(429, "the history is busy; ask again shortly")
        self._waiting_queries += 1
        try:
            answer = self._history_worker.submit(lambda: as_json(read()))
            return _json(await asyncio.wrap_future(answer))
        finally:
            self._waiting_queries -= 1


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return refusal(422, "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors()))
    if isinstance(error, HTTPException):
        response = refusal(error.status_code, f"{error.detail}; /openapi.json lists the routes")
        response.headers.update(error.headers or {})
        return response
    return refusal(503, str(error))


def _add_page(router: APIRouter) -> list[str]:
    """From memory, so that the page still loads when the disk fails. Returns the paths."""
    files = {
        "/" if path.name == "index.html" else f"/static/{path.name}": (path.read_bytes(), kind)
        for path in Path(__file__).with_name("static").iterdir()
        if (kind := _MEDIA_TYPES.get(path.suffix))
    }

    async def page(request: Request) -> Response:
        body, kind = files[request.scope["path"]]
        return Response(body, media_type=kind)

    for path in files:
        router.add_route(path, page, include_in_schema=False)
    return list(files)
