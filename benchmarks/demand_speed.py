"""The cost of taking in node reports on the control loop, as a multiple of decoding them.

Argument: the number of nodes, in tens (default 1000). Half of them report in each cycle.
"""

import json
import sys
import time

import numpy as np

from lrec_ctl.control.demand import Demand
from lrec_ctl.physics.levels import PowerLevels
from lrec_drivers.messages import NodeReport
from tests.rooms import hall_data, site_of

CYCLES = 400


def main(tens: int = 1000) -> None:
    data = hall_data(tens // 10, 10)
    data["charger"] = data["charger"][::10]
    site = site_of(data)
    table, ids = PowerLevels(site.scene.chargers), [node.id for node in site.scene.nodes]
    emitting_w = table.at(table.top)
    line = json.dumps({"type": "node", "id": "n1", "energy_j": 1.25, "input_dbm": -3.5})
    began_s = time.process_time()
    for _ in range(10 * len(ids)):
        json.loads(line)
    decoding_s = (time.process_time() - began_s) / 20
    for name, speakers, energy_j in (
        ("energy and input", ids, 1.25),
        ("input only", ids, None),
        ("a tenth silent", ids[len(ids) // 10 :], 1.25),
    ):
        demand, took_s = Demand(site, table, 0.0), []
        reports = [NodeReport(node, energy_j, -3.5) for node in speakers]
        demand.update(emitting_w, 0.0)
        for cycle in range(1, CYCLES):
            began_s = time.process_time()
            for report in reports[cycle % 2 :: 2]:
                demand.add(report)
            demand.update(emitting_w, cycle / 2)
            took_s.append(time.process_time() - began_s)
        mean_s = np.mean(took_s)
        print(
            f"{name}: {1e3 * mean_s:.2f} ms a cycle, at worst {1e3 * max(took_s):.1f} ms; "
            f"{mean_s / decoding_s:.2f} times the decoding"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
