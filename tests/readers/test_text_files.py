import gzip

import pytest

from tests.readers.support import claims_with, column, read, refusal, unreadable_rows

HEADER = "unit_id,failure_date,failure_mode,cost\n"
FIRST, SECOND = "007,2024-03-05,pompe à eau,10.5\n", "B,2024-03-25,seal,20\n"
CLEAN = HEADER + FIRST + SECOND


def values(table):
    return table.rows.drop("source_row").rows()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", " | ", "~")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", ",,,\r\n", "\n\n")),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.replace("à", "a\u0300").replace("007", '="007"').replace("pompe ", "pompe\u00a0"),
        CLEAN.replace("pompe à eau", ' "pompe à eau" '),
        HEADER + (FIRST + SECOND).replace("\n", ",\n"),
        HEADER.replace("\n", ",\n") + FIRST + SECOND,
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        "VIN:,all,Model:,X200\n" + CLEAN,
        "sep=,\n" + CLEAN,
        'Claims, "all" dealers; 2024\nProduct:,X200\n\n' + CLEAN,
        "Unit,Failure,Failure,\nID,Date,Mode,Cost\n" + FIRST + SECOND,
        HEADER + ",yyyy-mm-dd,,-\n" + FIRST + SECOND,
        "Report, page 1\n" + HEADER + FIRST + "\x0cReport, page 2\n" + HEADER.upper() + SECOND,
        HEADER + FIRST + "\ufeff" + HEADER + SECOND,
        HEADER + FIRST + "007 Total,,,10.5\n" + SECOND + "Subtotal,,,20\nGrand Total:,2 claims,,30.5\n",
        CLEAN + ",,Total,30.5\nAverage,,,15.25\n",
        CLEAN + ",,,30.5\n",
        CLEAN + "\n(2 rows affected)\nGenerated on 2024-04-01\n*** End of report ***\n",
        "| " + CLEAN.replace(",", " | ").replace("\n", " |\n| ").replace("| 007", "|---|---|---|---|\n| 007")[:-2],
    ],
)
def test_dialects_of_the_same_table(content):
    table = read(content)
    assert values(table) == values(read(CLEAN))
    assert not table.warnings
    assert len(table.cells) == 2


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    table = read('"A title\nof two lines"\n\n' + HEADER + 'A,2024-03-05,"two\nlines",1\n\n' + SECOND)
    assert column(table, "source_row") == [4, 6]
    assert column(table, "failure_mode")[0] == "two\nlines"


def test_r_writes_spaces_and_row_names():
    table = read('"id" "time" "status"\n"1" "a" 5 1\n"2" "a" 9 0\n"3" "b" 7 0\n', "events.txt")
    assert column(table, "age") == [5, 9, 7]
    assert column(table, "unit_id") == ["a", "a", "b"]


@pytest.mark.parametrize("mode", ['3" pipe', '"big" pump', '"open', '"'])
def test_a_stray_quote_is_text_and_swallows_no_row(mode):
    table = read(HEADER + f"A,2024-03-05,{mode},1\n" + SECOND + 'C,2024-03-26,"seal, ""front""",3\n')
    assert column(table, "failure_mode") == [mode, "seal", 'seal, "front"']


def test_two_stray_quotes_around_rows_get_a_warning():
    assert "row 2" in read(HEADER + 'A,2024-03-05,"pump,1\n' + SECOND + 'C,2024-03-26,pipe 3",3\n').warnings[0]


@pytest.mark.parametrize("end", ["\n", ",\n"])
def test_a_row_with_too_many_cells_keeps_what_is_safe(end):
    rows = ["C,2024-03-26,seal, front,3", "D,2024-03-27,seal,1,299.99"]
    table = read((CLEAN + SECOND + "\n".join(rows) + "\n").replace("\n", end))
    assert unreadable_rows(table) == [5, 6]
    assert column(table, "unit_id")[3:] == ["C", "D"]
    assert column(table, "failure_mode")[3:] == [None, None]
    assert column(table, "cost")[3:] == [3, None]
    assert [",".join(row).rstrip(",") for row in table.cells.rows()[3:]] == rows


def test_a_file_that_ends_before_the_cost_of_its_last_row_gives_that_none():
    table = read(
        "unit_id,failure_date,usage,cost,status\nA,2024-03-05,9,5,paid\nA,2024-03-06,9,6,paid\nB,2024-03-07,5002"
    )
    assert (unreadable_rows(table), column(table, "cost")) == ([4], [5, 6, None])


def test_a_shift_behind_an_empty_last_cell_is_seen():
    table = read("unit_id,failure_date,cost,usage\nA,2024-03-05,5,\nA,2024-03-06,6,\nB,2024-03-07,1,299.99,\n")
    assert unreadable_rows(table) == [4]


def test_short_rows_are_whole_only_where_the_file_omits_empty_ends():
    assert unreadable_rows(read(CLEAN + "C,2024-03-26,seal\n")) == []
    assert unreadable_rows(read(CLEAN + "C,2024-03-26,seal,\nD,2024-03-27,12.5\n")) == [5]
    assert unreadable_rows(read(CLEAN + "C,2024-03-2")) == [4]


