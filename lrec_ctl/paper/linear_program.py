"""One linear or integer program, solved by HiGHS."""

from typing import Any

import highspy
import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.errors import CommandError


def maximise(
    gains: Floats,
    entries: tuple[Ints, Ints, Floats],
    row_limits: Floats,
    upper: float = np.inf,
    integral: bool = False,
) -> Floats:
    """The best x from 0 to `upper` with A x <= `row_limits`. A is (rows, columns, values)."""
    rows, columns, values = entries
    count, order = len(gains), np.lexsort((rows, columns))
    starts = np.searchsorted(columns[order], np.arange(count))
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    # HiGHS has one pool of threads for a process, and the site planners ask for one thread.
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.addRows(len(row_limits), np.full(len(row_limits), -np.inf), row_limits, 0, [], [], [])
    bounds = np.zeros(count), np.full(count, upper)
    highs.addCols(count, -gains, *bounds, len(order), starts, rows[order], values[order])
    if integral:
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, dtype=np.uint8))
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise CommandError(f"HiGHS found no optimum: {highs.modelStatusToString(status)}")
    return np.array(highs.getSolution().col_value)
