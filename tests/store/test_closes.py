"""A close is frozen whole or not at all, opens the next period, and can be worked out again."""

import json
import os
import shutil
import sys
from datetime import date, timedelta

import openpyxl
import pytest
from typer.testing import CliRunner

import claimcurve
from claimcurve.cli import app
from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration import refreshing
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.store.closes import load_closes
from claimcurve.store.files import sha256_of
from claimcurve.store.packing import unpacks_to
from claimcurve.store.workspace import Workspace
from tests.bench import TableBench, call_here, refresh_locally
from tests.sharing import made_once

pytestmark = pytest.mark.slow

SETTINGS = "as_of = {}\nwarranty.age_limit = 730\nreserve.discount_rate = 0.1\ncurrencies = {{ EUR = 1, USD = {} }}\n"
Q3, Q4 = date(2024, 9, 30), date(2024, 12, 31)
HEAD = "claim_id,unit_id,failure_date,report_date,status,cost,currency"
OF_ALL = "where product = '(all)' and liability = 'base'"


def claims(numbers, status="paid", cost=100):
    """One every five days from 15 February; number 45 is the last by the end of September. None has a paid_date."""
    days = {n: date(2024, 2, 15) + timedelta(5 * n) for n in numbers}
    rows = (f"C{n},U{n % 40},{day},{day + timedelta(3)},{status},{cost},USD" for n, day in days.items())
    return "\n".join([HEAD, *rows])


@pytest.fixture
def cli(monkeypatch):
    monkeypatch.setattr(refreshing, "call_in_child", call_here)

    def run(bench, command, *arguments, status=0):
        named = 1 if command in ("close", "forget", "query") else 0
        words = [command, *arguments[:named], str(bench.workspace.root), *map(str, arguments[named:])]
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return " ".join(done.output.split())

    return run


def copied(root, to):
    bench = TableBench.__new__(TableBench)
    bench.workspace = Workspace.at(shutil.copytree(root, to))
    return bench


@pytest.fixture(scope="module")
def quarters(tmp_path_factory):
    """Copies of one workspace: `open`, then `closed` at Q3, then `next` with the files of Q4."""

    def made(folder):
        bench = TableBench(folder / "next", SETTINGS.format(Q3, 0.5))
        units = (f"U{n},{'car' if n % 2 else 'van'},{date(2024, 1, 1) + timedelta(n)}" for n in range(40))
        bench.refresh(
            units="\n".join(["unit_id,product,in_service_date", *units]),
            q3=claims(range(44)),
            pending=claims([44, 45], "pending"),
        )
        copied(bench.workspace.root, folder / "open")
        refresh_locally(bench.workspace.root, report=False, close="2024-Q3", force=True)
        copied(bench.workspace.root, folder / "closed")
        bench.set(SETTINGS.format(Q4, 0.5) + "reserve.inflation = 0.05")
        bench.refresh(q4=claims(range(44, 61)), corrected=claims(range(10), cost=150))
        return str(folder)

    return Workspace.at(made_once(tmp_path_factory, "quarters", made)).root


@pytest.fixture
def at(quarters, tmp_path):
    return lambda moment: copied(quarters / moment, tmp_path / moment)


def lines(bench):
    return dict(bench.ask(f"select line, amount from disclosure {OF_ALL}"))


def test_the_next_period_opens_at_the_close_whatever_was_corrected(at):
    closed, later = at("closed"), at("next")
    assert later.ask("from closes") == closed.ask("from closes")
    [(reserve, present_value)] = closed.ask(f"select reserve, present_value from closes {OF_ALL}")
    assert closed.ask("select reserve, present_value from warranty_reserve where product = '(all)'") == [
        (reserve, present_value)
    ]
    assert later.ask("select round(sum(opening), 2), min(opening_close), min(from_date) from reserve_rollforward") == [
        (reserve, "2024-Q3", Q3)
    ]
    # The two claims that were pending were paid since, though they were reported before.
    assert (lines(later)["opening"], lines(later)["paid"]) == (present_value, -17 * 50)
    assert lines(later)["discount_unwinding"] == pytest.approx(present_value * (1.1**0.25 - 1), rel=0.15)
    assert later.ask(
        f"select reserve, paid, corrections, round(hindsight - still_owed, 2) from close_record {OF_ALL}"
    ) == [(reserve, 850, 250, 850)]
    expected = closed.ask("select round(sum(payment), 2) from payment_forecast where month < '2025-01-01'")
    assert later.ask(f"select expected from close_record {OF_ALL}") == expected
    for table in ("liabilities", "payment_forecast", "reserve_rollforward", "reserve_changes"):
        assert later.ask(f"from {table} where product = '(all)'") == []


