"""The most that any safe plan can deliver, even one whose radii change over time."""

import numpy as np

from lrec_ctl.errors import CommandError
from lrec_ctl.paper.field import Field


def max_flow(field: Field) -> float:
    """Energy flows freely over every pair within the charger's largest safe radius."""
    # A linear program, since scipy's maximum_flow takes whole numbers only.
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import coo_array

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
    rows = coo_array((np.ones(2 * pairs), ends), shape=(len(stores), pairs))
    result = milp(-np.ones(pairs), constraints=LinearConstraint(rows.tocsr(), ub=stores / scale))
    if not result.success or result.fun is None:
        raise CommandError(f"HiGHS did not find the maximum flow: {result.message}")
    return -float(result.fun) * scale
