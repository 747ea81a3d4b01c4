"""Follows the daemon from a thread, and tells each service of its troubles."""

import logging
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.gateway.push.delivery import Delivery
from lrec_ctl.gateway.push.outbox import Outbox
from lrec_ctl.gateway.push.troubles import Troubles
from lrec_ctl.site.model import PushSettings
from lrec_ctl.site.push import read_urls
from lrec_drivers.links import clock
from lrec_profiles.errors import InputError

log = logging.getLogger(__name__)

LOOK_EVERY_S = 1.0
# So that a changed token needs no reload.
READ_URLS_EVERY_S = 30.0
# Each takes about 70 MB.
MAX_DELIVERIES = 3
CLOSE_WITHIN_S = 3.0


class _Service:
    def __init__(self, place: str) -> None:
        self.place = place
        self.outbox = Outbox()
        self.delivery: Delivery | None = None
        self.failure: str | None = None

    def settle(self, failure: str | None) -> None:
        self.outbox.settle(failure is None, clock.now_s())
        self.delivery, self.failure = None, failure
        if failure is None:
            log.info("sent a push message to %s", self.place)


class Pusher(Observer):
    """It sends nothing for a site that is simulated, or has no [push]."""

    def __init__(self) -> None:
        self._latest: Snapshot | None = None
        # Snapshots with a new state, which may be gone by the next look. None ends the thread.
        self._changes: SimpleQueue[Snapshot | None] = SimpleQueue()
        # The rest is the thread's.
        self._troubles = Troubles()
        self._services: dict[str, _Service] = {}
        self._read: tuple[PushSettings, float] | None = None
        self._unreadable: str | None = None
        self._thread = threading.Thread(target=self._run, name="push", daemon=True)
        self._thread.start()

    def site_loaded(self, snapshot: Snapshot) -> None:
        self.cycled(snapshot)

    def cycled(self, snapshot: Snapshot) -> None:
        before, self._latest = self._latest, snapshot
        if before is None or before.state is not snapshot.state:
            self._changes.put(snapshot)

    def close(self) -> None:
        self._changes.put(None)
        self._thread.join(CLOSE_WITHIN_S + 1)

    def _run(self) -> None:
        while True:
            try:
                if (snapshot := self._changes.get(timeout=LOOK_EVERY_S)) is None:
                    break
            except Empty:
                snapshot = self._latest
            try:
                if snapshot is not None:
                    self._look(snapshot)
            except Exception as error:  # Its text might hold a URL.
                self._warn(f"push messages failed with {type(error).__name__}")
        deadline_s = clock.now_s() + CLOSE_WITHIN_S
        for service in self._services.values():
            if service.delivery is not None:
                service.delivery.failure(max(deadline_s - clock.now_s(), 0.0))

    def _look(self, snapshot: Snapshot) -> None:
        site = snapshot.site
        if site.push is None or site.simulated:
            self._follow({})
            self._read = self.warning = None
            return
        self._read_urls(site.push)
        services = self._services
        # While no URL is known troubles are left untold, and so are still news later.
        for news in self._troubles.review(snapshot, site.push) if services else ():
            for service in services.values():
                service.outbox.add(news)
        for service in services.values():
            if service.delivery is not None and service.delivery.is_done():
                service.settle(service.delivery.failure())
        name = f"{site.name} (dry run)" if snapshot.dry_run else site.name
        for url, service in sorted(services.items(), key=lambda pair: bool(pair[1].failure)):
            if sum(s.delivery is not None for s in services.values()) < MAX_DELIVERIES:
                self._send(url, service, name, site.push.max_per_hour)
        failures = (
            f"a push message to {service.place} is waiting: {service.failure}"
            for service in services.values()
            if service.failure
        )
        self._warn(self._unreadable or next(failures, None))

    def _send(self, url: str, service: _Service, site_name: str, per_hour: int) -> None:
        if message := service.outbox.take(site_name, per_hour, clock.now_s(), time.time()):
            try:
                service.delivery = Delivery(url, message)
            except OSError as error:
                service.settle(f"its process cannot start: {error.strerror}")

    def _read_urls(self, settings: PushSettings) -> None:
        if self._read and self._read[0] is settings and clock.now_s() < self._read[1]:
            return
        self._read = settings, clock.now_s() + READ_URLS_EVERY_S
        try:
            self._follow(read_urls(settings))
            self._unreadable = None
        except InputError as error:
            self._unreadable = f"the URLs for push messages cannot be read: {error}"

    def _follow(self, urls: dict[str, str]) -> None:
        """A URL that takes another's place, as when a token is mended, inherits its news."""
        gone = {s.place: s for url, s in self._services.items() if url not in urls}
        self._services = {
            url: self._services.get(url) or gone.pop(place, None) or _Service(place)
            for url, place in urls.items()
        }
        for url, place in urls.items():
            self._services[url].place = place
        for service in gone.values():
            with suppress(OSError):
                if service.delivery is not None:
                    service.delivery.failure(0.0)

    def _warn(self, warning: str | None) -> None:
        if warning not in (None, self.warning):
            log.warning("%s", warning)
        self.warning = warning
