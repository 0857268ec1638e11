"""For every product, mode and section, what the page shows, draws and downloads is what the database holds.

An exhibit is a chart or a table. The SQL under it gives the database's rows, and all else must be found among them.
"""

import csv
import io
import json
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path

import duckdb
import numpy as np
import pytest

import claimcurve
from tests.report.browsing import EVERYTHING, Reader

ALL, REST, REST_COLOUR = "(all)", "(rest)", "#b8c0ca"
DAY = 86_400_000
FIVE_DIGITS = 3e-4  # of a figure that is made of a few others, each rounded so
FOLLOW_THE_MODE = {
    *("Claims per unit by age", "Claims per unit by date", "Rate by build month", "Rate by date", "Groups compared"),
    *("Crude and adjusted ratios", "Cohort heat map", "Weibull paper", "Impact curve", "Demand for spares"),
    "Claims by build month",
}
# What an exhibit shows beside the rows of its own SQL.
ALSO = {
    "Claims per unit by age": "select failure_mode, age, mcf, mcf_lower, mcf_upper, cost_mcf from mcf_by_age",
    "Roll-forward of the reserve": "select -paid from reserve_rollforward",
    "Groups compared": "select distinct failure_mode, 0 from mcf_by_group",
    "Burn-in": "select b.burn_in_time, cost_without_burn_in from cost_by_burn_in b join policy_burn_in using (product)",
    "Payments": """select month, sum(payment), sum(present_value), 0,
        sum(payment) filter (liability = 'base'), sum(payment) filter (liability = 'extended'),
        sum(payment) filter (liability = 'goodwill'), sum(payment) filter (liability = 'recall')
        from payment_forecast group by month""",
    "Forecast of claims": """select '(all)' as failure_mode, *, 0 from (
            select date_trunc('month', report_date)::date as month, sum(quantity) from claims group by 1
        ) full join (select * exclude (failure_mode) from claim_forecast where failure_mode = '(all)') using (month)""",
    "Modes": """select failure_mode, sum(quantity), sum(cost), sum(quantity) / sum(sum(quantity)) over (),
        sum(cost) / sum(sum(cost)) over (), any_value(beta), any_value(beta_lower), any_value(beta_upper)
        from claims left join (from power_law_fits where method = 'mle') using (failure_mode) group by 1""",
}
ALSO["Payments by month"] = ALSO["Payments"]
NOT_RESULTS = {
    "stride",
    "population",
    "mode_count",
    "rank",
    "rate_to",
    "rate",
    "density",
    "factor_count",
    "group_count",
}  # columns of the downloads
BY_SYSTEM = re.compile(r" by (system|subsystem) and (age|date)$")  # these charts have a test of their own
NOT_FROM_ROWS = {"Cost by limits", "Usage rates"}  # their lines are a contour and a density


@dataclass
class Page:
    views: list
    exhibits: list
    first_screen: dict


@pytest.fixture(scope="module")
def page(browser, reported):
    with Reader(browser, reported("ranked").report, address=EVERYTHING) as reader:
        reader.page.wait_for_selector("#charts figure")
        views, exhibits, files = json.loads(
            reader.page.evaluate(Path(__file__).with_name("reading_back.js").read_text())
        )
        parts = {part: reader.page.inner_text(part) for part in (".tiles", "#reserve", "#modes", "#trust")}
        assert reader.faults == []
    for exhibit, file in zip(exhibits, files, strict=True):
        exhibit["rows"] = list(csv.DictReader(io.StringIO(file.lstrip("\ufeff"))))
        assert all(row.pop("currency") == "EUR" for row in exhibit["rows"]), exhibit["name"]
        exhibit["cut"] = {row.pop("cut_to", None) for row in exhibit["rows"]}.pop()
    return Page(views, exhibits, {part: " ".join(text.split()) for part, text in parts.items()})


@pytest.fixture(scope="module")
def ask(reported):
    """Answers a query from one product's rows alone, or with no product from all."""
    with duckdb.connect(reported("ranked").database, read_only=True) as connection:
        tables = connection.sql("select table_name from duckdb_columns() where column_name = 'product'").fetchall()

        @cache
        def answer(sql, product=None):
            own = [f"{name} as (from main.{name} where product = '{product}')" for (name,) in tables if name in sql]
            found = connection.sql(f"with {', '.join(own)} from (\n{sql}\n)" if product else sql)
            return [dict(zip(found.columns, row, strict=True)) for row in found.fetchall()]

        yield answer


