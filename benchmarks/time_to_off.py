"""Time to off, and back, for each fault: the real daemon over ptys and Mosquitto."""

import argparse
import signal
import tempfile
import time
from pathlib import Path
from random import Random

from tests.live import Gateway, wait_for

ALL = {"c1", "c2", "c3"}


def simulated(fault, device=None):
    return lambda g: g.served.inject(fault, device), lambda g: g.served.repair()


def signalled(first, then):
    return lambda g: g.process.send_signal(first), lambda g: g.process.send_signal(then)


# What is affected, how to cause the fault, and how to repair it.
FAULTS = {
    "probe silent": (ALL, *simulated("probe-silent", "p1")),
    "probe sends NaN": (ALL, *simulated("probe-nan", "p1")),
    "probe sends negative values": (ALL, *simulated("probe-negative", "p2")),
    "probe sends garbage": (ALL, *simulated("probe-garbage", "p1")),
    "probe's messages are retained": (ALL, *simulated("probe-retained", "p2")),
    "daemon killed": (ALL, Gateway.kill, Gateway.start),
    "daemon frozen": (ALL, *signalled(signal.SIGSTOP, signal.SIGCONT)),
    "broker lost": (ALL, *simulated("broker-lost")),
    "charger's cable pulled": ({"c1"}, *simulated("cable-pulled", "c1")),
    "charger stops answering": ({"c1"}, *simulated("charger-deaf", "c1")),
}


def trial(gateway, affected, cause, repair, rng):
    gateway.charging()
    time.sleep(rng.uniform(1.0, 1.5))  # Any phase of the cycle.
    affected = affected & gateway.on()
    cause(gateway)
    struck_s = gateway.served.truth().now_s
    wait_for(lambda: not affected & gateway.on())
    off_s = max(gateway.served.truth().chargers[name].changed_s for name in affected) - struck_s
    time.sleep(rng.uniform(1.0, 2.0))
    repaired_s = time.monotonic()
    repair(gateway)
    wait_for(lambda: gateway.on() & affected and gateway.is_at_plan())
    return off_s, time.monotonic() - repaired_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5)
    trials, rng = parser.parse_args().trials, Random(0)
    print(f"{'fault':32} worst to off   worst back at the plan")
    with tempfile.TemporaryDirectory() as folder, Gateway(Path(folder)) as gateway:
        gateway.start()
        for name, fault in FAULTS.items():
            off_s, back_s = zip(*(trial(gateway, *fault, rng) for _ in range(trials)), strict=True)
            print(f"{name:32} {max(off_s):10.2f} s {max(back_s):10.2f} s", flush=True)
        print(f"peak true exposure: {gateway.served.truth().peak_exposure:.1%} of the limit")


if __name__ == "__main__":
    main()