def test_with_nothing_corrected_nothing_is_restated_and_a_new_rate_is_translation(at):
    bench = at("closed")
    bench.set(SETTINGS.format(Q4, 0.6))
    bench.refresh(q4=claims(range(44, 61)))
    causes = dict(bench.ask(f"select cause, amount from disclosure_changes {OF_ALL}"))
    assert causes["restatement"] == pytest.approx(0, abs=0.03)
    assert lines(bench)["currency_translation"] == pytest.approx(0.2 * lines(bench)["opening"], abs=0.02)


def test_a_rate_that_moves_one_modes_currency_restates_nothing_and_is_no_development(tmp_path):
    def of_two_modes(numbers):
        rows = claims(numbers).splitlines()
        early = [f"{row.replace('USD', 'EUR')},seal" for row in rows[1:21]]
        return "\n".join([f"{HEAD},failure_mode", *early, *(f"{row},pump" for row in rows[21:])])

    bench = TableBench(tmp_path / "fleet", SETTINGS.format(Q3, 0.5) + "min_claims = 5")
    units = "\n".join(["unit_id,in_service_date", *(f"U{n},{date(2024, 1, 1) + timedelta(n)}" for n in range(40))])
    bench.refresh(units=units, claims=of_two_modes(range(61)))
    refresh_locally(bench.workspace.root, report=False, close="2024-Q3", force=True)
    development = []
    for rate in (0.5, "[{ from = 2024-01-01, rate = 0.5 }, { from = 2024-10-01, rate = 0.6 }]"):
        bench.set(SETTINGS.format(Q4, rate) + "min_claims = 5")
        bench.refresh()
        assert bench.ask(f"select amount from disclosure_changes {OF_ALL} and cause = 'restatement'") == [(0,)]
        development += bench.ask(f"select development, currency_translation from close_record {OF_ALL}")
    (steady, none), (moved, translation) = development
    assert none == 0 and translation > 0.2 * 15 * 50 * 0.99
    assert abs(moved - steady) < 0.05 * translation


def test_each_line_of_a_claim_is_paid_on_its_own_day(at):
    bench, head = at("open"), "claim_id,line,unit_id,failure_date,report_date,paid_date,status,cost,currency,claim_type"
    bench.set(SETTINGS.format(Q3, 0.5) + "claims.types.goodwill = ['gift']")
    first = [f"L{n},1,U{n},2024-03-01,2024-03-02,2024-03-09,paid,300,EUR,{'gift' * (n == 5)}" for n in range(1, 6)]
    bench.refresh(lines="\n".join([head, *first, "L4,2,U4,2024-03-01,2024-09-20,,pending,40,EUR,"]))
    assert bench.ask("select sum(open_cost) from warranty_reserve where product <> '(all)'") == [(2 * 50 + 40,)]
    refresh_locally(bench.workspace.root, report=False, close="2024-Q3", force=True)
    bench.set(SETTINGS.format(Q4, 0.5) + "claims.types.goodwill = ['gift']")
    bench.refresh(
        supplements=f"""
            {head}
            L1,2,U1,2024-03-01,2024-11-01,2024-11-09,paid,100,EUR,
            L2,2,U2,2024-03-01,2024-11-01,2024-11-09,paid,-10,EUR,
            L3,2,U3,2024-03-01,2024-12-20,,pending,70,EUR,
            L4,2,U4,2024-03-01,2024-09-20,2024-09-25,paid,40,EUR,
            L5,2,U5,2024-03-01,2024-11-01,2024-11-09,paid,7,EUR,gift
        """
    )
    paid = "select liability, amount from disclosure where product = '(all)' and line = 'paid' and amount <> 0"
    assert dict(bench.ask(paid)) == {"base": -(100 - 10 + 40), "goodwill": -7}
    assert bench.ask("select cost, open_cost from claims where claim_id = 'L3'") == [(370, 70)]
    assert bench.ask(f"select paid, corrections from close_record {OF_ALL}") == [(130, 0)]
    assert bench.ask(f"select amount from disclosure_changes {OF_ALL} and cause = 'restatement'") == [(0,)]


