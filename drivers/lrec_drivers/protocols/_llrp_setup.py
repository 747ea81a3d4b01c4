"""Brings a reader to known settings, and watches that they stay so."""

import math
from collections.abc import Sequence

from lrec_drivers.messages import Identity
from lrec_drivers.protocols import _llrp_session as asks
from lrec_drivers.protocols._llrp_reader import Capabilities, ReaderSettings
from lrec_drivers.protocols._llrp_session import LlrpRequest
from lrec_drivers.protocols._llrp_wire import IMPINJ, MessageType
from lrec_profiles.device import Device

CHECK_EVERY_S = 2.0


class Setup:
    """It learns what the reader is, resets it, and from then on reads both again."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self._devices = devices
        self.capabilities: Capabilities | None = None
        self._capabilities_body = b""
        # As they were straight after the reset.
        self._settings: ReaderSettings | None = None
        self._checked_s = -math.inf
        self._misfits: dict[str, str | None] = {}

    @property
    def is_done(self) -> bool:
        return self._settings is not None

    def blocker(self, device_id: str) -> str | None:
        return self._misfits[device_id] if self.is_done else "the reader is being set up"

    def next_asks(self) -> list[LlrpRequest]:
        """Until it `is_done`. A reader that is another than the site names is not reset."""
        if self.capabilities is None:
            return [asks.CAPABILITIES, asks.SETTINGS]
        reset = list(asks.RESET)
        if self.capabilities.maker == IMPINJ:
            reset = [asks.IMPINJ_EXTENSIONS, *reset, asks.IMPINJ_LINK_MONITOR]
        return [*reset, asks.CAPABILITIES, asks.SETTINGS]

    def checks(self, now_s: float) -> list[LlrpRequest]:
        is_due = now_s >= self._checked_s + CHECK_EVERY_S
        return [asks.CAPABILITIES, asks.SETTINGS] if is_due else []

    def take(self, bodies: dict[MessageType, bytes], now_s: float) -> str | None:
        """What has changed since the reset, if anything. It then needs another."""
        body, changed = bodies.get(MessageType.GET_READER_CAPABILITIES), None
        if body is None or MessageType.GET_READER_CONFIG not in bodies:
            return None
        settings = ReaderSettings.parse(bodies[MessageType.GET_READER_CONFIG])
        if body != self._capabilities_body:
            earlier, self.capabilities = self.capabilities, Capabilities.parse(body)
            self._capabilities_body = body
            changed = None if earlier == self.capabilities else "its power table or region"
        assert self.capabilities is not None
        self._checked_s = now_s
        if self._settings is not None:
            changed = changed or settings.changed_from(self._settings)
            self._settings = None if changed else self._settings
            return changed
        if MessageType.DELETE_ACCESSSPEC in bodies or any(map(settings.stranger, self._devices)):
            self._settings = settings
            for device in self._devices:
                misfit = next(filter(None, map(settings.stranger, self._devices)), None)
                misfit = misfit or self.capabilities.misfit(device) or settings.misfit(device)
                self._misfits[device.id] = misfit
        return None

    def identities(self) -> list[Identity]:
        assert self.capabilities is not None and self._settings is not None
        reader = self.capabilities
        name = f"{reader.name}, id {self._settings.identity or 'not given'}"
        text = f"{name}: {reader.power_range}, {reader.band}"
        return [Identity(d.id, text) for d in self._devices if not self._settings.stranger(d)]
