"""`claimcurve.analyse` and `claimcurve.load`, as a notebook uses them."""

import doctest
import io
import subprocess
import sys
import tempfile
import tomllib

import pandas as pd
import polars as pl
import pytest

import claimcurve
from claimcurve.errors import RefusedFileError, UsageError
from claimcurve.simulation.demo import FIRST_CLOSE
from tests.comparing import assert_same_tables, tables_of
from tests.paths import ROOT

pytestmark = pytest.mark.slow

UNITS = "Serial No,Sale Date,Plant\n007,2024-01-01,N\n7,2024-01-01,S\n"
CLAIMS = "Serial No,Repair Date,Cost\n007,2024-01-11,10.5\n007,2024-01-21,\n8,2024-01-21,3\n"
SETTINGS = {"as_of": "2024-02-29"}


def in_pandas(text):
    frame = pd.read_csv(io.StringIO(text), dtype={"Serial No": str})
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame if "Date" in name})


def in_polars(text):
    return pl.read_csv(text.encode(), schema_overrides={"Serial No": pl.String}, try_parse_dates=True)


def last_mcf(results):
    return results.sql("select max(mcf) from mcf_by_age where failure_mode = ?", ["(all)"]).item()


def test_frames_give_the_numbers_of_the_command(demo):
    frames = {kind: pl.read_csv(demo.inbox / f"{kind}.csv") for kind in ("units", "claims", "usage")}
    frames["claims"] = [frames["claims"], pl.read_csv(demo.inbox / "other-claims.csv")]
    frames |= {kind: pl.read_csv(demo.inbox / f"{kind}.csv") for kind in ("plan", "parts", "contracts", "rates")}
    # Frames have no close to open at, and nor had the demo's first.
    name, day = FIRST_CLOSE
    settings = tomllib.loads(demo.settings_file.read_text("utf-8")) | {"as_of": day}
    about_files = ("uploads", "source_file", "raw", "closes", "close_log")
    with claimcurve.analyse(**frames, settings=settings) as found, claimcurve.load(demo.root, close=name) as published:
        of_frames, of_files = (tables_of(each, *about_files, any_order=True) for each in (found, published))
    # The argument `parts` states its frame's kind, as a rule under [[files]] would.
    for tables in (of_frames, of_files):
        tables["settings"] = tables["settings"].filter(pl.col("key") != "files")
    assert_same_tables(of_frames, of_files)


@pytest.mark.parametrize(
    "make",
    [
        in_pandas,
        lambda text: in_pandas(text).set_index("Serial No"),
        lambda text: in_pandas(text).astype({"Serial No": "category"}).convert_dtypes().iloc[::-1],
        in_polars,
        lambda text: in_polars(text).lazy(),
        lambda text: in_polars(text).to_arrow(),
        lambda text: [in_polars(text)[:1], in_pandas(text)[1:]],
    ],
    ids=["pandas", "indexed", "typed", "polars", "lazy", "arrow", "list"],
)
def test_every_kind_of_frame_is_matched_validated_and_tied_like_a_file(make):
    results = claimcurve.analyse(units=make(UNITS), claims=make(CLAIMS), settings=SETTINGS, only=["mcf_by_age"])
    assert results.sql("select unit_id, age, cost::double, cost_imputed from claims order by age").rows() == [
        ("007", 10, 10.5, False),
        ("007", 20, 10.5, True),
    ]
    assert (last_mcf(results), results["set_aside_rows"]["reason"].to_list()) == (1, ["unknown_unit"])
    assert results["power_law_fits"].is_empty()
    assert "`only`" in results.sql("select reason from analysis_status where analysis = 'power_law_fits'").item()


def test_cells_of_mixed_types_are_read_as_text():
    units = pd.DataFrame({"unit_id": [1, "B", None], "in_service_date": [pd.Timestamp("2024-01-01"), "2024-01-02", ""]})
    results = claimcurve.analyse(units, settings=SETTINGS, only="units")
    assert results.sql("select unit_id, day(in_service_date) from units order by 1").rows() == [("1", 1), ("B", 2)]


def test_an_event_list():
    events = pd.DataFrame({"unit_id": list("AAAB"), "age": [5, 8, 10, 6], "event": ["claim", "claim", "end", "end"]})
    assert last_mcf(claimcurve.analyse(events=events, only="mcf_by_age")) == 1.5


@pytest.mark.parametrize(
    "months", [pd.period_range("2024-01", periods=3, freq="M"), pd.date_range("2024-01", periods=3, freq="MS")]
)
def test_a_nevada_chart_as_a_pivot_table(months):
    chart = pd.DataFrame(
        [[100, 2, 4], [300, None, 6]], index=months[:2].rename("shipped"), columns=["quantity", *months[1:]]
    )
    assert last_mcf(claimcurve.analyse(nevada=chart, only="mcf_by_age")) == pytest.approx(8 / 400 + 4 / 100)


def test_a_frame_that_reads_two_ways_is_refused_and_the_setting_settles_it():
    units = pl.DataFrame({"unit_id": ["A"], "in_service_date": ["01/02/2024"]})
    with pytest.raises(RefusedFileError, match=r"units is refused.*date_order"):
        claimcurve.analyse(units)
    results = claimcurve.analyse(units, settings={"files": [{"match": "units", "date_order": "dmy"}]}, only=[])
    assert results.sql("select month(in_service_date) from units").item() == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({}, "nothing to analyse"),
        ({"units": "units.csv"}, "units should be a data frame"),
        ({"units": pl.Series([1])}, "units should be a data frame"),
        ({"units": in_polars(UNITS), "settings": {"warrenty": {}}}, "Did you mean warranty"),
        ({"units": in_polars(UNITS), "settings": "claimcurve.toml"}, "should be a dict"),
        ({"units": in_polars(UNITS), "only": ["reserve"]}, "No result table"),
    ],
)
def test_a_wrong_call_is_named_and_leaves_nothing(call, message, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(UsageError, match=message):
        claimcurve.analyse(**call)
    assert list(tmp_path.iterdir()) == []


def test_results_show_themselves_write_a_report_and_tidy_up(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    results = claimcurve.analyse(in_polars(UNITS).with_columns(product=pl.lit("<i>van")), in_polars(CLAIMS))
    assert "<i>van: 2 units and 2 claims" in repr(results)
    assert "&lt;i&gt;van: 2 units" in results._repr_html_()
    assert "<i>" not in results._repr_html_()
    for name in ("first.html", "again.html"):
        assert "Warranty report" in results.report(tmp_path / name).read_text("utf-8")
    for query in ("drop table claims", "from read_text('/etc/hostname')", "from nowhere"):
        with pytest.raises(UsageError):
            results.sql(query)
    with pytest.raises(UsageError, match="Did you mean claims"):
        results["claim"]
    del results
    assert list(scratch.glob("claimcurve-*")) == []


def test_the_manuals_examples_run_without_prefect(tmp_path):
    page = str(ROOT / "docs" / "api.md")
    script = f"""
import doctest, re, sys
text = re.sub("(?m)^```.*", "", open({page!r}, encoding="utf-8").read())
test = doctest.DocTestParser().get_doctest(text, {{}}, "api.md", None, 0)
outcome = doctest.DocTestRunner(optionflags={doctest.ELLIPSIS}).run(test)
print(outcome.failed, outcome.attempted > 9, "prefect" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "0 True False\n", done.stdout + done.stderr
