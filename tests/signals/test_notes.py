"""Notes as a field: where they come from, what they may change, and where they go."""

import base64
import re
import zipfile
import zlib

import polars as pl
import pytest

import claimcurve
from benchmarks.note_fleets import AS_OF, CATCH_ALL, DEFECT, World, known_on
from claimcurve.errors import UsageError
from claimcurve.explore.session import Question, Session
from claimcurve.results.export import export_close_pack, export_results
from claimcurve.results.summary import summarise
from tests.bench import Bench, TableBench, refresh_locally

pytestmark = pytest.mark.slow
UNITS = "unit_id,product,in_service_date\nA,van,2024-01-01\nB,van,2024-01-01"
DESK = """Date,Product,Failure Mode,Complaint
    2024-01-05,kettle,lid,lid will not close
    2024-03-06,kettle,lid,Lid does not shut
    2024-03-09,kettle,,cord gets hot
    2024-03-06,toaster,smoke,smoke from the left slot"""


@pytest.fixture
def bench(tmp_path):
    return TableBench(tmp_path)


def test_a_description_has_each_note_of_a_claims_lines_once_and_patterns_reach_the_catch_all(bench):
    bench.set('as_of = 2024-06-30\n[text]\ncatch_all = ["misc"]\n[mode_patterns]\nhose = "chaf"\nseal = "drip"')
    claims = """claim_id,line,unit_id,failure_date,failure_mode,Complaint,Correction,Part Description
        1,1,A,2024-02-01,MISC,smells,line chafed,HOSE 12
        1,2,A,2024-02-01,MISC,smells,line chafed,CLIP
        2,1,B,2024-02-01,pump,chafed and drips,,PUMP
        2,2,B,2024-02-01,pump,,renewed,PUMP
        3,1,B,2024-03-01,MISC,,,"""
    bench.refresh(units=UNITS, claims=claims)
    assert bench.ask("select failure_mode, description, x_complaint from claims order by claim_id") == [
        ("hose", "smells | line chafed", "smells"),
        ("pump", "chafed and drips | renewed", "chafed and drips"),
        ("MISC", None, None),
    ]
    assert "no claim got the mode seal" in bench.warnings() and "mode hose" not in bench.warnings()


def test_claims_that_are_written_in_pieces_are_the_same(bench, monkeypatch):
    rows = "".join(f"{n},{'AB'[n % 2]},2024-02-{n + 1:02},note {n}\n" for n in range(10))
    bench.refresh(units=UNITS, claims=f"claim_id,unit_id,failure_date,Notes\n{rows}")
    whole = bench.ask("from claims")
    monkeypatch.setattr("claimcurve.ledger.rules.tables._NOTES_AT_ONCE", 3)
    refresh_locally(bench.workspace.root, report=False, force=True)
    assert bench.ask("from claims") == whole and len(whole) == 10


def test_claims_alone_get_counts_a_search_and_one_warning_until_their_units_come(bench):
    bench.set('as_of = 2024-06-30\n[warranty]\nage_limit = "2 years"')
    bench.refresh(desk=DESK)
    assert bench.ask("select product, layout, claims from products order by 1") == [
        ("kettle", "claims", 3),
        ("toaster", "claims", 1),
    ]
    counts = "select month(month), claims, claims_to_date from claims_by_month"
    assert bench.ask(f"{counts} where product = 'kettle' and failure_mode = '(all)'") == [
        (1, 1, 1),
        (2, 0, 1),
        (3, 2, 3),
    ]
    assert len(bench.ask("from warnings")) == 1 and "would add rates" in bench.warnings()
    with claimcurve.load(bench.workspace.root) as results:
        assert results.similar("lid wont close")["description"][:2].to_list() == [
            "lid will not close",
            "Lid does not shut",
        ]
        assert not results.degraded
    assert "unit_id = []" in bench.refresh(units=UNITS).refused["desk.csv"]
    bench.set('as_of = 2024-06-30\n[[files]]\nmatch = "desk.csv"\ncolumns = { unit_id = [] }')
    assert not bench.refresh().refused and len(bench.ask("from products")) == 3
    session = Session(bench.workspace.database)
    assert session.answer(Question())["claims_alone"] == session.claims(Question())["count"] == 4
    session.close()