@lru_cache(maxsize=None, typed=True)
def as_number(cell):
    """A date as days since 2020, and NaN for what is no number."""
    if isinstance(cell, str):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return as_number(date.fromisoformat(cell))
        return float(cell) if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", cell) else np.nan
    if isinstance(cell, date):
        return (cell - date(2020, 1, 1)).days
    return float(cell) if type(cell) in (int, float, Decimal) else np.nan


def colours_of(page, product):
    [modes] = [each for each in page.exhibits if (each["product"], each["name"]) == (product, "Modes")]
    return {mode: colour for mode, colour in modes["legend"] if colour != REST_COLOUR}


@pytest.fixture(scope="module")
def published(page, ask):
    """For each exhibit, its rows of numbers by mode. The modes that have no colour are also added up, as the rest."""

    def by_mode(exhibit):
        drawn, found = {ALL, *colours_of(page, exhibit["product"])}, defaultdict(list)
        shown = exhibit["sql"].split(";\n")
        with_every_column = [
            re.sub(r"^SELECT [\w, ]+(?=\nFROM \w+\nWHERE [^\n]*(\nORDER.*)?$)", "SELECT *", s) for s in shown
        ]
        is_table = "curve" not in exhibit["rows"][0]
        answers = [ask(sql) for sql in {*shown, *(with_every_column if is_table else [])}]
        answers += [ask(ALSO[exhibit["name"]], exhibit["product"])] if exhibit["name"] in ALSO else []
        for rows in answers:
            named = re.search(r"WHERE [^\n]*failure_mode = '([^']*)'", exhibit["sql"])
            rest = defaultdict(list)
            for row in rows:
                mode = row.get("failure_mode", named[1] if named else None)
                numbers = [
                    cell if type(cell) is float else as_number(cell)
                    for name, cell in row.items()
                    if name != "failure_mode"
                ]
                found[mode].append(numbers)
                if mode and mode not in drawn:
                    found[REST].append(numbers)
                    rest[numbers[0]].append(numbers[1:])
            found[REST] += [[at, *np.nansum(parts, axis=0)] for at, parts in rest.items()]
        found[None] = found[ALL] = found[None] + found[ALL]
        return {mode: as_array(rows) for mode, rows in found.items()}

    return [by_mode(exhibit) for exhibit in page.exhibits]


def strangers(points, rows, slack):
    """The points whose numbers do not all stand in any one of the rows."""
    points = points[np.isfinite(points).any(axis=1)]
    if rows is None or not rows.size:
        return points
    room = FIVE_DIGITS * np.abs(points) + slack + 1e-12
    # Only the rows that hold a point's first number need a closer look.
    order, first = np.argsort(rows, axis=None), (np.arange(len(points)), np.isfinite(points).argmax(axis=1))
    starts, ends = (np.searchsorted(rows.ravel()[order], points[first] + side * room[first]) for side in (-1, 1))
    point = np.repeat(np.arange(len(points)), ends - starts)
    row = order[np.concatenate([np.zeros(0, int), *map(np.arange, starts, ends)])] // rows.shape[1]
    is_held = (np.abs(rows[row, :, None] - points[point, None]) <= room[point, None]).any(axis=1)
    return np.delete(points, point[(is_held | np.isnan(points[point])).all(axis=1)], axis=0)


def as_array(rows):
    width = max(map(len, rows), default=0)
    return np.array([row + [np.nan] * (width - len(row)) for row in rows], dtype=float)


def faults_in(exhibit, points_by_mode, rows_by_mode):
    arrays = {mode: as_array(points) for mode, points in points_by_mode.items()}
    for mode, points in arrays.items():
        slack = 0
        if mode == REST or exhibit["name"].startswith("Reversed"):  # a difference has the error of its largest term
            heights = [
                point[np.isfinite(point)][-1]
                for each in arrays.values()
                for point in each
                if exhibit["names"] or np.isfinite(point).sum() > 1
            ]
            slack = 2 * FIVE_DIGITS * max(heights, default=0)
        if len(lost := strangers(points, rows_by_mode.get(mode), slack)):
            yield f"{exhibit['product']}, {exhibit['name']}, {mode}: {len(lost)} of {len(points)}, such as {lost[0]}"


