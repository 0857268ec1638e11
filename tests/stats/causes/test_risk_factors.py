"""The proportional rates model, against a loop and against a known truth."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize

import claimcurve
from benchmarks.alert_accuracy import PLAIN, with_fault
from claimcurve.simulation.truth import simulate
from claimcurve.simulation.writing import as_uploads
from claimcurve.stats.fleet import Attribute
from tests.analyses.fleets import Claim, Results, Unit, fleet_of, random_units


def factors(fleet, **settings):
    return Results(fleet, only=["risk_factors"], **settings)


def slow_cox(units, x):
    def at_risk(age):
        return np.array([(u.entry < age or u.entry == 0) and age <= u.exit for u in units])

    events = [(place, claim.age, at_risk(claim.age)) for place, unit in enumerate(units) for claim in unit.claims]
    beta = minimize(
        lambda b: -sum(x[i] @ b - np.log(np.exp(x[r] @ b).sum()) for i, _, r in events), 0 * x[0], tol=1e-10
    ).x
    scores, information = np.zeros(x.shape), 0
    for place, _, risky in events:
        share = np.exp(x @ beta) * risky / np.exp(x[risky] @ beta).sum()
        gaps = x - share @ x
        scores += ((np.arange(len(x)) == place) - share)[:, None] * gaps
        information = information + (gaps.T * share) @ gaps
    return beta, np.linalg.norm(scores @ np.linalg.inv(information), axis=0)


@pytest.mark.parametrize("seed", range(2))
def test_an_event_list_agrees_with_a_slow_cox_model(seed):
    units = [replace(u, claims=[c for c in u.claims if c.age > u.entry]) for u in random_units(seed, 70)]
    size = np.random.default_rng(seed).normal(5, 2, len(units))
    fleet = replace(fleet_of(units, step=None), measures={"size": size})
    rows = factors(fleet, compare_by=["plant"], adjust_for=["size"]).rows("risk_factors", failure_mode="(all)")
    x = np.column_stack([*([unit.plant == row["value"] for unit in units] for row in rows[:2]), size])
    beta, error = slow_cox(units, x)
    assert np.log([row["rate_ratio"] for row in rows]) == pytest.approx(beta, abs=1e-5)
    assert [row["log_ratio_se"] for row in rows] == pytest.approx(error, abs=1e-5)


def test_what_cannot_be_told_gets_no_number():
    units = [
        Unit(50, [Claim(9)] * (n % 2 + (n < 20) * 3) * (n < 50), plant="ABC"[(n >= 20) + (n >= 50)]) for n in range(60)
    ]
    fleet = fleet_of(units, step=None)
    twin = Attribute(fleet.attributes["plant"].codes, ("x", "y", "z"))
    results = Results(
        replace(fleet, attributes={**fleet.attributes, "line": twin}), only=["alerts"], compare_by=["plant", "line"]
    )
    tangled, empty = (results.row("risk_factors", failure_mode="(all)", value=value) for value in "AC")
    assert (tangled["rate_ratio"], tangled["confounded_with"], tangled["crude_ratio"]) == (
        None,
        "line",
        pytest.approx(7),
    )
    assert (empty["rate_ratio"], empty["note"]) == (None, "It has no claims.")
    assert [(alert["value"], alert["confounded_with"]) for alert in results.rows("alerts")] == [("A", "line")]


def test_the_bounds_hold_with_frail_units_and_a_design_change():
    truth = replace(PLAIN, modes=PLAIN.modes[:1], units=4000, frailty=3, has_suppliers=True)
    truth = with_fault(truth, 0, bad_values=(("supplier", "Bolt", 2),), design_change=(truth.as_of.replace(2022), 0.5))
    rows = [
        factors(simulate(truth, seed).fleet(), compare_by=["plant", "supplier"]).row(
            "risk_factors", failure_mode="(all)", value="Bolt"
        )
        for seed in range(25)
    ]
    assert sum(row["rate_ratio_lower"] < 2 < row["rate_ratio_upper"] for row in rows) >= 22
    assert np.mean([row["rate_ratio"] for row in rows]) == pytest.approx(2, rel=0.07)


def test_a_market_that_drives_more_is_not_blamed_for_it():
    product = simulate(replace(PLAIN, modes=PLAIN.modes[2:3], read_share=0.3, claim_read_share=1, units=20_000), 0)
    is_busy = product.rate * np.random.default_rng(0).lognormal(0, 1, 20_000) > 55
    fleet = replace(product.fleet(), attributes={"market": Attribute(is_busy.astype(int), ("calm", "busy"))})
    row = factors(fleet, compare_by=["market"]).row("risk_factors", failure_mode="gearbox")
    assert abs(np.log(row["rate_ratio"])) < 0.2 < 0.9 < abs(np.log(row["crude_ratio"]))


@pytest.mark.slow
def test_the_audit_finds_its_leads_and_no_others():
    tables = as_uploads([simulate(replace(PLAIN, units=12_000), 0)])
    dealer = pl.Series(np.random.default_rng(0).integers(0, 30, len(tables["claims"])))
    claims = tables["claims"].with_columns(dealer=dealer, cost=pl.col("cost") * (1 + 0.5 * (dealer == 3).cast(float)))
    twice = claims.filter(pl.col("dealer") == 5).head(15).with_columns(claim_id="X" + pl.col("claim_id"))
    old = tables["units"].filter(pl.col("in_service_date").dt.year() == 2021).head(150)
    late = old.select(
        "unit_id",
        failure_date=pl.col("in_service_date").dt.offset_by("1090d"),
        dealer=pl.lit(9, pl.Int64),
        failure_mode=pl.lit("seal"),
        cost=80.0,
    )
    claims = pl.concat([claims, twice, late], how="diagonal")
    with claimcurve.analyse(
        tables["units"], claims, settings={"warranty": {"age_limit": 1096}}, only="claim_audit"
    ) as results:
        leads = dict(results.sql("select value, lead from claim_audit where lead is not null").rows())
        assert results.sql("from claim_leads where claim_id like 'X%' and kind = 'likely_duplicate'").height == 15
    assert leads.keys() == {"3", "5", "9", "(all)"}
    assert "costs are" in leads["3"] and "duplicates" in leads["5"] and "last 30 days" in leads["9"]
