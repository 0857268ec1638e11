"""The README and the manual say what the product does."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from claimcurve.db.reading import answering, reading
from claimcurve.pipeline.registry import manual_page
from claimcurve.schema.dictionary import dictionary
from claimcurve.settings import Settings, load_settings
from claimcurve.validation.suites import checked_suite, read_suite
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITHOUT_PREFECT = f"""
import gc, sys
if {{"run", "close"}} & set(sys.orig_argv):
    gc.disable()  # as the flow does while it loads
    sys.path.append({str(ROOT)!r})
    from claimcurve.orchestration import refreshing
    from tests.bench import call_here
    refreshing.call_in_child = call_here
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


def test_the_readme_shows_what_its_query_prints(demo):
    [session] = blocks("README.md", "console")
    typed, _, shown = session.replace("\\\n", "").removeprefix("$ .venv/bin/").partition("\n")
    command = [sys.executable, "-m", *shlex.split(typed)]
    done = subprocess.run(command, cwd=demo.root.parent, capture_output=True, text=True, check=True)
    assert done.stdout.split() == shown.split()


@pytest.mark.parametrize(
    "sql",
    [
        sql
        for page in ("cookbook", "close", "terms", "parts", "spares", "slices", "signals")
        for sql in blocks(f"docs/{page}.md", "sql")
    ],
    ids=lambda sql: re.search(r"FROM (\w+)", sql)[1],
)
def test_a_recipe_has_an_answer(demo, sql):
    with answering(demo.database, sql) as (_, rows):
        assert None not in next(rows)


def test_the_recipe_for_finance_ties_out_to_the_cent(demo):
    [sql] = [sql for sql in blocks("docs/cookbook.md", "sql") if "cost_read" in sql]
    with reading(demo.database) as connection:
        assert connection.execute(f"select sum(amount) - (select sum(cost) from claims) from ({sql})").fetchall() == [
            (0,)
        ]


def test_the_example_settings_and_suite_are_valid(tmp_path):
    path = tmp_path / "example"
    path.write_text(*blocks("docs/settings.md", "toml"))
    assert load_settings(path).for_product("X200").warranty.resolved("days") == (731, 60_000)
    path.write_text(*blocks("docs/close.md", "toml"))
    assert load_settings(path).reserve.booked
    path.write_text(*blocks("docs/terms.md", "toml"))
    assert len(load_settings(path).terms) == 3
    path.write_text("\n".join(blocks("docs/signals.md", "toml")))
    assert load_settings(path).investigations[0].fix
    path.write_text(*blocks("docs/ledger.md", "json"))
    checked_suite(read_suite(path), path.name)


def test_every_setting_is_listed():
    page = (ROOT / "docs" / "settings.md").read_text("utf-8")
    assert [key for key in Settings.model_fields if not re.search(rf"^\| `{key}[.`]", page, re.MULTILINE)] == []


def test_the_generated_pages_are_current():
    assert (ROOT / "docs" / "steps.md").read_text("utf-8") == manual_page(), "run `make docs`"
    assert (ROOT / "docs" / "dictionary.md").read_text("utf-8") == dictionary(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_tutorial_prints_what_it_shows(tmp_path, planted):
    page, folder = (ROOT / "docs/tutorial.md").read_text("utf-8"), tmp_path
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path} | planted(WITHOUT_PREFECT)
    for language, text in re.findall(r"^```(sh|console)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        typed, _, shown = (
            text.replace("\\\n", "").removeprefix("$ ").partition("\n") if language == "console" else (text, "", "")
        )
        done = subprocess.run(["sh", "-ec", typed], cwd=folder, env=environment, capture_output=True, text=True)
        printed = " ".join((done.stdout + done.stderr).split())
        assert done.returncode == 3 * ("refused" in shown), printed
        assert [part for part in shown.split("…") if " ".join(part.split()) not in printed] == []
        folder = tmp_path / "mowers"
    assert (folder / "close.xlsx").is_file()
