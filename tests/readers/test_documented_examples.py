import re

from tests.paths import ROOT
from tests.readers.support import read, unreadable_rows


def test_each_example_in_the_manual_is_read_without_remark():
    examples = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/inputs.md").read_text(encoding="utf-8"), re.DOTALL)
    tables = [read(example) for example in examples]
    assert [table.kind for table in tables] == [
        "units",
        "claims",
        "plan",
        "usage",
        "units",
        "claims",
        "nevada",
        "events",
        "events",
    ]
    assert [(unreadable_rows(table), table.warnings) for table in tables] == [([], ())] * len(tables)
    assert [name for table in tables for name in table.rows.columns if name.startswith("x_")] == ["x_plant"]
