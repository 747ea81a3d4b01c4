"""The daemon as JSON and metrics, each made once however many clients ask."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Generic, TypeVar

from pydantic_core import to_json

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import levels_of, vacant_zones
from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.gateway.web.design import CoverageMapper, with_design
from lrec_ctl.gateway.web.floor import Mapper, floor_of
from lrec_ctl.gateway.web.metrics import metrics_of
from lrec_ctl.site.model import Site
from lrec_drivers.links import clock

T = TypeVar("T")


def as_json(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")


class _Latest(Generic[T]):
    """The value for the last key, made off the event loop."""

    def __init__(self, worker: ThreadPoolExecutor) -> None:
        self._worker = worker
        self._made: tuple[Hashable, asyncio.Future[T]] | None = None

    async def get(self, key: Hashable, make: Callable[[], T]) -> T:
        if self._made is None or self._made[0] != key:
            self._made = key, asyncio.wrap_future(self._worker.submit(make))
        # A client that leaves must not cancel what others wait for.
        return await asyncio.shield(self._made[1])


class _SiteViews:
    def __init__(self, site: Site, worker: ThreadPoolExecutor) -> None:
        self.site = site
        self.floor = _Latest[bytes](worker)
        self.mapper = _Latest[Mapper](worker)
        self.coverage = _Latest[CoverageMapper](worker)
        self.map = _Latest[bytes](worker)


class Views:
    """For the event loop's thread alone. An unchanged floor or map is the same object."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        # The status may wait for the disk and a first map takes a while; neither holds the other.
        self._status_worker = ThreadPoolExecutor(1, "web-status")
        self._floor_worker = ThreadPoolExecutor(1, "web-floor")
        self._status = _Latest[bytes](self._status_worker)
        self._metrics = _Latest[bytes](self._status_worker)
        self._site_views = _SiteViews(daemon.snapshot.site, self._floor_worker)

    def close(self) -> None:
        self._status_worker.shutdown(cancel_futures=True)
        self._floor_worker.shutdown(cancel_futures=True)

    def is_cycling(self) -> bool:
        snapshot = self._daemon.snapshot
        return _age_s(snapshot) <= snapshot.site.control.lease_s

    async def status(self) -> bytes:
        snapshot = self._daemon.snapshot
        rest = await self._status.get(_moment(snapshot), self._status_without_age)
        return b'{"age_s":%.3f,%s' % (_age_s(snapshot), rest[1:])

    async def metrics(self) -> bytes:
        snapshot = self._daemon.snapshot
        return await self._metrics.get(
            _moment(snapshot), lambda: metrics_of(snapshot, _age_s(snapshot))
        )

    async def floor(self, site: Site) -> bytes:
        return await self._of(site).floor.get(
            None, lambda: as_json(with_design(floor_of(site), site))
        )

    async def map(self, snapshot: Snapshot) -> bytes:
        views, powers_w = self._of(snapshot.site), snapshot.may_emit_w
        scene, vacant = snapshot.site.scene, vacant_zones(snapshot)
        mapper = await views.mapper.get(vacant, lambda: Mapper(scene.with_vacant(vacant)))
        coverage = await views.coverage.get(None, lambda: CoverageMapper(scene))
        levels = levels_of(snapshot)
        return await views.map.get(
            (powers_w.tobytes(), levels.tobytes(), vacant),
            lambda: as_json(replace(mapper.map_of(powers_w), coverage=coverage.map_of(levels))),
        )

    def _of(self, site: Site) -> _SiteViews:
        if self._site_views.site is not site:
            self._site_views = _SiteViews(site, self._floor_worker)
        return self._site_views

    def _status_without_age(self) -> bytes:
        status = self._daemon.status()
        del status["age_s"]
        return as_json(status)


def _age_s(snapshot: Snapshot) -> float:
    return clock.now_s() - snapshot.now_s


def _moment(snapshot: Snapshot) -> Hashable:
    """Changes with the snapshot, and each second that it stays, so that a stall shows."""
    return snapshot.now_s, int(_age_s(snapshot))
