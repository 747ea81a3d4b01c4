"""The most that any safe plan can deliver, even one whose radii change over time."""

import numpy as np

from lrec_ctl.paper.field import RadiationField
from lrec_ctl.paper.linear_program import maximise


def max_flow(field: RadiationField) -> float:
    """Energy flows freely over every pair within the charger's largest safe radius."""
    instance = field.instance
    links = instance.rates(field.solo_radii) > 0
    # Capped at what the other side could match, so that the scale below is the flow's own.
    energies = np.minimum(instance.energies, links @ instance.capacities)
    stores = np.concatenate([energies, np.minimum(instance.capacities, energies @ links)])
    if not (scale := float(stores.max(initial=0))):
        return 0.0
    chargers, nodes = links.nonzero()
    pairs = len(chargers)
    ends = (np.concatenate([chargers, len(energies) + nodes]), np.tile(np.arange(pairs), 2))
    flows = maximise(np.ones(pairs), (*ends, np.ones(2 * pairs)), stores / scale)
    return float(flows.sum()) * scale
