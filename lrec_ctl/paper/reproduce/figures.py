"""The paper's four figures, with our planners beside its methods."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from lrec_ctl.paper import Answer, Instance, Options, random_instance, solve
from lrec_ctl.paper.reproduce.runs import METHODS, Deployment

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#D55E00", "#E69F00", "#CC79A7", "#666666", "#0072B2", "#009E73")
COLOURS = dict(zip(METHODS, PALETTE, strict=True))
LABELS = {method: method for method in METHODS} | {
    "iterative": "iterative (ours)",
    "phased": "phased (ours)",
}


def snapshot(seed: int) -> Figure:
    """One deployment with 5 chargers and K = 100, as in the paper."""
    instance = random_instance(seed, chargers=5)
    figure = Figure(figsize=(12, 9.8), layout="constrained")
    for axes, method in zip(figure.subplots(2, 3).flat, METHODS, strict=True):
        _draw_plan(axes, instance, method, solve(instance, method, Options(points=100)))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(f"Network snapshot: 5 chargers, 100 nodes, seed {seed}, rho {instance.rho}")
    return figure


def _draw_plan(axes: Axes, instance: Instance, method: str, answer: Answer) -> None:
    discs = {(u, r) for phase in answer.phases for u, r in enumerate(phase.radii) if r > 0}
    changing = len(answer.phases) > 1
    for charger, radius in sorted(discs):
        x, y = instance.chargers[charger]
        colour, style = COLOURS[method], "--" if changing else "-"
        axes.add_patch(Circle((x, y), radius, fc=(colour, 0.12), ec=colour, linestyle=style))
    shade = answer.charging.node_energy / instance.capacities
    x, y = instance.nodes.T
    label = "node (black when full)"
    axes.scatter(x, y, 22, shade, cmap="Greys", vmin=0, vmax=1, edgecolors="k", lw=0.5, label=label)
    axes.plot(*instance.chargers.T, "^", color="#56B4E9", mec="k", ms=10, label="charger")
    axes.plot(*answer.peak.at, "x", color="red", ms=11, mew=2, label="highest radiation")
    phases = f", in {len(answer.phases)} phases" if changing else ""
    verdict = "safe" if answer.safe else "UNSAFE"
    axes.set_title(
        f"{LABELS[method]}{phases}\n"
        f"energy {answer.objective:.1f}, radiation {answer.peak.bound:.3f}: {verdict}",
        fontsize=11,
    )
    axes.set(xlim=(0, instance.area[0]), ylim=(0, instance.area[1]), aspect="equal")


def energy_over_time(deployments: Sequence[Deployment]) -> Figure:
    figure, axes = _chart("Charging efficiency", deployments, "Time", "Mean energy delivered")
    finishes = [[d.answers[m].charging.finish_time for m in METHODS] for d in deployments]
    times = np.linspace(0, np.percentile(finishes, 90, axis=0).max(), 400)
    for method in METHODS:
        runs = [deployment.answers[method].charging for deployment in deployments]
        mean = np.mean([np.interp(times, run.times, run.delivered) for run in runs], axis=0)
        axes.plot(times, mean, _line_style(method), color=COLOURS[method], label=LABELS[method])
    bound = float(np.mean([deployment.upper_bound for deployment in deployments]))
    axes.axhline(bound, color="k", linestyle=":", label="max-flow bound")
    axes.set(xlim=(0, times[-1]), ylim=(0, None))
    axes.legend(loc="lower right")
    return figure


def maximum_radiation(deployments: Sequence[Deployment]) -> Figure:
    figure, axes = _chart("Maximum radiation", deployments, "", "Certified maximum over the area")
    labels = []
    for place, method in enumerate(METHODS):
        answers = [deployment.answers[method] for deployment in deployments]
        axes.boxplot(
            [answer.peak.bound for answer in answers],
            positions=[place],
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": (COLOURS[method], 0.4)},
            medianprops={"color": COLOURS[method], "linewidth": 3},
        )
        labels.append(f"{LABELS[method]}\n{sum(not answer.safe for answer in answers)} over")
    rho = deployments[0].rho
    axes.axhline(rho, color="red", linestyle=":", label=f"threshold {rho}")
    axes.set_xticks(range(len(METHODS)), labels)
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure


def energy_balance(deployments: Sequence[Deployment]) -> Figure:
    figure, axes = _chart(
        "Energy balance", deployments, "Nodes, sorted by final energy", "Mean final energy"
    )
    for method in METHODS:
        levels = [np.sort(d.answers[method].charging.node_energy) for d in deployments]
        mean = np.mean(levels, axis=0)
        ranks = np.arange(1, len(mean) + 1)
        axes.plot(ranks, mean, _line_style(method), color=COLOURS[method], label=LABELS[method])
    axes.legend(loc="lower right")
    return figure


def _line_style(method: str) -> str:
    """The two IP-LRDC curves nearly coincide; dashes let both show."""
    return "--" if method == "lrdc-ip" else "-"


def _chart(
    title: str, deployments: Sequence[Deployment], x_label: str, y_label: str
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.set(title=f"{title}, {len(deployments)} deployments", xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    return figure, axes
