"""A planner of one's own, which own_planner.toml compares with the built-in ones."""

from lrec_ctl import Evaluator


class Greedy:
    """Keeps raising the charger that adds most useful energy, while the plan stays safe."""

    STEP = 2

    def __init__(self, scene):
        self.model = Evaluator(scene)

    def plan(self, request):
        levels = request.pinned.copy()
        rising = {c for c, level in enumerate(levels) if level == 0 and request.highest[c] > 0}

        def raised(charger):
            tried = levels.copy()
            tried[charger] = min(tried[charger] + self.STEP, request.highest[charger])
            return tried

        def worth(plan):
            return self.model.useful_energy_j(request, plan) @ request.node_weight

        while rising:
            best = max(sorted(rising), key=lambda charger: worth(raised(charger)))
            tried = raised(best)
            if worth(tried) > worth(levels) and self.model.exposure(tried) <= request.budget:
                levels = tried
            else:
                rising.remove(best)
        return levels
