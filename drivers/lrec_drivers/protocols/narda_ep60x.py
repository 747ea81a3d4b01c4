"""Narda/PMM EP-600 to EP-604 isotropic field probes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from pydantic import Field

from lrec_drivers.driver import DriverOptions
from lrec_drivers.messages import Identity, Notice, Packet, Report
from lrec_drivers.protocols._narda_frames import VERSION, capture_reports, field_report
from lrec_drivers.protocols._script import (
    Ask,
    NoAnswerError,
    Pause,
    Script,
    ScriptedDriver,
    excerpt,
)
from lrec_profiles.device import Device

# The look-behinds and optional groups pass over a link's echo of our own command.
ASK_VERSION = Ask(b"#00?v*", re.compile(VERSION))
ASK_TOTAL = Ask(b"#00?T*", re.compile(rb"(?<!\?)T.{4}", re.DOTALL))
ASK_TO_STAY_ON = Ask(b"#00e 10800*", re.compile(rb"(?<!#00)[ex]"))
CORRECTION = re.compile(rb"(?<!#00)k.{4}", re.DOTALL)
CLEAN_EXCHANGE = re.compile(rb"(?:#00\?T\*)?(T.{4})(?:#00\?v\*)?" + VERSION, re.DOTALL)


class NardaOptions(DriverOptions):
    # From 0 (fast, noisy) to 7 (slow). A slower one needs a longer `lag_s` in the profile.
    filter: int = Field(2, ge=0, le=7)


class NardaDriver(ScriptedDriver):
    Options = NardaOptions
    silence_hint = "the probe switches itself off when unused; press its button, check the fibre"

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = NardaOptions(**self.device.options)

    def script(self) -> Script:
        # This query also ends the beacon that the probe sends after power-on.
        version = yield ASK_VERSION
        yield from self.drain()
        yield Identity(self.device.id, version[0][1:-1].decode())
        with suppress(NoAnswerError):
            yield ASK_TO_STAY_ON
        yield Ask(b"#00k %d*" % self._correction_10khz(), CORRECTION)
        yield Packet(b"#00f%d*" % self._options.filter)
        while True:
            yield Pause()
            yield from self._read()

    def _read(self) -> Script:
        """The reply has no end mark or checksum, so the version is asked for as its end mark.

        A byte gained or lost then shows, instead of shifting the float. It also leaves the two
        sides in step, so a spoilt reading is asked for again at once.
        """
        for _ in range(2):
            total = yield ASK_TOTAL
            end = yield ASK_VERSION
            heard = total.string[: total.end()] + end.string[: end.end()]
            clean = CLEAN_EXCHANGE.fullmatch(heard)
            if clean and (report := field_report(self.device.id, clean[1])):
                yield report
                return
            yield Notice(self.device.id, f"unreadable reply {excerpt(heard)}")

    def _correction_10khz(self) -> int:
        """The probe corrects for one frequency. For several far apart, 0 turns that off."""
        frequencies_hz = self.device.frequencies_hz
        if not frequencies_hz or max(frequencies_hz) > 1.1 * min(frequencies_hz):
            return 0
        return round((min(frequencies_hz) + max(frequencies_hz)) / 2e4)

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        return capture_reports(self.device.id, chunks)


DRIVER = NardaDriver