def test_the_products_rank_their_modes_differently(page):
    city, hauler = (list(colours_of(page, product)) for product in ("city", "hauler"))
    assert city[:2] == ["electronics", "gearbox"] and hauler == ["gearbox", "tail lift", "electronics", "brake hose"]
    assert len(page.views) == 16 and len({each["name"] for each in page.exhibits}) > 55
    assert not [text for view in page.views for text in view["sections"].values() if "fault in claimcurve" in text]


def test_a_download_of_a_thinned_curve_says_so(page, ask):
    for exhibit in (each for each in page.exhibits if each["name"] == "Cost per unit by age"):
        drawn = sum(row["failure_mode"] == ALL for row in exhibit["rows"])
        ages = len(ask("from mcf_by_age where failure_mode = '(all)'", exhibit["product"]))
        assert exhibit["cut"] == f"{drawn} of {ages:,} ages"


def test_every_download_holds_the_rows_of_its_own_modes(page, published):
    faults = []
    for exhibit, rows in zip(page.exhibits, published, strict=True):
        if BY_SYSTEM.search(exhibit["name"]):
            continue
        points = defaultdict(list)
        for row in exhibit["rows"]:
            mode = row.get("failure_mode") or None
            assert row["product"] == exhibit["product"]
            assert mode or exhibit["cells"], exhibit["name"]
            mode = None if exhibit["name"] == "Rate of the commonest modes" else mode
            points[REST if "other mode" in (mode or row.get("curve", "")) else mode].append(
                [as_number(cell) for name, cell in row.items() if name not in NOT_RESULTS and name != "curve"]
            )
        faults += faults_in(exhibit, points, rows)
    assert not faults, "\n".join(faults)


def drawn_numbers(exhibit, kind, mark):
    """What a mark says, in the database's terms."""
    x, y, name = mark["x"], mark["y"], exhibit["name"]
    if x is None or y is None:
        return []
    x = x / DAY - (date(2020, 1, 1) - date(1970, 1, 1)).days if x > 1e12 else x
    if exhibit["names"]:
        return [mark["x2"] - x] if kind == "rect" else [x, mark.get("x2", np.nan)]
    if kind == "rect":
        return [x, y + 0.5, mark["value"]] if "value" in mark else [x - 2, mark["y2"] - y]
    if name == "Weibull paper":
        return [x, -np.expm1(-np.exp(y))] if kind != "line" else []
    return [x, y - mark["y2"]] if name.startswith("Pareto") else [x, y, mark.get("y2") or np.nan]


def test_every_chart_draws_each_mode_in_its_own_colour(page, published):
    faults, count = [], 0
    for exhibit, rows in zip(page.exhibits, published, strict=True):
        if BY_SYSTEM.search(exhibit["name"]):
            continue
        modes = {colour: mode for mode, colour in colours_of(page, exhibit["product"]).items()}
        modes |= {colour: REST for label, colour in exhibit["legend"] if "other mode" in label}
        own = exhibit["rows"][0].get("failure_mode") if exhibit["name"] in FOLLOW_THE_MODE else None
        points = defaultdict(list)
        for kind, marks in exhibit["layers"] if exhibit["name"] not in NOT_FROM_ROWS else []:
            for mark in marks:
                is_curve = kind in ("line", "area") and exhibit["name"] != "Failures by age and usage"
                if mark.get("colour") in modes or is_curve or "value" in mark:
                    mode = modes.get(mark.get("colour"), own)
                    points[mode].append(drawn_numbers(exhibit, kind, mark) or [np.nan])
                    if exhibit["name"] == "Time scales":
                        assert exhibit["names"][mark["y"]] == mode
        if exhibit["name"] == "Rate of the commonest modes":
            points = {None: [point for each in points.values() for point in each]}
        faults += faults_in(exhibit, points, rows)
        count += sum(map(len, points.values()))
    assert not faults, "\n".join(faults)
    assert count > 100_000


