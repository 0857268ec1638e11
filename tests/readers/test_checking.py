import io
import json

from rich.console import Console

from claimcurve.cli.file_check import check_file, print_check
from tests.readers.support import workbook

CLEAN = "unit_id,failure_date,failure_mode,cost,status\nA,2024-03-05,pump,1200,paid\nB,2024-03-25,pump,12.5,paid\n"


def printed(tmp_path, content, output_format):
    path, output = tmp_path / "upload.csv", io.StringIO()
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    print_check(check_file(path, path.name, []), output_format, Console(file=output, width=120))
    return output.getvalue()


def test_files_that_mean_the_same_print_the_same(tmp_path):
    german = "Title\n\nStatus;Kosten;Mode;VIN;Repair Date\n"
    german += "PAID;1.200,00 €;pump;A;05.03.2024\npaid;12,50 €;pump;B;25.03.2024\n"
    assert printed(tmp_path, german, "csv") == printed(tmp_path, CLEAN, "csv") == CLEAN


def test_rows_that_are_set_aside_are_told_of_beside_the_output(tmp_path, capsys):
    assert printed(tmp_path, CLEAN + "C,soon,pump,1,paid\n,2024-03-26,pump,1,paid\n", "csv") == CLEAN
    remarks = capsys.readouterr().err
    assert 'Row 4 is set aside as unreadable: column "failure_date": "soon"' in remarks
    assert 'Row 5 is set aside as missing_value: column "unit_id" is empty' in remarks


def test_json_is_one_list_of_rows(tmp_path):
    sheets = {
        "U": [["unit_id", "product"], ["A", "van"]],
        "C": [["unit_id", "failure_date", "cost"], ["A", 45356, 0.1]],
    }
    assert json.loads(printed(tmp_path, workbook(sheets), "json")) == [
        {"kind": "units", "unit_id": "A", "product": "van"},
        {"kind": "claims", "unit_id": "A", "failure_date": "2024-03-05", "cost": 0.1},
    ]
    assert json.loads(printed(tmp_path, "unit_id,product\n", "json")) == []


def test_a_chart_prints_its_returns(tmp_path):
    lines = printed(tmp_path, "Ship Month,Qty,2024-02,2024-03\n2024-01,9,1,2\n", "csv").splitlines()
    assert lines[1] == "2024-01-01,9,2024-02-01,2024-03-01,2024-02-01 2024-03-01,1 2"


def test_the_table_shows_decisions_and_leaves_a_users_text_as_text(tmp_path):
    shown = printed(tmp_path, "VIN;Repair Date;[/bold]\nA;25/03/2024;[red]\x1b]x\n", "table")
    assert all(part in shown for part in ("claims", "semicolon", "day first", "Repair Date", "[/bold]", "[red]"))
    assert "\x1b" not in shown
