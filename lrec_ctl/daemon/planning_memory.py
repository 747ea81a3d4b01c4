"""Whether a site can be planned in the memory that there is."""

from pathlib import Path

from lrec_ctl.memory import require_memory
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.coupling import ALL_UP_TO, NEAR
from lrec_ctl.site.load import load_site
from lrec_ctl.site.model import Site

# Each gain that is kept becomes a term of the linear program, and measures 200 to 400 bytes.
LEAST_BYTES_A_GAIN = 150


def load_site_to_run(path: Path) -> Site:
    """The one verdict of a start, a reload and `check --for-run`."""
    site = load_site(path, wired=True)
    require_memory_to_plan(site.scene, site.control.planner)
    return site


def require_memory_to_plan(scene: Scene, planner: str) -> None:
    """Of our planners only `iterative` has a linear program; the others need a tenth of that."""
    chargers, nodes = len(scene.chargers), len(scene.nodes)
    if planner == "iterative":
        gains = nodes * (chargers if chargers <= ALL_UP_TO else NEAR)
        require_memory(gains * LEAST_BYTES_A_GAIN, "planning for", chargers, nodes)
