"""Does the runs that a results folder still lacks, and writes its tables and report."""

from collections.abc import Callable, Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path

from lrec_ctl.daemon.state_dir import resolve_state_dir
from lrec_ctl.experiments import store, workers
from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.model import Experiment, Result, Run
from lrec_ctl.experiments.planners import Factory
from lrec_ctl.experiments.report import report_html
from lrec_ctl.experiments.tables import Row, csv_text, series_rows, summary_rows

# Does runs, given by their keys.
Engine = Callable[[Mapping[str, Run]], workers.Results]


def run_experiment(
    file: str | PathLike[str],
    out: str | PathLike[str],
    *,
    planners: Mapping[str, Factory] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    replace: bool = False,
) -> list[Row]:
    """Simulate an experiment file into the folder `out`, and return the rows of summary.csv.

    `planners` are your own, by name, besides those in the file. Bad input raises `InputError`.
    """
    experiment = load_experiment(Path(file), planners)
    results = complete(experiment, Path(out), simulator(jobs, scheduler), replace)
    return summary_rows(experiment.runs, results)


def simulator(jobs: int | None, scheduler: str | None) -> Engine:
    if scheduler is not None:
        return lambda runs: workers.on_cluster(runs, scheduler)
    return lambda runs: workers.on_cores(runs, jobs)


def real_devices(state_dir: Path | None) -> Engine:
    """It transmits: the caller has got consent."""
    from lrec_ctl.experiments.real import run_on_devices

    folder = resolve_state_dir(state_dir)
    return lambda runs: ((key, run_on_devices(run, folder)) for key, run in runs.items())


def complete(
    experiment: Experiment,
    out: Path,
    engine: Engine,
    replace: bool = False,
    progress: Callable[[int], None] = lambda done: None,
) -> list[Result]:
    """The result of every run. `progress` hears how many are done, first of those found done."""
    runs = experiment.runs
    with store.open_store(out, experiment, replace) as folder:
        keys = folder.keys
        done = {key: result for key in keys if (result := folder.result(key))}
        missing = {key: run for key, run in zip(keys, runs, strict=True) if key not in done}
        progress(len(runs) - len(missing))
        if missing:
            with closing(engine(missing)) as arriving:
                for count, (key, result) in enumerate(arriving, 1):
                    folder.save(key, result)
                    done[key] = result
                    progress(len(runs) - len(missing) + count)
        results = [done[key] for key in keys]
        folder.write(store.SUMMARY, csv_text(summary_rows(runs, results)))
        folder.write(store.SERIES, csv_text(series_rows(runs, results)))
        folder.write(store.REPORT, report_html(experiment, results, store.REPORT_MARK))
    return results
