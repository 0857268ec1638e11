from datetime import date, timedelta

import pytest

from claimcurve.errors import UsageError
from claimcurve.store.forgetting import forget
from tests.bench import TableBench, refresh_locally

pytestmark = pytest.mark.slow

HEAD = "claim_id,unit_id,failure_date,cost\n"
THREE = HEAD + "1,A,2024-02-01,10\n2,A,2024-02-02,20\n3,A,2024-02-03,40\n"
STATUSES = "select source_file, version, status from uploads where kind = 'claims' order by place"


def test_rows_that_vanish_from_a_replaced_file_are_counted_in_rows_and_money(bench):
    bench.refresh(claims=THREE)
    bench.refresh(claims=HEAD + "1,A,2024-02-01,11\n2,A,2024-02-02,20")
    assert "1 of the 3 rows, with costs of 40.00," in bench.warnings()
    assert bench.ask(STATUSES) == [("claims.csv", 1, "replaced"), ("claims.csv", 2, "loaded")]


@pytest.mark.parametrize(("append", "total"), [("true", 150), ("false", 80)])
def test_a_version_that_loses_most_rows_waits_for_append(bench, append, total):
    bench.refresh(claims=THREE)
    assert "append" in bench.refresh(claims=HEAD + "4,A,2024-02-04,80").refused["claims.csv"]
    assert bench.ask("select sum(cost) from claims") == [(70,)]
    assert bench.refresh().exit_status == 0
    assert "Refused" in bench.warnings()
    bench.set(f'as_of = 2024-06-30\n[[files]]\nmatch = "claims.csv"\nappend = {append}')
    bench.refresh()
    assert bench.ask("select sum(cost) from claims") == [(total,)]


def test_a_copy_changes_nothing_until_its_original_is_forgotten(bench):
    bench.refresh(first=THREE)
    bench.refresh(second=HEAD + "1,A,2024-02-01,11")
    bench.refresh(copy=THREE)
    assert bench.ask("select sum(cost) from claims") == [(71,)]
    forget(bench.workspace, "first.csv")
    bench.refresh()
    assert bench.ask(STATUSES) == [("second.csv", 1, "loaded"), ("copy.csv", 1, "loaded")]


def test_forgetting_a_version_brings_back_the_one_before_and_leaves_no_bytes(bench):
    bench.refresh(claims=THREE)
    bench.refresh(claims=THREE + "4,A,2024-02-04,80")
    [gone] = forget(bench.workspace, "claims.csv", 2)
    assert not list(bench.workspace.root.rglob(gone.sha256))
    bench.refresh()
    assert bench.ask(STATUSES) == [("claims.csv", 1, "loaded")]
    with pytest.raises(UsageError, match=r"Did you mean claims\.csv"):
        forget(bench.workspace, "../claim.csv")


def test_an_audit_uses_the_uploads_of_its_day_and_leaves_the_results_alone(bench, tmp_path):
    bench.refresh(first=THREE)
    earlier = date.today() - timedelta(days=3)
    manifest = bench.workspace.manifest_file
    manifest.write_text(manifest.read_text().replace(f'"{date.today()}T', f'"{earlier}T'))
    bench.refresh(second=HEAD + "4,A,2024-02-04,80")
    published = bench.workspace.database.read_bytes()
    audit = refresh_locally(bench.workspace.root, known_on=earlier, output=tmp_path / "audit.duckdb").database
    assert bench.workspace.database.read_bytes() == published
    audit.replace(bench.workspace.database)
    assert bench.ask("select sum(cost) from claims") == [(70,)]


def test_names_with_wildcards_and_quotes_stay_names(tmp_path):
    bench = TableBench(tmp_path / "it's [a] *fleet")
    bench.drop(
        **{"units [1]": 'unit_id,in_service_date,"a""b; drop"\nA,2024-01-01,x', "it's": THREE + "5,Z,2024-02-01,1"}
    )
    bench.refresh()
    assert bench.ask("select count(*) from claims") == [(3,)]
    assert bench.reasons() == [("it's.csv", 5, "unknown_unit")]


@pytest.mark.parametrize(
    "folder", ["product=other", "cost=1", "raw=x/source_row=9", "unit_id=B/failure_date=2024-06-01"]
)
def test_no_folder_above_the_workspace_becomes_a_column(tmp_path, folder):
    bench = TableBench(tmp_path / folder / "fleet")
    bench.refresh(
        units="unit_id,product,in_service_date\nA,van,2024-01-01\nB,van,2024-01-01",
        claims="unit_id,failure_date,cost\nA,2024-01-11,250\nZ,2024-01-11,70",
    )
    assert bench.ask("select unit_id, product, age, cost from claims") == [("A", "van", 10, 250)]
    assert bench.ask("select source_row, raw from set_aside_rows") == [(3, "Z | 2024-01-11 | 70")]


@pytest.mark.parametrize("name", ["claims_2024-04-0{}", "2024040{} claims"])
def test_of_exports_that_come_together_the_later_day_wins_though_it_lacks_the_latest_claim(bench, name):
    head = "claim_id,unit_id,failure_date,cost\n"
    older, newer = head + "1,A,2024-03-05,100\n2,B,2024-03-20,50", head + "1,A,2024-03-05,900"
    bench.refresh(**{name.format(1): older, name.format(2): newer})
    assert bench.ask("select claim_id, cost from claims order by 1") == [("1", 900), ("2", 50)]
