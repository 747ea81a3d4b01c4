"""A field sensor that publishes in whatever shape and unit its options name."""

from lrec_profiles.device import Device
from lrec_profiles.units import from_w_m2
from lrec_sim.twin import Message
from lrec_sim.twins._payload import payload
from lrec_sim.twins._reporting import ReportingTwin

# A unit in decibels has no zero.
NOISE_W_M2 = 1e-12


class ProbeTwin(ReportingTwin):
    def report(self, device: Device, now_s: float) -> Message:
        w_m2 = self.world.probe_w_m2(device.id)
        unit = device.options.get("unit")
        value: float | str
        if not w_m2 >= 0:
            value = "nan"
        elif unit is None:
            value = f"{w_m2 * 1000} mW/m2"
        else:
            value = from_w_m2(w_m2 or NOISE_W_M2, unit)
        return Message(payload(device.options, value, now_s), device.topic)


TWIN = ProbeTwin
