"""Sites and disturbances that must cost little energy, for the tests and the benchmark."""

from dataclasses import dataclass, field, replace

from lrec_ctl.simulation.room import RoomSettings
from tests.rooms import Bench, room_data

# On the model, so that nothing but the disturbance differs from it.
PLAIN = RoomSettings(gain_error_db=0, ripple_db=0, link_error_db=0)
ASIDE = [4.4, 2.6, 1.6]


def one_probe(position=None, indoors=False, **keys):
    """The usual room, with hungry nodes and one probe: at the hot spot, unless it is moved."""
    data = room_data()
    del data["probe"][1]
    data["probe"][0] |= {"position": position or [3.0, 2.0, 2.0], **keys}
    if indoors:
        del data["exposure"]["reflection"]
    return data


def on_plugs(data, count=1, plug="tasmota-plug"):
    """Fixed transmitters, high enough for one alone to be within the limit."""
    data["charger"] = [
        {"id": f"c{i + 1}", "profile": "powercast-tx91501", "control": plug, "topic": f"plug{i}"}
        | {"position": [3.0, 2.0, 3.55], "aim": [0.25 * (count - 1) * (2 * i - 1), 0, -1]}
        for i in range(count)
    ]
    return data


def with_retries(data, per_hour=12):
    data["control"] = data["control"] | {"retries_per_hour": per_hour}
    return data


@dataclass(frozen=True)
class Disturbance:
    make_data: object
    faults: tuple = ()
    settings: dict = field(default_factory=dict)

    def run(self, duration_s, indoors=False, seed=0, disturbed=True):
        settings = replace(PLAIN, **self.settings) if disturbed else PLAIN
        bench = Bench(self.make_data(indoors), seed=seed, settings=settings)
        for name, params in self.faults if disturbed else ():
            bench.sim.inject(name, **params)
        bench.advance(duration_s)
        return bench


NOISE = (("probe-noisy", {"noise_db": 1}),)
FADES = (("probe-fades", {"depth_db": 6, "every_s": 300}),)
SLOW = (("probe-slow", {"period_s": 2}), ("link-lossy", {"device": "p1", "share": 0.01}))

DISTURBANCES = {
    "1 dB of noise, the probe aside": Disturbance(lambda i: one_probe(ASIDE, i), NOISE),
    "The same with a plug": Disturbance(lambda i: on_plugs(one_probe([3.7, 2, 1.6], i)), NOISE),
    "The same at the hot spot, average_s = 30": Disturbance(
        lambda i: one_probe(None, i, average_s=30), NOISE
    ),
    "Fades of 6 dB at the hot spot, average_s = 30": Disturbance(
        lambda i: one_probe(None, i, average_s=30), FADES
    ),
    "The same with retries instead": Disturbance(lambda i: with_retries(one_probe(None, i)), FADES),
    "A reading every 2 s, 1% lost": Disturbance(lambda i: one_probe(None, i), SLOW),
}
