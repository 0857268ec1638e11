"""The commands as a user meets them: what they print, and their exit statuses."""

import json

import pytest
from typer.testing import CliRunner

from claimcurve import __version__
from claimcurve.cli import app
from claimcurve.db.reading import reading
from claimcurve.schema import TABLES
from claimcurve.settings import Settings, load_settings


def call(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return result.exit_code, result.output


def ask(demo, sql):
    status, output = call("query", sql, demo.root, "--format", "json")
    assert status == 0, output
    return [tuple(row.values()) for row in json.loads(output)]


def test_the_demo_prints_its_findings_and_no_noise(demo_run):
    _, done = demo_run
    headings = [line for line in done.stdout.splitlines() if line and not line.startswith(" ")]
    assert headings[:6] == ["New defects", "New alerts", "Investigations", "Rows", "Products", "Reserve"]
    assert headings[6] == "Worth acting on"
    assert [line for line in done.stderr.splitlines() if not line.endswith(" …")] == []


def test_the_demo_finds_what_was_planted(demo):
    assert ask(demo, "select product, failure_mode, kind, coalesce(period::text, value) from alerts order by all") == [
        ("city", "door seal", "production_month", "2022-09-01"),
        ("city", "electronics", "calendar_month", "2024-03-01"),
        ("city", "other", "text", "2023-04-01"),
        ("city", "starter", "interaction", "South & Bolt"),
        ("city", "water pump", "group", "Bolt"),
        ("hauler", "brake hose", "production_shift", "2024-03-01"),
    ]
    defects = "select product, defect_mode, defect_built_from::text from failure_models where defect_mode is not null"
    assert ask(demo, defects) == [("hauler", "brake hose", "2024-03-01")]
    # The door seals built in August 2024 have five claims for one expected, by chance.
    high = "select period::text from rate_effects where kind = 'production_month' and rate_ratio > 2"
    assert ask(demo, f"{high} and failure_mode = 'door seal'") == [("2022-09-01",)]
    assert ask(demo, "select distinct value from claim_audit where lead is not null") == [("D07",)]
    reasons = ["before_service", "duplicate", "excluded", "unknown_unit", "unreadable"]
    assert ask(demo, "select reason from set_aside_rows order by 1") == [(reason,) for reason in reasons]
    verdicts = "select driven_by from time_scale_fits where product = 'city' and method = 'likelihood'"
    assert ask(demo, f"{verdicts} and failure_mode in ('door seal', 'gearbox') order by failure_mode") == [
        ("age",),
        ("usage",),
    ]
    assert ask(demo, "select analysis, reason from analysis_status where status = 'failed'") == []


def test_every_table_has_its_columns_and_comments(demo):
    with reading(demo.database) as connection:
        published = connection.execute("""
            select table_name, list(column_name order by column_index) filter (where comment is not null)
            from duckdb_columns() where not internal and not starts_with(column_name, 'x_')
                and (table_name, column_name) != ('claims', 'part_supplier')  -- the demo's parts list brings it
            group by table_name
        """).fetchall()
        described = connection.execute("""
            select table_name, comment from duckdb_tables()
            union all select view_name, comment from duckdb_views() where not internal  -- as the longest curves are
        """).fetchall()
    assert dict(published) == {name: table.column_names for name, table in TABLES.items()}
    assert dict(described) == {name: table.meaning for name, table in TABLES.items()}


def test_a_query_prints_in_each_format(demo):
    sql = "select '[bold]a,b' as text, 1.50 as money, null as nothing"
    assert call("query", sql, demo.root, "--format", "csv") == (0, 'text,money,nothing\n"[bold]a,b",1.5,\n')
    assert ask(demo, sql) == [("[bold]a,b", 1.5, None)]
    assert call("query", sql, demo.root)[1].splitlines()[-1].split() == ["[bold]a,b", "1.5", "NULL"]


@pytest.mark.parametrize(
    "sql",
    [
        "delete from claims",
        "select 1; drop table claims",
        "copy claims to '{folder}/out.csv'",
        "explain analyze copy claims to '{folder}/out.csv'",
        "from read_text('{folder}/secret.txt')",
        "select nonsense from claims",
    ],
)
def test_a_query_can_only_read_the_results(demo, tmp_path, sql):
    (tmp_path / "secret.txt").write_text("hidden words")
    before = demo.database.read_bytes()
    status, output = call("query", sql.format(folder=tmp_path), demo.root)
    assert (status, "hidden words" in output, (tmp_path / "out.csv").exists()) == (2, False, False)
    assert demo.database.read_bytes() == before


def test_init_gives_the_defaults_and_keeps_what_is_there(tmp_path):
    settings = tmp_path / "claimcurve.toml"
    assert call("init", tmp_path)[0] == 0
    assert load_settings(settings) == Settings()
    settings.write_text("confidence = 0.9")
    assert call("init", tmp_path)[0] == 0
    assert settings.read_text() == "confidence = 0.9"


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("", "The inbox is empty"),
        ("[warranty]\nage_limt = 3", "warranty.age_limt is not a known key. Did you mean age_limit?"),
        ('[products.a.warranty]\nage_limit = "3 moons"', "products.a.warranty.age_limit: should be a number"),
        ("rate_window = 30", "rate_window: should be odd"),
        ("as_of = 20241231", "as_of: should be a date"),
        ("as_of = ", "not valid TOML"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(tmp_path, settings, said):
    call("init", tmp_path)
    (tmp_path / "claimcurve.toml").write_text(settings)
    status, output = call("run", tmp_path)
    assert status == 2
    assert said in output


def test_a_folder_that_is_no_workspace_is_left_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    assert [call(*command, tmp_path)[0] for command in (["run"], ["demo"], ["query", "select 1"])] == [2, 2, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_the_version():
    assert call("--version") == (0, f"claimcurve {__version__}\n")