def test_a_booking_beside_the_close_does_not_move_the_opening_and_no_close_goes_before_it(at, cli):
    bench = at("next")
    before = lines(bench)["opening"]
    bench.set(SETTINGS.format(Q4, 0.5) + 'reserve.booked = [{ date = 2024-10-01, product = "van", amount = 9000 }]')
    bench.refresh()
    assert lines(bench)["opening"] == before and "booked on 2024-10-01 is not used" in bench.warnings()
    assert "lies before the close 2024-Q3" in cli(bench, "close", "2024-Q2", "--as-of", "2024-06-30", status=2)


def test_an_amount_booked_overrules_the_close_and_the_difference_is_named(at):
    bench = at("next")
    [(ours,)] = bench.ask("select present_value from closes where product = 'van' and liability = 'base'")
    bench.set(
        SETTINGS.format(Q4, 0.5)
        + 'reserve.booked = [{ date = 2024-09-30, product = "van", liability = "base", amount = 9000 }]'
    )
    bench.refresh()
    assert bench.ask("select max(amount) from disclosure where product = 'van' and line = 'opening'") == [(9000,)]
    assert bench.ask(f"select amount from disclosure_changes {OF_ALL} and cause = 'booked_difference'") == [
        (round(ours - 9000, 2),)
    ]


def test_a_product_that_is_renamed_leaves_the_opening_as_it_was_closed(at):
    bench = at("next")
    opening = lines(bench)["opening"]
    bench.refresh(units=(bench.workspace.inbox / "units.csv").read_text().replace("van", "lorry"))
    assert lines(bench)["opening"] == opening
    assert "products that the data no longer do (van)" in bench.warnings()


def test_it_is_verified_from_a_backup_and_a_change_of_method_is_named(at, cli, tmp_path, monkeypatch):
    bench = at("next")
    cli(bench, "close", "2024-Q4")
    for path in (bench.workspace.inbox, bench.workspace.cache):
        shutil.rmtree(path)
    bench.set("this is no longer TOML")
    assert "is verified" in cli(bench, "close", "2024-q4", "--verify")
    frozen = {path: sha256_of(path) for path in bench.workspace.closes.rglob("*.*")}
    years_to = PaymentTerms.years_to
    monkeypatch.setattr(PaymentTerms, "years_to", lambda terms, months: 1.001 * years_to(terms, months))
    said = cli(bench, "close", "2024-Q3", "--verify", status=1)
    assert "liabilities.present_value (van, base): frozen" in said and "liabilities.reserve " not in said
    assert frozen == {path: sha256_of(path) for path in frozen}


def test_a_close_in_a_store_of_format_1_is_verified_without_a_migration(at, cli):
    workspace = (bench := at("closed")).workspace
    for packed in [*workspace.uploads.iterdir()]:
        unpacks_to(packed, packed.with_suffix(""))
        packed.unlink()
    workspace.manifest_file.write_text(json.dumps(json.loads(workspace.manifest_file.read_text()) | {"format": 1}))
    assert "is verified" in cli(bench, "close", "2024-Q3", "--verify")
    assert workspace.format == 1


def test_forget_refuses_what_a_close_rests_on_until_told_again(at, cli):
    bench = at("next")
    assert "part of the close 2024-Q3" in cli(bench, "forget", "q3.csv", status=2)
    assert (bench.workspace.inbox / "q3.csv").exists()
    cli(bench, "forget", "corrected.csv")
    cli(bench, "forget", "q3.csv", "--force")
    assert "q3.csv (version 1) was forgotten" in cli(bench, "close", "2024-Q3", "--verify", status=1)


