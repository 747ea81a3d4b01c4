"""The access point of Powercast's P2110-EVAL-01 kit: two lines of text for each node's packet."""

import re
from collections.abc import Iterable, Iterator, Sequence

from pydantic import Field

from lrec_drivers.driver import Driver, DriverOptions, Output
from lrec_drivers.framing import Lines, capture_text
from lrec_drivers.messages import Identity, NodeReport, Notice, Packet, Report
from lrec_profiles.device import Device
from lrec_profiles.power import w_to_dbm

NODE_LINE = re.compile(rb"Packet +# *\d{1,5} *\| *Node +(\d) *\|[^#]*\Z")
POWER_LINE = re.compile(rb" *Time [\d: ]+\| *dT [\d: ]+\| *RSSI *(\d\d?\.\d\d|-+) *mW[^#]*")
TOP_MW = 50.82
# The two lines are printed together; further apart, they are halves of different packets.
PAIR_S = 1.0


class AccessPointOptions(DriverOptions):
    # As set on the sensor board's switches. Without it, the digit that ends the id, or 0.
    node: int | None = Field(None, ge=0, le=7)


def _number(device: Device) -> int:
    node = AccessPointOptions(**device.options).node
    if node is not None:
        return node
    return int(device.id[-1]) if device.id.endswith(tuple("01234567")) else 0


def _report(device_id: str, rssi: bytes) -> NodeReport | Notice:
    # Dashes stand for too little and for too much alike, so they show only that the node lives.
    input_mw = 0.0 if rssi.startswith(b"-") else float(rssi)
    if input_mw > TOP_MW:
        return Notice(device_id, f"{input_mw:g} mW is more than the access point can report")
    return NodeReport(device_id, input_dbm=w_to_dbm(input_mw / 1000) if input_mw else None)


class AccessPointDriver(Driver):
    Options = AccessPointOptions
    shareable = True

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._ids: dict[int, list[str]] = {}
        for device in self.devices:
            self._ids.setdefault(_number(device), []).append(device.id)
        self.connected(0.0)

    @classmethod
    def address(cls, device: Device) -> dict[str, str | int]:
        return {"node": _number(device)}

    def connected(self, now_s: float) -> Output:
        self._lines = Lines(max_bytes=512)
        self._opened: tuple[int, float] | None = None
        self._heard: set[int] = set()
        return [
            Notice(device_id, f"{' and '.join(ids)} are each node {number}; set options.node")
            for number, ids in self._ids.items()
            if len(ids) > 1
            for device_id in ids
        ]

    def receive(self, packet: Packet, now_s: float) -> Output:
        output: Output = []
        for number, rssi in self._packets(packet.payload, now_s):
            ids = self._ids.get(number, [])
            if len(ids) == 1:
                if number not in self._heard:
                    output.append(Identity(ids[0], f"P2110-EVAL-01 node {number}"))
                output.append(_report(ids[0], rssi))
            elif not ids and number not in self._heard:
                text = f"the access point also hears node {number}, which the site does not have"
                output.append(Notice(self.devices[0].id, text))
            self._heard.add(number)
        return output

    def _packets(self, data: bytes, now_s: float) -> Iterator[tuple[int, bytes]]:
        """Only the first line names the node, so the second counts only straight after it."""
        for line in self._lines.feed(data):
            opened, self._opened = self._opened, None
            if node := NODE_LINE.search(line):
                self._opened = (int(node[1]), now_s)
            elif opened and now_s - opened[1] <= PAIR_S and (power := POWER_LINE.fullmatch(line)):
                yield opened[0], power[1]

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        wanted = self.devices[0].options.get("node")
        for chunk in capture_text(chunks):
            for number, rssi in self._packets(chunk, 0.0):
                if wanted in (None, number):
                    yield _report(str(number), rssi)


DRIVER = AccessPointDriver