def test_similar_claims_keep_to_a_slice_and_name_what_is_wrong(demo):
    with claimcurve.load(demo.root) as results:
        found = results.similar("harnes rubed under the seat", limit=30)
        assert found["description"].str.contains("harn|ubbed").all() and found["likeness"].is_sorted(descending=True)
        others = results.similar(claim=found["claim_id"][0])
        assert found["claim_id"][0] not in others["claim_id"] and others["likeness"][0] > 0.9
        assert set(results.slice(product="volt").similar("display")["product"]) == {"volt"}
        for asked, cause in (({}, "either"), ({"claim": "nobody's"}, "No claim"), ({"text": "42"}, "a word")):
            with pytest.raises(UsageError, match=cause):
                results.similar(**asked)


def test_suggestions_change_no_figure_unless_they_are_told_to():
    world = World(units=1500)
    tables = known_on(world.tables(0), AS_OF)
    coded = tables["claims"]
    tables["claims"] = coded.with_columns(failure_mode=pl.when(pl.int_range(pl.len()) % 10 > 0).then("failure_mode"))

    def claims(**more):
        settings = {"as_of": AS_OF, "text": {"catch_all": [CATCH_ALL], **more}}
        with claimcurve.analyse(**tables, settings=settings, only="mcf_by_age", strict=True) as results:
            rows = results["claims"].join(coded.select("claim_id", truth="failure_mode"), "claim_id")
            assert set(results["mcf_by_age"]["failure_mode"]) == {*rows["failure_mode"], "(all)"}
            assert results["suggestion_accuracy"]["applied"].item() == rows["mode_is_suggested"].sum()
            return rows

    plain, applied = claims(), claims(apply_above=0.9)
    assert plain.drop_nulls("suggested_mode")["failure_mode"].is_in(["(unknown)", CATCH_ALL]).all()
    changed = applied.filter("mode_is_suggested")
    assert changed.height == (plain["suggested_chance"] > 0.9).sum() > 0.06 * plain.height
    assert (changed["failure_mode"] == changed["truth"]).mean() > 0.9


def unpacked(page):
    return page + "".join(
        zlib.decompress(base64.b64decode(each)).decode() for each in re.findall(r'octet-stream"[^>]*>([^<]+)', page)
    )


def test_private_notes_are_in_the_database_alone(tmp_path):
    world, bench = World(units=4000, defect=CATCH_ALL), Bench(tmp_path / "fleet")
    tables = world.tables(8)
    named = pl.when(truth=DEFECT).then(pl.col("notes") + " says jensenmoller").otherwise("notes")
    claims = tables["claims"].with_columns(notes=named)
    stray = claims.filter(truth=DEFECT).head(1).with_columns(claim_id=pl.lit("X"), unit_id=pl.lit("none"))
    for name, rows in known_on(tables | {"claims": pl.concat([claims, stray])}, AS_OF).items():
        rows.write_csv(bench.workspace.inbox / f"{name}.csv")
    entry = """[[investigations]]\nname = "a"\nclaims = "description LIKE '%jensenmoller%' AND cost > 450"\n"""

    def passed_on(is_private):
        bench.set(f'as_of = {AS_OF}\n[text]\ncatch_all = ["{CATCH_ALL}"]\nprivate = {is_private}\n{entry}')
        bench.workspace.alerts_file.unlink(missing_ok=True)
        outcome, database = bench.refresh(), bench.workspace.database
        session = Session(database)
        listed = session.claims_csv(Question()).decode() + unpacked(session.page) + str(session.offered(Question()))
        session.close()
        with zipfile.ZipFile(export_close_pack(database, tmp_path / "close.xlsx")) as pack:
            packed = "".join(pack.read(name).decode() for name in pack.namelist())
        with claimcurve.load(database) as results:
            sliced = (
                results.slice(units="plant = 'North'").report(tmp_path / "slice.html")
                if is_private == "true"
                else outcome.report
            )
            assert results["claims"]["description"].str.contains("jensenmoller").any()
        return {
            "report": unpacked(outcome.report.read_text("utf-8")),
            "slice": unpacked(sliced.read_text("utf-8")),
            "export": "".join(path.read_text("utf-8") for path in export_results(database, tmp_path / "out")),
            "close pack": packed,
            "explore": listed,
            "news": str(outcome.new_alerts) + str(summarise(outcome)),
        }

    assert [name for name, text in passed_on("false").items() if "jensenmoller" not in text] == []
    bench.workspace.database.unlink()
    assert [name for name, text in passed_on("true").items() if "jensenmoller" in text] == []
