import re

from tests.paths import ROOT
from tests.readers.support import read_all, unreadable_rows


def test_each_example_in_the_manual_is_read_without_remark():
    examples = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/inputs.md").read_text(encoding="utf-8"), re.DOTALL)
    tables = [table for example in examples for table in read_all(example)]
    assert [table.kind for table in tables] == [
        *(
            "units",
            "claims",
            "parts",
            "contracts",
            "rates",
            "plan",
            "usage",
            "units",
            "claims",
            "claims",
            "units",
            "claims",
            "nevada",
            "nevada",
        ),
        *["events"] * 9,
    ]
    assert [(unreadable_rows(table), table.warnings) for table in tables] == [([], ())] * len(tables)
