"""Windows of observation, modes from text, users' suites, and what must never be lost or stuck."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.settings.loading import settings_from
from claimcurve.store.forgetting import forget
from claimcurve.store.workspace import Workspace
from tests.bench import TableBench

pytestmark = pytest.mark.slow

CLAIM = "unit_id,failure_date\nA,2024-02-01\n"


def test_a_units_windows_are_one_unit_in_the_variance(tmp_path):
    windows = {"A": [(0, 10), (20, 30)], "B": [(0, 30)], "C": [(5, 12), (15, 22), (24, 30)], "D": [(0, 25)]}
    claims = {"A": [4, 7, 21, 26], "B": [16], "C": [6, 17, 28], "D": []}
    rows = [f"{u},{age},claim" for u, ages in claims.items() for age in ages] + ["A,15,claim"]
    rows += [
        f"{u},{age},{e}" for u, own in windows.items() for w in own for age, e in zip(w, ("start", "end"), strict=True)
    ]
    bench = TableBench(tmp_path)
    bench.refresh(events="\n".join(["unit_id,age,event", *rows]))

    ages = np.sort(np.concatenate(list(claims.values())))
    seen = np.array([[any(a < age <= b for a, b in own) for age in ages] for own in windows.values()])
    failed = np.array([np.isin(ages, own) for own in claims.values()])
    residuals = ((failed - seen * failed.sum(0) / seen.sum(0)) / seen.sum(0)).sum(1)
    [found] = bench.ask("select mcf, mcf_se from mcf_by_age where failure_mode = '(all)' and age = 30")
    assert found == pytest.approx(((1 / seen.sum(0)).sum(), np.sqrt(residuals @ residuals)))
    assert bench.ask("select units from products") == bench.ask("select sum(quantity) from units") == [(4,)]
    assert [reason for *_, reason in bench.reasons()] == ["outside_observation"]


def test_intervals_that_touch_are_one_window(tmp_path):
    bench = TableBench(tmp_path)
    bench.refresh(events="id,tstart,tstop,status\na,0,5,0\na,5,9,1\na,9,10,0\na,12,15,0\nb,2,7,0")
    assert bench.ask("select unit_id, first_age, last_age from units order by all") == [
        ("a", 0, 10),
        ("a", 12, 15),
        ("b", 2, 7),
    ]


def test_a_serial_number_is_covered_from_its_own_sale(tmp_path):
    bench = TableBench(tmp_path, "as_of = 2024-06-30\nwarranty.age_limit = 60")
    bench.refresh(
        shipped="in_service_date,quantity\n2024-01-01,100",
        returns="Serial,Sale Date,Return Date\nA,2024-01-25,2024-03-20\nB,2024-01-02,2024-03-20\n"
        "C,2024-02-02,2024-03-20",
    )
    assert bench.ask("select unit_id, age from claims") == [("A", 60)]
    assert [reason for *_, reason in bench.reasons()] == ["out_of_cover", "unknown_unit"]


@pytest.mark.parametrize("rule", ["", '[[files]]\nmatch = "claims.csv"\ncolumns = { failure_mode = "Description" }'])
def test_modes_from_free_text(bench, rule):
    bench.set(f'as_of = 2024-06-30\n[mode_patterns]\nseal = "leak|drip"\npump = ["pump", "noise"]\n{rule}')
    bench.refresh(
        claims="unit_id,failure_date,Description\nA,2024-02-01,Pump LEAK\nA,2024-02-02,a noise\nB,2024-02-03,dent"
    )
    assert bench.ask("select failure_mode from claims order by failure_date") == [("seal",), ("pump",), ("(unknown)",)]
    assert '1 of 3 claim row(s) matched no pattern. The commonest text among them is "dent"' in bench.warnings()
    assert "No column is read" not in bench.warnings()
    bench.set('[mode_patterns]\nseal = "(leak"')
    with pytest.raises(UsageError, match=r"mode_patterns\.seal"):
        bench.refresh()


def test_a_full_stop_and_full_width_letters_make_no_other_mode(bench):
    bench.refresh(
        claims="unit_id,failure_date,mode\nA,2024-02-01,Seal\nA,2024-02-02,Seal\nA,2024-02-03,seal.\nB,2024-02-03,Ｓｅａｌ"
    )
    assert bench.ask("select distinct failure_mode from claims") == [("Seal",)]


BETWEEN, COST = "expect_column_values_to_be_between", {"column": "cost", "max_value": 10}
DEALER_IS_2 = {"type": "comparison", "column": {"name": "Dealer"}, "operator": "==", "parameter": 2}


@pytest.mark.parametrize(
    ("name", "kwargs", "kept"),
    [
        (BETWEEN, {"column": "Dealer", "min_value": 2}, ["b", "c"]),
        (BETWEEN, {"column": "Seen", "max_value": "2024-03-20"}, ["a", "d"]),
        (BETWEEN, {"column": "failure_date", "min_value": "2024-02-02", "max_value": "2024-02-03"}, ["b", "c"]),
        (BETWEEN, {"column": "failure_date", "max_value": {"$PARAMETER": "now()"}}, ["a", "b", "c", "d"]),
        (BETWEEN, {"column": "cost", "max_value": {"$PARAMETER": "most"}}, ["a"]),
        (BETWEEN, COST | {"row_condition": "Dealer == 2", "condition_parser": "pandas"}, ["a", "c", "d"]),
        (
            BETWEEN,
            COST | {"row_condition": 'col("Dealer") == "2"', "condition_parser": "great_expectations"},
            ["a", "c", "d"],
        ),
        (BETWEEN, COST | {"row_condition": DEALER_IS_2}, ["a", "c", "d"]),
        (BETWEEN, COST | {"row_condition": 'failure_date > "2024-02-02"', "condition_parser": "pandas"}, ["a", "b"]),
        (BETWEEN, COST | {"mostly": 0.5}, ["a"]),
        ("expect_column_values_to_match_regex", {"column": "Dealer", "regex": "^[0-9]$"}, ["a", "b", "c"]),
    ],
)
def test_a_suite_means_what_it_says(bench, name, kwargs, kept):
    bench.workspace.suites.mkdir()
    suite = {"expectations": [{"type": name, "kwargs": kwargs}], "suite_parameters": {"most": 10}}
    (bench.workspace.suites / "claims.json").write_text(json.dumps(suite))
    bench.refresh(
        claims="""claim_id,unit_id,failure_date,cost,Dealer,Seen
        a,A,2024-02-01,5,1,19/03/2024
        b,A,2024-02-02,50,2,21/03/2024
        c,A,2024-02-03,50,3,01/04/2024
        d,A,2024-02-04,50,own,02/02/2024"""
    )
    assert [claim for (claim,) in bench.ask("select claim_id from claims order by 1")] == kept, bench.warnings()


def test_a_version_that_copies_another_file_still_replaces_its_own(bench):
    bench.set('as_of = 2024-06-30\n[[files]]\nmatch = "*"\nappend = false')
    bench.refresh(one=CLAIM, two=CLAIM.replace("A,", "B,"))
    bench.refresh(two=CLAIM)
    assert bench.ask("select unit_id from claims") == [("A",)]


def test_linked_and_closed_folders(bench, tmp_path, monkeypatch):
    inbox, share = bench.workspace.inbox, tmp_path / "share"
    share.mkdir()
    (share / "claims.csv").write_text(CLAIM)
    for name, target in {"share": share, "share/loop": share, "up": tmp_path, "gone": tmp_path / "gone"}.items():
        (inbox / name).symlink_to(target)
    for name in ("lost+found", "private"):
        (inbox / name).mkdir()

    def scandir(path=".", real=os.scandir):  # root may open any folder
        if str(path).endswith(("lost+found", "private")):
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert sorted(bench.refresh().refused) == ["gone", "private", "up"]
    assert bench.ask("select source_file from claims") == [("share/claims.csv",)]
    with pytest.raises(UsageError, match="linked folder"):
        forget(bench.workspace, "share/claims.csv")
    assert (share / "claims.csv").exists()


@pytest.mark.parametrize("is_deadly", [True, False])
def test_a_file_that_killed_a_run_gets_a_trial(bench, tmp_path, monkeypatch, is_deadly):
    bench.drop(deadly=CLAIM)
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nfrom claimcurve.readers import upload\nread = upload.read_upload\n"
        "upload.read_upload = lambda path, name, rules: os._exit(9) if 'deadly' in name else read(path, name, rules)\n"
    )
    planted = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    script = f"from tests.bench import refresh_locally; refresh_locally({str(bench.workspace.root)!r})"
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | planted).returncode == 9
    if is_deadly:
        monkeypatch.setenv("PYTHONPATH", planted["PYTHONPATH"])
    assert list(bench.refresh().refused) == ["deadly.csv"] * is_deadly
    assert bench.ask("select units, claims from products") == [(2, 1 - is_deadly)]


def test_bad_values_in_the_store(bench):
    bench.refresh(claims=CLAIM)
    runs = bench.workspace.store / "runs.jsonl"
    runs.write_text(runs.read_text() + runs.read_text().replace('"seconds": ', '"seconds": "x", "was": '))
    bench.refresh(more=CLAIM.replace("A,", "B,"))
    assert bench.ask("select count(*) from runs") == [(2,)]
    whole = bench.workspace.manifest_file.read_text()
    for key, value in {"version": "1", "sha256": "../x", "received_at": "soon", "batch": None, "name": 7}.items():
        manifest = json.loads(whole)
        manifest["uploads"][0][key] = value
        bench.workspace.manifest_file.write_text(json.dumps(manifest))
        with pytest.raises(ClaimcurveError, match="is damaged"):
            bench.refresh()


def test_a_product_named_as_the_total(bench):
    bench.refresh(units="unit_id,product,in_service_date\nA,(all),2024-01-01\nB,van,2024-01-01", claims=CLAIM)
    assert bench.ask("select product, claims from products") == [('"(all)"', 1), ("van", 0)]


@pytest.mark.parametrize(
    "document",
    [
        {"mode_costs": {"a": 1e308}},
        {"warranty": {"age_limit": 1e308}},
        {"warranty": {"usage_limit": 1e308}},
        {"currencies": {"EUR": 1e308}},
    ],
)
def test_a_number_too_large_is_named(document):
    with pytest.raises(UsageError, match=next(iter(document))):
        settings_from(document, "settings")


def test_far_dates_and_lifetime_cover_are_named(bench):
    bench.set('as_of = 2024-06-30\nwarranty.age_limit = "99 years"')
    bench.refresh(claims=CLAIM)
    assert "99 years, too long to forecast" in bench.warnings()
    bench.set("as_of = 2204-06-30")
    with pytest.raises(UsageError, match="years ahead"):
        bench.refresh()
    with pytest.raises(UsageError, match="CLAIMCURVE_WORKSPACE"):
        Workspace.existing("")
