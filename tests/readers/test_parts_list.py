import io

import polars as pl
import pytest
from rich.console import Console

from claimcurve.cli.file_check import check_file, print_check
from claimcurve.cli.listed_numbers import WorkspaceList
from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.readers.parts.parts_list import parts_list, readable
from claimcurve.settings import Settings
from claimcurve.store.workspace import Workspace
from tests.readers.support import read, read_all, refusal, workbook


def resolved(*rows, header="part,replaced_by,subsystem,system"):
    found = parts_list([readable(read("\n".join([header, *rows])).rows)])
    entries = found.entries.select("part", "failure_mode", "subsystem", "system").rows()
    return {part: tuple(rest) for part, *rest in entries}, " ".join(found.warnings)


def modes(*rows, header="part,replaced_by"):
    return {part: mode for part, (mode, _, _) in resolved(*rows, header=header)[0].items()}


@pytest.mark.parametrize(
    "header", ["Part Number,Superseded By", "Old Part No,New Part No", "Teilenummer,Ersetzt durch", "Item,Successor"]
)
def test_headers(header):
    assert modes("P1,P2", header=header) == {"P1": "P2", "P2": "P2"}


def test_a_system_named_as_a_unit_is_no_header():
    assert resolved("P1,,pump,oil", "P2,,axle,chassis", "P3,,axle,chassis")[0]["P2"] == ("P2", "axle", "chassis")


def test_a_list_may_name_predecessors():
    assert modes("P2,P1", "P3,P2", header="Part No,Old Part No") == dict.fromkeys(["P1", "P2", "P3"], "P3")


def test_long_chains_merges_and_paths_that_meet_again():
    assert set(modes(*(f"P{n},P{n + 1}" for n in range(3000))).values()) == {"P3000"}
    assert set(modes("A1,C1", "B1,c 1", "C1,D1", "A1,D1", "A1,", "D1,D1").values()) == {"D1"}


def test_words_for_no_successor_join_nothing():
    assert modes("P1,0", "P2,0", "P3,obsolete", "P4,-") == {part: part for part in ("P1", "P2", "P3", "P4")}
    assert '"see drawing"' in resolved(*(f"P{n},see drawing,," for n in range(5)))[1]


def test_rows_that_disagree_decide_nothing_and_are_named():
    entries, warnings = resolved("P0,P1,,", "P1,P2,pump,oil", "P1,P3,pump,oil", "V1,,valve,oil", "V1,,valve,air")
    assert (entries["P0"], entries["V1"]) == (("P1", "pump", "oil"), ("V1", "valve", None))
    assert '"P1" successors' in warnings and '"V1" in more than one' in warnings


def test_the_newest_number_that_has_a_place_gives_it():
    entries, warnings = resolved(
        *("A1,A2,fan,air", "A2,A3,pump,oil", "B1,B2,pump,oil", "B2,,,air", "C1,,Pump ,", "D1,,fan,AIR")
    )
    assert entries["A1"] == entries["A3"] == ("A3", "pump", "oil")
    assert (entries["B1"], entries["C1"], entries["D1"][2]) == (("B2", None, "air"), ("C1", "pump", "oil"), "air")
    assert not warnings


def test_numbers_that_a_spreadsheet_has_changed():
    numbers = PartNumbers(["00870", "012", "0012", "5", "05", "1.10"])
    asked = ["870", "870.0", "870,00", "12", "012", "5.0", "1.1", "8700"]
    assert [numbers.find(each) for each in asked] == ["00870", "00870", "00870", None, "012", "5", None, None]
    assert modes("007,8.0", "008,9.0") == dict.fromkeys(["007", "008", "9"], "9")
    assert "lost its digits" in refusal("part,replaced_by\n1.23457E+11,P2")


def test_a_circle_is_refused_by_its_own_parts():
    message = refusal("part,replaced_by\nP0,P2\nP2,P3\nP3,p1\nP1,P2")
    assert '"P1", "P2" and "P3"' in message and "P0" not in message


def test_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PARTS", 2)
    assert "limit of 2 rows" in refusal("part\nA1\nA2\nA3")


def test_other_files_do_not_become_lists():
    units = read("part,system,model\nP1,S1,van")
    assert units.kind == "units" and 'kind = "parts"' in units.warnings[-1]
    assert read("part,system,model\nP1,S1,van", kind="parts").rows["x_model"].to_list() == ["van"]
    assert read("Part Number\n\n" + "\n" * 12 + "unit_id,failure_date\nA,2024-01-01").kind == "claims"
    for text in ("VIN,Part Number,When\nA,P1,2024-01-01", "Part Number,Qty\nP1,3", "a,b,c\n1,part,3"):
        assert "Its kind cannot be told" in refusal(text)
    sheets = {
        "Claims": [["unit_id", "failure_date"], ["A", "2024-01-01"]],
        "Prices": [["Part Number", "Price"], ["P1", 3]],
        "Tree": [["Part Number", "System"], [870, "oil"]],
    }
    claims, parts = read_all(workbook(sheets), "book.xlsx")
    assert parts.rows.select("part", "system").rows() == [("870", "oil")] and "Prices" in claims.warnings[0]
    assert read("Part Number,Description\nP1,Total\nSump,sum").rows.filter(pl.col("part").is_not_null()).height == 2


def test_check_says_that_the_numbers_give_the_mode(tmp_path):
    workspace, output = Workspace.at(tmp_path), io.StringIO()
    workspace.create()
    path = workspace.inbox / "claims.csv"
    path.write_text("unit_id,failure_date,Fault Code,Causal Part\nA,2024-01-01,leak,P1\n")
    with pytest.raises(RefusedFileError, match="could each be failure_mode"):
        check_file(path, path.name, [], WorkspaceList(workspace, Settings()))
    (workspace.inbox / "list.csv").write_text("part\nP1\n")
    checked = check_file(path, path.name, [], WorkspaceList(workspace, Settings()))
    print_check(checked, "table", Console(file=output, width=300))
    assert '"Causal Part" is looked up in the parts list, and gives the mode in place of' in output.getvalue()
    assert output.getvalue().endswith('failure_date = "failure_date", part_number = "Causal Part" }\n')
