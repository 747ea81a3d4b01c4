"""The P2110-EVAL-01 access point: prints each node's packet, with dashes for what it lacks."""

from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, World
from lrec_sim.twins._reporting import ReportingTwin


class AccessPointTwin(ReportingTwin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self._booted_s = 0.0
        self._last_s: dict[str, float] = {}
        # Near the point at which the counter touches its "#".
        self._packets = 9990

    def boot(self, now_s: float) -> list[Message]:
        super().boot(now_s)
        self._booted_s = now_s
        self._last_s.clear()
        return [Message(b"\r\nPowercast\r\nAccess Point\r\nVersion 1.1\r\n")]

    def report(self, device: Device, now_s: float) -> Message:
        node = device.options.get("node")
        if node is None:
            node = device.id[-1] if device.id[-1] in "01234567" else 0
        self._packets = (self._packets + 1) % 100_000
        up_s = int(now_s - self._booted_s)
        gap_s = int(now_s - self._last_s.get(device.id, self._booted_s))
        self._last_s[device.id] = now_s
        input_mw = self.world.node_input_w(device.id) * 1000
        rssi = f"{input_mw:5.2f}" if 0.04 <= input_mw <= 50.82 else " --- "
        text = (
            f"\r\nPacket #{self._packets:5} | Node   {node} | TX ID  ---   | Temp   71.6 F"
            f" | Light   212 lx\r\nTime {up_s // 3600 % 100:02}:{up_s // 60 % 60:02}:{up_s % 60:02}"
            f" | dT {gap_s // 60 % 100:02}:{gap_s % 60:02} | RSSI {rssi}mW | Humidity 38 %"
            " | Extrnl  940 mV\r\n"
        )
        return Message(text.encode())


TWIN = AccessPointTwin
