"""An experiment's results as one HTML page."""

from collections.abc import Iterator, Sequence

from lrec_ctl.experiments import charts
from lrec_ctl.experiments.comparison import RunGroup, by_variant, notes
from lrec_ctl.experiments.model import Experiment, Result
from lrec_ctl.experiments.provenance import versions
from lrec_ctl.experiments.tables import measures
from lrec_ctl.reporting.html_page import Html, note, page, table, tag

# Beyond this many points of a sweep, each gets its tables but no charts.
MAX_CHARTED, MAX_NOTES = 24, 200
_COMPARED = ("useful_energy_j", "energy_spent_j", "node_outage_s")
_OVER_TIME = {
    "useful_energy_j": "Useful energy so far (J)",
    "stored_j": "Energy in all nodes (J)",
    "nodes_out": "Nodes without energy",
    "exposure": "True exposure at each sample (share of the limit)",
    "estimated_useful_energy_j": "Estimated useful energy so far (J)",
}


def report_html(experiment: Experiment, results: Sequence[Result], mark: str = "") -> str:
    runs = experiment.runs
    variants, found_notes = by_variant(runs, results), notes(runs, results)
    body = [tag("h1", experiment.name), *_cautions(experiment, results)]
    if len(variants) > 1:
        body += [tag("h2", "The sweep at a glance"), _overview(variants)]
    for variant, groups in variants.items():
        body += [tag("h2", variant or "Results"), *_tables(groups)]
        if len(variants) <= MAX_CHARTED:
            body += _charts(groups)
    if found_notes:
        shown = found_notes[:MAX_NOTES]
        body += [tag("h2", "Notes"), tag("ul", *(tag("li", text) for text in shown))]
        if len(found_notes) > MAX_NOTES:
            body.append(note(f"The files in runs/ hold {len(found_notes) - MAX_NOTES} more."))
    return page(
        experiment.name,
        *body,
        tag("h2", "The experiment file"),
        tag("pre", experiment.text, class_="wide"),
        note(", ".join(f"{name} {version}" for name, version in versions().items())),
        mark=mark,
    )


def _cautions(experiment: Experiment, results: Sequence[Result]) -> Iterator[Html]:
    runs = experiment.runs
    seeds = len({run.seed for run in runs})
    spread = f"Figures are means over {seeds} seeds ± their 95% confidence interval (Student's t)."
    where = "on real devices" if runs[0].is_real else "in the simulator"
    yield tag(
        "p", f"{len(runs)} runs {where}. ", spread if seeds > 1 else "One seed gives no intervals."
    )
    over = [
        run.planner
        for run, result in zip(runs, results, strict=True)
        if float(result.series[-1].get("peak_exposure", 0)) > 1
    ]
    if over:
        counts = ", ".join(f"{p.name} in {over.count(p)}" for p in dict.fromkeys(over))
        yield tag("p", f"Runs in which exposure passed the limit: {counts}.", class_="box alarm")
    if bare := dict.fromkeys(run.planner.name for run in runs if not run.planner.is_controlled):
        text = (
            f"Without the controller, which refuses uncertified plans: {', '.join(bare)}. Such a "
            "planner sets the simulated chargers directly, so faults of devices and links miss it."
        )
        yield tag("p", text, class_="box caution")
    if runs[0].is_real:
        text = (
            "Only a simulator knows true exposure and energy. Figures marked as estimated rest on "
            "the controller's model and on what the devices reported."
        )
        yield tag("p", text, class_="box caution")


def _known(groups: Sequence[RunGroup]) -> dict[str, str]:
    titles = measures(groups[0].run)
    return {name: title for name, title in titles.items() if any(g.estimate(name) for g in groups)}


def _compared(groups: Sequence[RunGroup]) -> dict[str, str]:
    known = _known(groups).items()
    return {name: title for name, title in known if name.endswith(_COMPARED)}


def _overview(variants: dict[str, list[RunGroup]]) -> Html:
    groups = [group for some in variants.values() for group in some]
    titles = _compared(groups)
    rows = (
        [*g.run.variant.values(), g.planner, *(g.estimate(name) or "–" for name in titles)]
        for g in groups
    )
    return table([*groups[0].run.variant, "Planner", *titles.values()], rows)


def _tables(groups: Sequence[RunGroup]) -> Iterator[Html]:
    rows: list[list[object]] = []
    for name, title in _known(groups).items():
        found = [group.estimate(name) for group in groups]
        rows.append([title, *(estimate or "–" for estimate in found)])
        if "peak" in name:
            rows.append(["… in the worst run", *(f"{e.highest:.4g}" if e else "–" for e in found)])
    yield table(["", *(group.planner for group in groups)], rows)
    first, *others = groups
    if others:
        yield tag("h3", f"Difference from {first.planner}, paired by seed")
        rows = [
            [title, *(group.less(first, name) or "–" for group in others)]
            for name, title in _compared(groups).items()
        ]
        yield table(["", *(group.planner for group in others)], rows)


def _charts(groups: Sequence[RunGroup]) -> Iterator[Html]:
    for name, title in _known(groups).items():
        is_charted = name.endswith((*_COMPARED, "balance")) or "peak" in name
        if is_charted and any((found := g.estimate(name)) and found.highest for g in groups):
            yield charts.bars(title, groups, name, 1.0 if "peak" in name else None)
    for name, title in _OVER_TIME.items():
        if any(sample.get(name) for group in groups for one in group.series for sample in one):
            yield charts.lines(title, groups, name, 1.0 if name == "exposure" else None)
