"""Borrowing between parts, and new defects: by hand, against slow second opinions, and from known truths."""

from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from benchmarks.forecast_accuracy import ASSUMPTIONS, defect_outcome, history_of
from benchmarks.worlds import PARTS, STEADY, World, with_defect
from claimcurve.ledger.product import Product
from claimcurve.ledger.product_files import kept
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import simulate
from claimcurve.stats.constants.priors import STEPS
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.borrowing import tilts
from claimcurve.stats.failure.borrowing.grouping import series_of_modes
from claimcurve.stats.failure.borrowing.kin import Tally
from claimcurve.stats.failure.borrowing.levels import poisson_lognormal
from claimcurve.stats.failure.borrowing.steps import Counts, Spells
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.fleet import Listing
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import project
from claimcurve.stats.numerics.arrays import sum_by
from tests.analyses.fleets import Claim, Results, Unit, fleet_of

PLAIN = {"usage_limit": np.inf, "read_share": 0, "claim_read_share": 0}
FEW = replace(PARTS, truth=replace(PARTS.truth, **PLAIN))
DEFECT = replace(with_defect(20), **PLAIN)


def fleet_in(world, seed, **changes):
    return replace(simulate(replace(world.truth, **changes), seed).fleet(), listed=world.listed)


def to_come(model):
    return {mode.name: mode.rates @ model.to_come for mode in model.summed({name: name for name in model.row_of})}


def expected_to_come(world, **changes):
    truth = replace(world.truth, **changes)
    many = simulate(replace(truth, units=30 * truth.units), 99)
    claims = sum_by(many.claims.mode[~many.known], None, len(truth.modes)) / 30
    return dict(zip((mode.name for mode in truth.modes), claims, strict=True))


def error(found, truth):
    return sum(abs(found.get(name, 0) - claims) for name, claims in truth.items()) / sum(truth.values())


def test_the_chance_of_a_step_worked_by_hand():
    # Two builds with the same exposure at every age, and four claims that are all of the second.
    old, new = Unit(300, limit=40, built="2024-01"), Unit(300, [Claim(10)], limit=40, built="2024-02")
    fleet = fleet_of([old] * 4 + [new] * 4)
    table = LexisTable.of(Exposure(fleet), 0)
    counts = Counts(1, np.zeros(4, dtype=int), table.cells_of(fleet.claims.unit, fleet.claims.age), np.ones(4))
    spells = Spells.of(table, 30)
    by_band, share = counts.by(table.cells.band, table.shape[0]), spells.share_by_band(table.cells.in_hand)
    [(_, [chances], _)] = spells.weighed(by_band, spells.within(counts), share)
    [step] = chances[spells.first_build == 1]
    # Each claim is 2r / (1 + r) times as likely as with no step. A third of the odds are on steps in build.
    odds = STEPS.odds / 3 / len(spells.ratios) * (2 * spells.ratios / (1 + spells.ratios)) ** 4
    assert step / (1 - chances.sum()) == pytest.approx(odds)


@pytest.mark.parametrize(("claims", "mean", "sd"), [(0, 0.5, 1.2), (1, -1, 0.3), (3, 2, 2.2), (150, 1, 1.0)])
def test_a_level_matches_adaptive_quadrature(claims, mean, sd):
    centre = np.log(claims + 0.5)
    peak = claims * centre - claims

    def moment(power):
        def density(x):
            return np.exp((claims + power) * x - np.exp(x) - peak) * norm.pdf(x, mean, sd)

        return quad(density, -15, 8, points=[centre, mean])[0]

    level = poisson_lognormal(*(np.array([each], dtype=float) for each in (claims, mean, sd**2)))
    assert level.mean[0] == pytest.approx(moment(1) / moment(0), rel=0.01)
    assert level.evidence[0] - np.log(2 * np.pi) / 2 == pytest.approx(np.log(moment(0)) + peak, abs=0.01)


def test_the_tilts_match_a_sum_over_every_path_through_the_tree():
    size, middle = len(tilts.TILTS), len(tilts.TILTS) // 2
    likelihood = norm.pdf(tilts.TILTS, np.array([[0.8], [0.2], [-0.5]]), np.array([[0.2], [0.9], [0.4]]))
    part, subsystem, system = kernels = [tilts._kernel(sd) for sd in (0.1, 0.3, 0.4)]
    tree = tilts.Tree(np.array([0, 0, 1]), np.array([0, 0]), np.array([0]))
    slow, messages = np.zeros(size), likelihood @ part.T
    for top, first in product(range(size), repeat=2):
        others = system[middle, top] * subsystem[top, first] * messages[0, first] * (subsystem[top] @ messages[2])
        slow += others * part[first] * likelihood[1]
    assert tilts._posterior(likelihood, tree, kernels)[1] == pytest.approx(slow / slow.sum(), abs=1e-9)


