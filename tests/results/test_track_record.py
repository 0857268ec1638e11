import duckdb
import pyarrow as pa
import pytest

from claimcurve.results.building.track_record import poor_records


def warnings_on(backtests):
    with duckdb.connect() as connection:
        connection.register("forecast_backtest", backtests)
        return [row["message"] for row in poor_records(connection)]


@pytest.mark.parametrize(
    ("predicted", "rule", "actual", "misses", "said"),
    [
        (1300, 1400, 1000, 0, "off by 30% (a planner's rule: 40%), and 0 fell"),
        (1200, 1100, 1000, 0, "off by 20% (a planner's rule: 10%)"),
        (1200, 1150, 1000, 1, None),  # the rule did not do far better
        (1090, 1000, 1000, 0, None),  # too small to speak of
        (16, 10, 10, 0, None),  # 6 is within 2.5 × √16
        (1010, 1000, 1000, 2, "and 2 fell outside"),
        (20, 5, 0, 4, "no claim came, and 4 fell outside"),
        (1, 5, 0, 0, None),
    ],
)
def test_a_record_is_poor_by_its_misses_or_by_an_error_beyond_chance(predicted, rule, actual, misses, said):
    row = {"product": "van", "predicted": predicted, "rule_predicted": rule, "actual": actual}
    found = warnings_on(pa.Table.from_pylist([row | {"within_bounds": run >= misses} for run in range(4)]))
    assert [said in each for each in found] == [True] * bool(said)