def test_every_system_is_drawn_and_downloaded_as_the_database_has_it(page, ask):
    charts = [(each, found) for each in page.exhibits if (found := BY_SYSTEM.search(each["name"]))]
    assert len(charts) == 3 * 8
    assert any("other subsystems" in label for each, _ in charts for label, _ in each["legend"])
    for exhibit, found in charts:
        (level, axis), names = found.groups(), {colour: label for label, colour in exhibit["legend"]}
        wanted = defaultdict(float)
        for system, subsystem, at, *figures in (row.values() for row in ask(exhibit["sql"])):
            label = system if level == "system" else f"{system}: {subsystem}"
            is_drawn = label in names.values()
            key = (label if is_drawn else names[REST_COLOUR], as_number(at))
            wanted[key] += np.array(figures if is_drawn else figures[:1], dtype=float)
        shown = [
            (row["curve"], [as_number(cell) for cell in [*row.values()][3:] if cell]) for row in exhibit["rows"]
        ] + [
            (names[mark["colour"]], drawn_numbers(exhibit, kind, mark)[:2])
            for kind, marks in exhibit["layers"]
            for mark in marks
            if kind == ("area" if exhibit["name"].startswith("Pareto") else "line")
        ]
        points = [(label, numbers) for label, numbers in shown if len(numbers) > 1]
        got = np.concatenate([numbers[1:] for _, numbers in points])
        expected = np.concatenate([wanted[label, numbers[0]][: len(numbers) - 1] for label, numbers in points])
        assert {label for label, _ in points} == set(names.values()) and len(points) > 500
        np.testing.assert_allclose(got, expected, rtol=FIVE_DIGITS, atol=FIVE_DIGITS, err_msg=exhibit["name"])
        assert not set(names) & set(colours_of(page, exhibit["product"]).values())
        if leading := re.match(r"By ([\d,]+) days, the leading \w+ is (.*), at", exhibit["title"]):
            age = float(leading[1].replace(",", ""))
            drawn = (label for colour, label in names.items() if colour != REST_COLOUR)
            assert (axis, leading[2]) == ("age", max(drawn, key=lambda label: wanted[label, age][0]))


def test_a_legend_gives_each_mode_its_colour_and_its_shape(page, ask):
    betas = 0
    for exhibit in page.exhibits:
        product, colours = exhibit["product"], colours_of(page, exhibit["product"])
        for label, colour in exhibit["legend"]:
            mode, _, figure = label.partition(", ")
            if mode in colours and exhibit["name"] != "Rate of the commonest modes":
                assert colour == colours[mode], (product, exhibit["name"], label)
                fits = {
                    "β": "select beta from power_law_fits where method = 'mle'",
                    "W": "select (parameters->>'shape')::double as beta from first_failure_fits "
                    "where distribution = 'weibull'",
                }
                if figure:
                    [fit] = ask(f"{fits[figure[0]]} and failure_mode = '{mode}'", product)
                    assert float(figure.split()[-1]) == pytest.approx(fit["beta"], abs=0.0051)
                    betas += 1
    assert betas > 30


def test_every_table_shows_what_it_downloads(page):
    for exhibit in (each for each in page.exhibits if each["cells"]):
        rows = sorted(exhibit["rows"], key=lambda row: row.get("is_drawn") == "false")
        for cells, row in zip(exhibit["cells"], rows, strict=True):
            if "failure_mode" in row:
                assert row["failure_mode"].replace(ALL, "all modes") in cells
            numbers = np.array([as_number(cell) for cell in row.values()])
            for cell in (each for each in cells if each not in row.values() and not re.search("[A-Za-z]{3}", each)):
                for text, decimals, percent in re.findall(r"(?<![<>\d.])(−?\d[\d,]*(?:\.(\d+))?)(%?)", cell):
                    gaps = np.append(numbers, 100 * numbers if percent else []) - float(
                        text.translate({44: "", 8722: "-"})
                    )
                    assert np.nanmin(np.abs(gaps)) <= 0.501 * 10.0 ** -len(decimals), (exhibit["name"], cell, row)


def test_the_charts_of_one_mode_follow_the_choice(page):
    for view in (each for each in page.views if each["mode"] != ALL):
        following = [page.exhibits[at] for at in view["exhibits"] if page.exhibits[at]["name"] in FOLLOW_THE_MODE]
        assert {row["failure_mode"] for each in following for row in each["rows"]} == {view["mode"]}
        assert len(following) >= 6