def test_a_mode_stands_alone_by_its_claims_and_by_what_it_could_borrow():
    listed = {name: Listing("pump", "hydraulics") for name in "abc"} | {"d": Listing("lamp", "electrics")}
    claims = {"a": 500, "b": 150, "c": 90, "d": 40, "unlisted": 40, "thin": 8, "named": 3, "unseen": 0}
    is_named = np.array([name == "named" for name in claims])
    series = series_of_modes(list(claims), np.array([*claims.values()], dtype=float), listed, is_named, {})
    pool, rest = "(thin modes of hydraulics)", "(thin modes)"
    assert series == ["a", pool, pool, rest, "unlisted", rest, "named", rest]


def test_rows_are_sums_of_the_same_estimates_however_they_are_pooled():
    fleet, tables, warranty = fleet_in(FEW, 0), ["claim_forecast", "expected_cost"], {"age_limit": "1096 days"}
    whole = Results(fleet, only=tables, min_claims=1, warranty=warranty)
    pooled = Results(fleet, only=tables, min_claims=25, max_modes=30, warranty=warranty)
    for table, column in (("claim_forecast", "cost"), ("expected_cost", "cost_per_unit_latest")):
        each, summed = ({}, {})
        for results, sums in ((whole, each), (pooled, summed)):
            for row in results.rows(table):
                sums[row["failure_mode"]] = sums.get(row["failure_mode"], 0) + row[column]
        own = [name for name in summed if name not in ("(rare)", "(other)")]
        assert len(each) > 80 and 5 < len(own) < 30
        assert [summed[name] for name in own] == pytest.approx([each[name] for name in own], rel=1e-4)
        rest = sum(value for name, value in each.items() if name not in own)
        assert summed["(rare)"] + summed["(other)"] == pytest.approx(rest, rel=1e-4)


@pytest.mark.slow
def test_parts_gain_from_their_list_and_from_other_products_and_their_bounds_hold():
    small = {"units": 600}
    truth, errors, inside = expected_to_come(FEW, **small), [], []
    for seed in range(4):
        fleet, other = fleet_in(FEW, seed, **small), fleet_in(FEW, seed + 50, units=8000)
        histories = [History(Exposure(each), ASSUMPTIONS) for each in (replace(fleet, listed={}), fleet)]
        histories.append(replace(histories[1], kin=Tally.of(other, other.modes)))
        models = [replace(each, assumptions=replace(ASSUMPTIONS, min_claims=1)).fit() for each in histories]
        errors.append([error(to_come(model), truth) for model in models])
        whole, found = simulate(replace(FEW.truth, **small), seed), project(models[1])
        came = sum_by(whole.claims.mode[~whole.known], None, len(fleet.modes))[[*map(fleet.modes.index, found.modes)]]
        lower, upper = found.claims[:-1, -1].bounds(0.95)
        inside.append(np.mean((lower <= came) & (came <= upper)))
    alone, listed, with_kin = np.mean(errors, axis=0)
    assert with_kin < 0.7 * listed and listed < alone < 0.5 and np.mean(inside) > 0.93


@pytest.mark.slow
def test_other_products_that_are_nothing_alike_do_little_harm():
    fleet, other = fleet_in(FEW, 1), fleet_in(FEW, 2, units=8000)
    shuffled = replace(other, modes=tuple(np.random.default_rng(0).permutation(other.modes).tolist()))
    history, truth = History(Exposure(fleet), ASSUMPTIONS), expected_to_come(FEW)
    misled = replace(history, kin=Tally.of(shuffled, shuffled.modes))
    assert error(to_come(misled.fit()), truth) < 1.3 * error(to_come(history.fit()), truth)


