"""examples/office-day.toml with sensors and without, judged by the simulator's truth."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.virtual import run_virtually

DAY = Path(__file__).parents[1] / "examples/office-day.toml"
# A reference sensor's period and a round trip, with room to spare.
AFTER_ENTRY_S = 0.5


def shortened(run, factor):
    """The same day, and the same wait for an empty zone, `factor` times as fast."""
    scene = run.site.scene
    zones = tuple(replace(z, vacant_after_s=max(z.vacant_after_s / factor, 1)) for z in scene.zones)
    return replace(
        run,
        site=replace(run.site, scene=replace(scene, zones=zones)),
        duration_s=run.duration_s / factor,
        events=tuple(replace(event, at_s=event.at_s / factor) for event in run.events),
    )


class _SampledAtEntries:
    """A run that is also sampled at each entry and shortly after it."""

    def __init__(self, run):
        self._run = run
        self.entries_s = [event.at_s for event in run.events if event.name == "person-enters"]

    def __getattr__(self, name):
        return getattr(self._run, name)

    def timeline(self):
        more = [(at_s + wait_s, None) for at_s in self.entries_s for wait_s in (0, AFTER_ENTRY_S)]
        return sorted([*more, *self._run.timeline()], key=lambda pair: pair[0])


def measure(factor=1, seed=0):
    with_sensors, without = (
        _SampledAtEntries(replace(shortened(run, factor), seed=seed))
        for run in load_experiment(DAY).runs
    )
    series, fixed = run_virtually(with_sensors).series, run_virtually(without).series[-1]
    over_s = {round(sample["time_s"], 4): sample["over_limit_s"] for sample in series}
    after_entries_s = sum(
        over_s[round(at_s + AFTER_ENTRY_S, 4)] - over_s[round(at_s, 4)]
        for at_s in with_sensors.entries_s
    )
    last = series[-1]
    return {
        "harvest_j": last["useful_energy_j"],
        "harvest_without_j": fixed["useful_energy_j"],
        "gain": last["useful_energy_j"] / fixed["useful_energy_j"],
        "site_peak": last["site_peak_exposure"],
        "zone_peak": last["peak_exposure"],
        "longest_over_s": last["zone_longest_over_s"],
        "over_after_entries_s": after_entries_s,
        "over_otherwise_s": round(last["over_limit_s"] - after_entries_s, 6),
        "over_without_s": fixed["over_limit_s"],
        "trips": last["trips"] + fixed["trips"],
    }


def meets_targets(found):
    is_over = found["over_otherwise_s"] or found["over_without_s"] or found["site_peak"] > 1
    return found["gain"] >= 3 and not is_over and not found["trips"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faster", type=float, default=1, help="shorten the day by this factor")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    found = measure(args.faster, args.seed)
    for name, value in (found | {"cpu_s": time.process_time()}).items():
        print(f"{name:22} {value:.4g}")
    sys.exit(0 if meets_targets(found) else "a target is missed")


if __name__ == "__main__":
    main()
