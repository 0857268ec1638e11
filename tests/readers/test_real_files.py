from decimal import Decimal

import pytest

from tests.paths import SHARED, needs_shared
from tests.readers.support import read, unreadable_rows

pytestmark = needs_shared


def test_excavator_work_orders():
    content = (SHARED / "data/exports/excavator-work-orders.csv").read_bytes()
    table = read(content, kind="claims", columns={"unit_id": "Asset", "failure_date": "BscStartDate"})
    assert len(table.rows) == 5485
    assert unreadable_rows(table) == [3454]
    last_cells = [line.rpartition(b",")[2].decode() for line in content.splitlines()[1:]]
    assert table.rows["cost"].sum() == sum(Decimal(cell) for cell in last_cells if cell != "PM01")


def test_the_laboratorys_export_agrees_with_its_cleaned_copy():
    causes = ["Facilities", "Hardware", "Human Error", "Network", "Undetermined", "Software"]
    columns = {
        "unit_id": ["System", "nodenumz"],
        "failure_date": "Prob Started",
        "cost": "Down Time",
        "failure_mode": causes,
    }
    export = read((SHARED / "data/exports/lanl-failures.csv").read_bytes(), columns=columns).rows
    cleaned = read((SHARED / "data/lanl-cluster/inbox/claims.csv").read_bytes()).rows
    clusters = export.filter(export["unit_id"].str.contains("^(18|19|20)-"))
    assert sorted(clusters.select(list(columns)).rows()) == sorted(cleaned.select(list(columns)).rows())


@pytest.mark.parametrize(
    "name", ["bearing-cage", "braking-grids", "halfbeak", "machine-h", "traction-motors", "valve-seats"]
)
def test_textbook_event_lists(name):
    content = (SHARED / f"data/textbook/inbox/{name}.csv").read_bytes()
    table = read(content)
    assert (table.kind, len(table.rows)) == ("events", len(content.splitlines()) - 1)
    assert (unreadable_rows(table), table.warnings) == ([], ())