def test_numbers_that_were_replaced_hand_their_forecasts_to_the_new_ones():
    fleet = fleet_in(FEW, 3, units=4000)
    claims, counts, size = fleet.claims, np.bincount(fleet.claims.mode), len(fleet.modes)
    is_replaced = (counts > 50) & (counts < 200) & (np.arange(size) % 2 == 0)
    is_late = fleet.units.start[claims.unit] + claims.age > fleet.calendar.as_of - 450
    renumbered = replace(claims, mode=claims.mode + size * (is_replaced[claims.mode] & is_late))
    listed = {**fleet.listed, **{f"{name}B": listing for name, listing in fleet.listed.items()}}
    split = replace(fleet, claims=renumbered, modes=tuple(listed), listed=listed)
    models, old = [History(Exposure(each), ASSUMPTIONS).fit() for each in (fleet, split)], np.array(fleet.modes)
    before, after = map(to_come, models)
    new = sum(after[f"{name}B"] for name in old[is_replaced])
    assert new == pytest.approx(sum(before[name] for name in old[is_replaced]), rel=0.2)
    assert sum(after[name] for name in old[is_replaced]) < 0.15 * new
    assert not any(mode.defect for mode in models[1].modes)


@pytest.mark.slow
def test_a_step_that_only_a_whole_subsystem_shows_is_in_its_parts_forecasts():
    parts = [name for name, listing in FEW.listed.items() if listing.subsystem == "subsystem 8"]
    worse = tuple(replace(m, design_change=(date(2023, 9, 1), 4)) if m.name in parts else m for m in FEW.truth.modes)
    truth, fleets = expected_to_come(FEW, modes=worse), (fleet_in(FEW, n, modes=worse, units=6000) for n in range(3))
    found = [to_come(History(Exposure(fleet), ASSUMPTIONS).fit()) for fleet in fleets]
    mean = np.mean([sum(each.get(name, 0) for name in parts) for each in found])
    assert mean == pytest.approx(3 * sum(truth[name] for name in parts), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("claims", [20, 60])
def test_a_new_defect_is_forecast_at_about_its_size(claims):
    world = World("", replace(with_defect(claims), **PLAIN))
    outcomes = [defect_outcome(world, seed) for seed in range(8)]
    assert 0.7 < 1 + np.mean([each.error for each in outcomes]) < 1.4
    assert all(each.covered for each in outcomes)


def test_a_defect_is_named_and_priced_and_a_stated_fix_takes_it_off_new_units():
    fleet, mode = simulate(DEFECT, 0).fleet(), {"failure_mode": "new defect"}
    tables = ["failure_models", "expected_cost", "warranty_reserve", "change_effects"]
    settings = {"only": tables, "min_claims": 1, "warranty": {"age_limit": "1096 days"}}
    found = Results(fleet, **settings)
    row, price = found.row("failure_models", **mode), found.row("expected_cost", **mode)
    assert row["defect_chance"] > 0.99 and row["defect_built_from"] in (date(2024, 3, 1), date(2024, 4, 1))
    assert any("new defect" in each["message"] and "2024-0" in each["message"] for each in found.rows("warnings"))
    truth = 1096 / DEFECT.modes[-1].scale
    assert price["claims_per_unit_latest_lower"] < truth < price["claims_per_unit_latest_upper"]
    assert price["claims_per_unit_latest"] > 4 * price["claims_per_unit"]

    cured = replace(with_defect(150).modes[-1], design_change=(date(2024, 7, 1), 0.0))
    fleet = simulate(replace(DEFECT, modes=(*DEFECT.modes[:2], cured)), 0).fleet()
    fixed = Results(fleet, changes=[{"name": "seal", "modes": ["new defect"], "built_from": "2024-07-01"}], **settings)
    assert fixed.row("change_effects", **mode)["rate_ratio"] < 0.15
    assert fixed.row("expected_cost", **mode)["claims_per_unit_latest"] < 0.2 * 1096 / cured.scale


def test_a_fix_that_is_too_recent_to_tell_leaves_a_defects_forecast_as_it_was():
    fleet, tables = simulate(DEFECT, 0).fleet(), ["claim_forecast", "change_effects", "rate_effects"]
    change = {"name": "seal", "modes": ["new defect"], "built_from": "2024-10-01"}
    plain, fixed = (Results(fleet, only=tables, min_claims=50, changes=each) for each in ([], [change]))
    before, after = (sum(each.column("claim_forecast", "claims", failure_mode="new defect")) for each in (plain, fixed))
    assert before > 50 and after == pytest.approx(before, rel=0.1)
    assert any("too early to tell" in row["message"] for row in fixed.rows("warnings"))
    assert max(plain.column("rate_effects", "rate_ratio", failure_mode="new defect", kind="production_month")) > 5


def test_one_bad_unit_is_no_defect():
    units = [Unit(age, limit=1000, built=str(np.datetime64("2024-12") - age // 30)) for age in range(30, 1200, 2)]
    units[20].claims += [Claim(age, "fan") for age in range(10, 70, 6)]
    for unit in units[100::10]:
        unit.claims.append(Claim(unit.exit // 2))
    assert not any(mode.defect for mode in History(Exposure(fleet_of(units)), ASSUMPTIONS).fit().modes)


@pytest.mark.slow
def test_steady_parts_and_a_rise_in_all_of_them_are_no_defects():
    worse = tuple(replace(mode, design_change=(date(2024, 1, 1), 4)) for mode in FEW.truth.modes)
    fleets = [fleet_in(FEW, seed) for seed in range(3)] + [fleet_in(FEW, 0, modes=worse)]
    models = [History(Exposure(fleet), ASSUMPTIONS).fit() for fleet in fleets]
    assert not [mode.name for model in models for mode in model.modes if mode.defect and mode.defect.chance > 0.9]


def test_a_successor_is_forecast_by_its_forerunners_parts_before_they_have_shown():
    older, young = fleet_in(FEW, 0, units=6000), {"selling_days": 120, "units": 500}
    history = history_of(replace(FEW, truth=replace(FEW.truth, **young)), simulate(replace(FEW.truth, **young), 1), 1)
    found = to_come(replace(history, forerunner=History(Exposure(older), ASSUMPTIONS)).fit())
    assert len(set(history.fleet.claims.mode)) < 30 and len(found) > 90
    assert error(found, expected_to_come(FEW, **young)) < 0.45


def test_only_products_that_share_a_listed_part_depend_on_each_other(tmp_path):
    def fingerprints(seed):
        apart = replace(simulate(replace(STEADY, units=200), 0).fleet(), listed={"seal": Listing()})
        fleets = {"a": fleet_in(FEW, seed, units=200), "b": fleet_in(FEW, 5, units=200), "apart": apart}
        products = [Product(name, fleet, ProductSettings(), "days") for name, fleet in fleets.items()]
        return [file.fingerprint for file in kept(products, tmp_path)]

    assert [first == second for first, second in zip(*map(fingerprints, (0, 1)), strict=True)] == [False, False, True]


def odd_fleet(random):
    """Tiny or counted, with parts that are free, that fail on the first day only, or that only late builds have."""
    step, names = str(random.choice(["D", "D", "M"])), [f"part {n}" for n in range(random.integers(2, 25))]
    longest, weight = int(random.choice([3, 40, 900] if step == "D" else [2, 30])), float(random.choice([1, 1, 40]))
    costs = random.choice([0, 5, 900] if random.random() < 0.8 else [np.nan], len(names))
    units = []
    for age in random.integers(0, longest + 1, random.integers(2, 120)).tolist():
        units.append(Unit(age, limit=max(longest * 2 // 3, 1), weight=weight))
        for part in random.zipf(1.5, random.poisson(1.5)) % len(names):
            if part % 5 != 1 or age < longest / 4:
                at = int(random.integers(0, units[-1].exit + 1)) * (part % 5 != 2)
                claims = float(random.integers(1, weight + 1))
                units[-1].claims.append(Claim(at, names[part], claims * costs[part], weight=claims))
    fleet = fleet_of(units, step=step, identified=weight == 1)
    places = [Listing(*random.choice([None, "a", "b"], 2)) for _ in fleet.modes]
    return replace(
        fleet, listed={m: each for m, each in zip(fleet.modes, places, strict=True) if random.random() < 0.8}
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_pool_is_divided_or_refused_and_never_fails(seed):
    random = np.random.default_rng(seed)
    fleet, other = odd_fleet(random), odd_fleet(random)
    kin = Tally.of(other, list(other.listed)) if other.calendar.step == fleet.calendar.step else None
    age_unit = "days" if fleet.calendar.step == "D" else "months"
    warranty = {"age_limit": f"{fleet.units.age_limit[0]:g} {age_unit}"}
    settings = ProductSettings(min_claims=int(random.choice([1, 20])), max_modes=6, warranty=warranty)
    tables = ["claim_forecast", "expected_cost", "failure_models", "rate_effects", "alerts", "spares_forecast"]
    found = ProductRun.of(Product("odd", fleet, settings, age_unit, kin=kin), tables).run_all()
    statuses = found["analysis_status"].to_pylist()
    assert not [row for row in statuses if row["status"] == "failed" or "converge" in (row["reason"] or "")]
    assert sum(found["failure_models"]["claims"].to_pylist()) == pytest.approx(fleet.claims.weight.sum())
