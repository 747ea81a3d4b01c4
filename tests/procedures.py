"""Runs the doctor's and the calibration's procedures on virtual time."""

from lrec_ctl.commissioning.procedure.planner import SoloPlanner
from lrec_ctl.commissioning.procedure.session import Session
from lrec_ctl.simulation.bench import VirtualBench
from tests.rooms import room_data


def solo_bench(site, **options):
    return VirtualBench(site, planner=SoloPlanner(site.scene), **options)


def run_procedure(bench, procedure, each_cycle=lambda: None, within_s=3000):
    """As in the daemon, it gets a snapshot a cycle, and its requests are dealt with after that."""
    posted, engine = [], bench.engine
    steps = procedure(Session(bench.snapshot(), bench.planner, posted.append, lambda text: None))
    try:
        next(steps)
        while bench.now_s < within_s:
            while posted:
                bench.request(posted.pop(0))
            due_s = engine.next_cycle_s
            bench.advance_until(lambda due_s=due_s: engine.next_cycle_s > due_s, 60)
            each_cycle()
            steps.send(bench.snapshot())
    except StopIteration as stop:
        return stop.value
    raise AssertionError("the procedure did not end")


def quick_data():
    """One charger, one probe and two nodes, all on ports, with a short lease for real time."""
    data = room_data()
    del data["mqtt"]
    data["control"] = {"cycle_s": 0.25, "lease_s": 2}
    data["charger"], data["probe"] = data["charger"][:1], data["probe"][:1]
    data["node"] = [
        {key: value for key, value in node.items() if key != "topic"} | {"port": "/dev/nodes"}
        for node in data["node"][:2]
    ]
    return data
