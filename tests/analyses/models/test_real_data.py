"""Fits to public data, through the whole refresh."""

import shutil

import pandas as pd
import pytest
from scipy.stats import CensoredData, weibull_min

from tests.bench import TableBench
from tests.paths import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]


def refreshed(tmp_path, folder, settings=""):
    bench = TableBench(tmp_path, settings)
    for file in (SHARED / "data" / folder / "inbox").iterdir():
        shutil.copyfile(file, bench.workspace.inbox / file.name)
    bench.refresh()
    return bench


def test_bus_engines_wear_by_mileage(tmp_path):
    bench = refreshed(tmp_path, "madison-buses", "as_of = 1985-07-31")
    rows = bench.ask("select usage_weight, shape, cv_age, cv_usage from time_scale_fits where failure_mode = '(all)'")
    assert rows == [pytest.approx((1, 3.861, 0.3883, 0.2897), rel=0.005)] * 2
    assert bench.ask("select count(*) from intensity_fits where failure_mode = '(all)'") == [(9,)]


def test_traction_motors_fail_by_age_and_bearing_cages_get_their_plain_weibull(tmp_path):
    bench = refreshed(tmp_path, "textbook")
    motors = "from time_scale_fits where product = 'traction-motors' and failure_mode = '(all)'"
    assert bench.ask(f"select usage_weight, shape {motors}") == [pytest.approx((0, 0.896512), rel=1e-4)] * 2
    rows = pd.read_csv(SHARED / "data/textbook/inbox/bearing-cage.csv")
    rows = rows.loc[rows.index.repeat(rows.quantity)]
    shape, _, scale = weibull_min.fit(CensoredData.right_censored(rows.age, rows.event == "end"), floc=0)
    cages = "from intensity_fits where product = 'bearing-cage' and failure_mode = '(all)'"
    assert bench.ask(f"select shape, (parameters ->> 'a0')::double {cages}") == [
        pytest.approx((shape, scale), rel=1e-3)
    ]
