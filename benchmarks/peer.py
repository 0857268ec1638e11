"""Draws a refreshed workspace's MCFs again in surpyval, and compares times and values. Prints one line of JSON.

python -m benchmarks.peer WORKSPACE
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection as Connection
from surpyval.recurrent import NonParametricCounting

from claimcurve.db.reading import reading
from claimcurve.stats.fleet import Axis
from claimcurve.stats.labels import ALL
from claimcurve.stats.nonparametric.mcf import Events, mcf

Arrays = dict[str, np.ndarray]
_NUMBERED = "with numbered as (select *, row_number() over (order by unit_id) - 1 as unit from units)"


def own_seconds(units: Arrays, claims: Arrays) -> float:
    """One curve with its variance, from the arrays that surpyval gets too. The best of three."""

    def once() -> float:
        start, count = time.perf_counter(), len(units["age"])
        last, point = units["age"].astype(np.int64), claims["age"].astype(np.int64)
        axis = Axis(np.arange(last.max() + 1.0), np.zeros(count, dtype=np.int64), last, np.ones(count), point)
        mcf(Events(axis, point, np.ones(len(point)), claims["unit"]))
        return time.perf_counter() - start

    return min(once() for _ in range(3))


def against_peer(connection: Connection, mode: str, units: Arrays, claims: Arrays) -> tuple[float, float]:
    """surpyval's time, and the largest relative gap between its curve or standard error and the published one."""
    rows = slice(None) if mode == ALL else claims["failure_mode"] == mode
    age, unit = (np.concatenate([claims[column][rows], units[column]]) for column in ("age", "unit"))
    is_end = (np.arange(len(age)) >= len(age) - len(units["age"])).astype(np.int64)
    start = time.perf_counter()
    fit = NonParametricCounting.fit(x=age, i=unit, c=is_end)
    seconds = time.perf_counter() - start
    query = "select mcf, mcf_se from mcf_by_age where failure_mode = ? order by age"
    published, ages = connection.execute(query, [mode]).fetchnumpy(), fit.x.astype(np.int64)
    pairs = ((published["mcf"][ages], fit.mcf_hat), (published["mcf_se"][ages], np.sqrt(fit.var)))
    return seconds, max(float(np.max(np.abs(ours - theirs) / np.maximum(theirs, 1e-12))) for ours, theirs in pairs)


def main(workspace: Path) -> None:
    with reading(workspace / "warranty.duckdb") as connection:
        units = connection.execute(f"{_NUMBERED} select unit, last_age as age from numbered order by unit").fetchnumpy()
        claims = connection.execute(
            f"{_NUMBERED} select unit, age, failure_mode from claims join numbered using (unit_id) order by unit, age"
        ).fetchnumpy()
        own = own_seconds(units, claims)
        modes = [ALL, *np.unique(claims["failure_mode"])]
        seconds, gaps = zip(*(against_peer(connection, mode, units, claims) for mode in modes), strict=True)
    print(json.dumps({"own": own, "one_curve": seconds[0], "all_curves": sum(seconds), "gap": max(gaps)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