def test_a_total_that_disagrees_is_a_warning():
    (warning,) = read(CLEAN + "Total,,,40\n").warnings
    assert all(part in warning for part in ("row 4", "40.00", "30.50"))


@pytest.mark.parametrize("row", ["C,,Total loss,5", "C1,,Total,5", "C1,,,", ",,pump,5", "Total-7,2024-03-26,pump,5"])
def test_a_claim_is_never_taken_for_a_total_or_a_title(row):
    assert column(read(CLEAN + row + "\n"), "source_row") == [2, 3, 4]


def test_unsold_units_stay_and_totals_go():
    table = read("unit_id,in_service_date\nA,2024-01-01\nB,\nSUM-1,\nTotal 3 units,\nTotal,3\n")
    assert column(table, "unit_id") == ["A", "B", "SUM-1"]


@pytest.mark.parametrize("header", ["unit_id,failure_date,usage,cost", "VIN,Sale Date"])
def test_a_second_table_is_refused(header):
    assert "Row 3" in refusal(f"unit_id,failure_date,cost,usage\nA,2024-01-01,1,2\n{header}\nB,2023-01-01\n")


def test_values_under_no_header_get_a_warning():
    assert "Column 4" in read("unit_id,failure_date,cost,\nA,2024-01-01,12,50\n").warnings[0]


def test_ids_are_text_unless_all_were_written_as_floats():
    assert column(read("unit_id,product\n870.0,van\n871.0,van\n"), "unit_id") == ["870", "871"]
    assert column(read("unit_id,product\n870.0,van\n0870,van\n"), "unit_id") == ["870.0", "0870"]


def test_placeholders_in_text():
    table = read(claims_with("failure_mode\tregion", ["N/A\tNA", " null \tNULL", "Nanny\t-"]))
    assert column(table, "failure_mode") == [None, None, "Nanny"]
    assert column(table, "x_region") == ["NA", None, "-"]


def test_a_status_is_not_hidden_by_its_spelling():
    assert column(read(claims_with("status", ["Rejected.", "ｖｏｉｄ"])), "status") == ["Rejected", "void"]


def test_an_id_that_a_spreadsheet_rounded_is_set_aside():
    assert unreadable_rows(read(CLEAN + "3.56938E+14,2024-03-26,seal,1\n")) == [4]


def test_other_encodings():
    russian = claims_with("failure_mode", ["замена водяного насоса", "течь масла из двигателя"])
    table = read(russian.encode("cp1251"))
    assert column(table, "failure_mode")[0] == "замена водяного насоса"
    assert "encoding" in table.warnings[0]
    polish = claims_with("failure_mode", ["łożysko"]).encode("cp1250")
    assert column(read(polish, encoding="windows-1250"), "failure_mode") == ["łożysko"]
    assert "encoding" in refusal(polish, encoding="klingon")
    assert "may mix encodings" in read(CLEAN.encode() + FIRST.encode("cp1252")).warnings[0]


@pytest.mark.parametrize(
    ("mode", "encoding"),
    [
        *((mode, "cp1252") for mode in ("Dichtung für Tür", "São", "µm", "n°5 – Zürich", "€ 12", "Größe", "ñ")),
        *(("насос", "cp1251"), ("течь масла", "cp1251"), ("エンジン異音", "cp932"), ("배터리 충전 불량", "cp949")),
        *(("é;–€°Ä", name) for name in ("utf-8", "utf-16-le", "utf-16-be")),
    ],
)
@pytest.mark.parametrize("plain_rows", [0, 5000])
def test_one_word_shows_the_encoding_wherever_it_stands(mode, encoding, plain_rows):
    table = read(claims_with("failure_mode", [*["seal"] * plain_rows, mode]).encode(encoding))
    assert column(table, "failure_mode")[-1] == mode
    assert len(table.warnings) == (encoding in ("cp1251", "cp932", "cp949"))


@pytest.mark.parametrize("content", [HEADER, HEADER.strip(), HEADER + "\n\n", HEADER + ",,,\n"])
def test_a_header_alone_is_an_empty_table(content):
    table = read(content)
    assert table.rows.schema == read(CLEAN).rows.schema
    assert table.rows.is_empty()


def test_over_half_of_the_rows_must_be_usable():
    bad = "C,never,seal,1\n,2024-03-26,seal,1\n"
    assert len(read(CLEAN + bad).rows) == 4
    assert "Over half of its rows (3 of 5)" in refusal(CLEAN + bad + "D,,seal,1\n")


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "a.csv", "empty"),
        (CLEAN, "a.pdf", "extension"),
        (bytes(range(256)) * 4, "a.csv", "not text"),
        ("<html><table></table></html>", "a.xls", "web page"),
        (CLEAN.encode("utf-16")[:-1], "a.csv", "cut short"),
    ],
)
def test_what_is_no_table_is_refused_with_its_cause(content, name, cause):
    assert cause in refusal(content, name)