def test_the_headings_give_the_published_figures(page, ask):
    for view in page.views:
        product, mode = view["product"], view["mode"]
        titles = {page.exhibits[at]["name"]: page.exhibits[at]["title"] for at in view["exhibits"]}
        age, claims = re.match(r"By ([\d,]+) days, a unit has had ([\d.]+)", titles["Claims per unit by age"]).groups()
        at_age = f"from mcf_by_age where age = {age.replace(',', '')} and failure_mode"
        assert float(claims) == pytest.approx(ask(f"{at_age} = '{mode}'", product)[0]["mcf"], rel=0.0051)
        leader = ask(f"{at_age} != '(all)' order by mcf desc", product)[0]["failure_mode"]
        assert f"the leading mode is {leader}," in titles["Each mode's claims by age"]
        own = f"failure_mode {'!=' if mode == ALL else '='} '{mode}'"
        for life in ask(
            f"from first_failure_fits where is_best and not b10_extrapolated and {own} order by b10 limit 1", product
        ):
            named, b10 = re.search(r"B10 life of (.*) is ([\d,.]+) days", titles["Weibull paper"]).groups()
            assert (named, float(b10.replace(",", ""))) == (
                life["failure_mode"],
                pytest.approx(life["b10"], rel=0.0051),
            )
        assert f"reserve is {ask('from warranty_reserve', product)[0]['reserve']:,.0f} EUR" in view["sections"]["close"]


def test_a_heading_blames_a_group_only_where_it_has_an_alert(page, ask):
    blamed = 0
    for view in page.views:
        own = "true" if view["mode"] == ALL else f"failure_mode = '{view['mode']}'"
        alerts = ask(f"from alerts where kind = 'group' and {own} order by rank", view["product"])
        shown = [page.exhibits[at] for at in view["exhibits"]]
        for title in (each["title"] for each in shown if each["name"] == "Crude and adjusted ratios"):
            assert (f"{alerts[0]['attribute']} {alerts[0]['value']}" if alerts else "no group has an alert") in title
        for chart in (each for each in shown if each["name"] == "Groups compared"):
            alert = next((each for each in alerts if f"attribute = '{each['attribute']}'" in chart["sql"]), None)
            said = f"{alert['value']} have had {alert['ratio']:.1f} times" if alert else "has an alert"
            if "attribute = 'part_supplier'" in chart["sql"]:
                said = f"{max(ask(chart['sql']), key=lambda row: row['mcf'])['value']} account for the most claims"
            assert said in chart["title"]
            blamed += bool(alert)
    assert blamed


def test_the_first_screen_gives_the_published_figures(page, ask):
    shown = page.first_screen
    for row in ask("from warranty_reserve"):
        figures = [f"{row[name]:,.0f}" for name in ("reserve", "reserve_lower", "reserve_upper")]
        if row["product"] == ALL:
            assert (
                "{} EUR is still to be paid on the units in service (95% interval: {} to {})".format(*figures)
                in shown["#reserve"]
            )
            assert f"Reserve {row['reserve'] / 1e6:.2f} million EUR" in shown[".tiles"]
        else:
            [facts], modes = (
                ask("from products", row["product"]),
                ask(
                    "select failure_mode, count(*) / sum(count(*)) over () as share from claims "
                    "group by 1 order by 2 desc, 1",
                    row["product"],
                ),
            )
            leading = " ".join(f"{each['failure_mode']} {each['share']:.0%}" for each in modes[:3])
            assert "{product} {units:,} {claims:,} {} {} to {} {}".format(*figures, leading, **facts) in shown["#modes"]
    assert f"New alerts {len(ask('from alerts where investigation is null'))} " in shown[".tiles"]


def test_the_page_and_the_summary_give_the_forecast_one_record(page, ask, reported):
    def errors(tests):
        came = sum(test["actual"] for test in tests)
        shares = (
            sum(abs(test[name] - test["actual"]) for test in tests) / came for name in ("predicted", "rule_predicted")
        )
        return [f"{share:.1%}" if share < 0.0995 else f"{share:.0%}" for share in shares]

    own, rule = errors(ask("from forecast_backtest"))
    with claimcurve.load(reported("ranked").root) as results:
        assert f"off by {own}, and a planner's rule by {rule};" in results.summary()["Reserve"][-1]
    assert f"off by {own} of the claims that came, and a planner's rule by {rule}." in page.first_screen["#trust"]
    assert f"Past forecasts were off by {own} " in page.first_screen[".tiles"]
    for chart in (each for each in page.exhibits if each["name"] == "Backtest"):
        assert f"off by {errors(ask('from forecast_backtest', chart['product']))[0]} of" in chart["title"]
