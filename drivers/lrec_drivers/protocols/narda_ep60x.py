"""Narda/PMM EP-600 to EP-604 isotropic field probes."""

import re
import struct
from collections.abc import Iterable, Iterator, Sequence

from pydantic import Field

from lrec_drivers.messages import Identity, Notice, Packet, Report
from lrec_drivers.protocols._models import ModelOptions
from lrec_drivers.protocols._narda_frames import VERSION, capture_reports, field_report
from lrec_drivers.protocols._script import (
    Ask,
    NoAnswerError,
    Pause,
    Script,
    ScriptedDriver,
    ScriptError,
    excerpt,
)
from lrec_profiles.device import Device

# The look-behinds and optional groups pass over a link's echo of our own command.
ASK_VERSION = Ask(b"#00?v*", re.compile(VERSION))
ASK_TOTAL = Ask(b"#00?T*", re.compile(rb"(?<!\?)T.{4}", re.DOTALL))
# The manual wants less than 10,800 s.
ASK_TO_STAY_ON = Ask(b"#00e 10799*", re.compile(rb"(?<!#00)[ex]"))
MODEL = re.compile(r"EP-?60\d")
CORRECTION = re.compile(rb"(?<!#00)k.{4}", re.DOTALL)
CLEAN_EXCHANGE = re.compile(rb"(?:#00\?T\*)?(T.{4})(?:#00\?v\*)?" + VERSION, re.DOTALL)


class NardaOptions(ModelOptions):
    # From 0 (fast, noisy) to 7 (slow). A slower one needs a longer `lag_s` in the profile.
    filter: int = Field(2, ge=0, le=7)


class NardaDriver(ScriptedDriver):
    Options = NardaOptions
    silence_hint = "the probe switches itself off when unused; press its button, check the fibre"

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = NardaOptions(**self.device.options)
        self._stays_on = True

    @classmethod
    def check(cls, device: Device) -> str | None:
        return NardaOptions(**device.options).out_of_range(device.frequencies_hz)

    def script(self) -> Script:
        self._stays_on = True
        # This query also ends the beacon that the probe sends after power-on.
        version = (yield ASK_VERSION)[0][1:-1].decode()
        if refusal := self.check(self.device) or self._options.refusal(version.partition(":")[0]):
            raise ScriptError(refusal)
        yield from self.drain()
        yield Identity(self.device.id, version)
        while True:
            # Its settings cannot be read, and do not outlast a press of its button.
            if self.is_recheck_due():
                yield from self._set_up()
            yield Pause()
            yield from self._set_correction()
            yield from self._read(version)

    def _set_up(self) -> Script:
        if self._stays_on:
            try:
                self._stays_on = (yield ASK_TO_STAY_ON)[0] == b"e"
            except NoAnswerError:
                self._stays_on = False
            if not self._stays_on:
                text = "it refuses a longer auto-off time: after 3 min unread, press its button"
                yield Notice(self.device.id, text)
        yield Packet(b"#00f%d*" % self._options.filter)

    def _set_correction(self) -> Script:
        asked = self._correction_10khz()
        reply = yield Ask(b"#00k %d*" % asked, CORRECTION)
        (used_mhz,) = struct.unpack("<f", reply[0][1:])
        if asked and not abs(used_mhz * 100 / asked - 1) < 0.01:
            raise ScriptError(
                f"its frequency correction is for {used_mhz:g} MHz, not {asked / 100:g}; "
                "check that the probe covers the chargers' frequency"
            )

    def _read(self, version: str) -> Script:
        """The reply has no end mark or checksum, so the version is asked for as its end mark.

        A byte gained or lost then shows, instead of shifting the float. It also leaves the two
        sides in step, so a spoilt reading is asked for again at once.
        """
        for _ in range(2):
            total = yield ASK_TOTAL
            end = yield ASK_VERSION
            if end[0][1:-1].decode() != version:
                raise ScriptError("another probe answers, and is being set up")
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
        return self._options.of_known_models(capture_reports(self.device.id, chunks), MODEL)


DRIVER = NardaDriver