def test_load_query_diff_and_export_take_a_close_by_its_name(at, cli, tmp_path):
    bench = at("next")
    with claimcurve.load(bench.workspace.root, close="2024-Q3") as frozen:
        assert frozen["claims"].height == 46
    assert "2024-09-30" in cli(bench, "query", "select max(as_of) from products", "--close", "2024-Q3")
    assert "corrected.csv: 10 claims with another cost, for +250.00" in cli(bench, "diff", "--against", "2024-Q3")
    assert "There are: 2024-Q3" in cli(bench, "diff", "--against", "2024-Q2", status=2)
    cli(bench, "export", "--close-pack", "--close", "2024-Q3", "--to", tmp_path / "q3.xlsx")
    book = openpyxl.load_workbook(tmp_path / "q3.xlsx")
    names, first = [*book["disclosure"].values][:2]
    [(closed,)] = bench.ask(f"select present_value from closes {OF_ALL}")
    assert book.sheetnames.index("disclosure") <= 1  # after the contents
    assert {"product": "(all)", "closing": closed, "currency": "EUR"}.items() <= dict(
        zip(names, first, strict=True)
    ).items()


def test_a_reopening_stays_on_record_and_the_latest_close_goes_first(at, cli):
    bench = at("next")
    assert "2024-Q3 is closed already" in cli(bench, "close", "again", "--as-of", Q3, status=2)
    cli(bench, "close", "../Q4 <b>")
    assert "Reopen ../Q4 <b> first" in cli(bench, "close", "2024-Q3", "--reopen", status=2)
    cli(bench, "close", "../Q4 <b>", "--reopen", "--reason", "a dealer's file was late")
    assert bench.ask("select distinct name from closes") == [("2024-Q3",)]
    cli(bench, "close", "../Q4 <b>")
    assert bench.ask("select number, reason from close_log") == [(1, None), (2, "a dealer's file was late"), (3, None)]
    assert "Nothing changed" in cli(bench, "run")


def test_a_closed_day_that_is_refreshed_to_other_figures_says_so(at):
    bench = at("closed")
    bench.refresh(corrected=claims(range(10), cost=150))
    assert "2024-09-30 is closed as 2024-Q3" in bench.warnings()


def test_nothing_is_closed_behind_a_refused_file_or_without_a_reserve(at, cli, tmp_path):
    bench = at("open")
    bench.drop(odd="what,is\nthis,file")
    assert "odd.csv" in cli(bench, "close", "2024-Q3", status=1)
    empty = TableBench(tmp_path / "empty")
    empty.drop(units="unit_id,in_service_date\nA,2024-01-01")
    assert "no product has a reserve" in cli(empty, "close", "2024-Q2", status=1)
    assert load_closes(bench.workspace) == load_closes(empty.workspace) == []


def test_a_record_that_was_edited_is_refused(at):
    bench = at("next")
    path = bench.workspace.closes / "0001" / "close.json"
    sealed = json.loads(path.read_text())
    sealed["close"]["liabilities"][0]["reserve"] += 1
    path.write_text(json.dumps(sealed))
    with pytest.raises(ClaimcurveError, match="Restore it from a backup"):
        bench.refresh()


def test_a_close_that_is_killed_at_any_moment_is_whole_or_absent(at, cli, tmp_path, monkeypatch):
    """Before each flush and each rename the workspace is copied, as a kill would have left it."""
    bench, copies = at("open"), []

    def copying(function):
        def call(*arguments, **options):
            if sys._getframe(1).f_code.co_filename.endswith(("files.py", "pathlib.py")):
                copies.append(copied(bench.workspace.root, tmp_path / f"killed-{len(copies)}"))
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("fsync", "rename", "replace"):
            patch.setattr(os, name, copying(getattr(os, name)))
        cli(bench, "close", "2024-Q3")
    found = [load_closes(each.workspace) for each in copies]
    absent = found.count([])
    assert 5 < absent < len(copies) - 3 and all(found[absent:])
    for [close] in found[absent:]:
        assert {name: sha256_of(close.folder / name) for name in close.record.files} == close.record.files
    assert all(each.ask("from closes") == [] for each in copies[:absent])
    cli(copies[absent - 1], "close", "2024-Q3")
    cli(copies[absent], "run")
    assert copies[absent - 1].ask("from closes") == copies[absent].ask("from closes") == bench.ask("from closes")
