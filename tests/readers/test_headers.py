import pytest

from claimcurve.readers.names import is_passed_over
from tests.readers.support import claims_with, column, read, read_all, refusal


def fields_of(header, **rule):
    table = read(header + "\n", **rule)
    by_header = {written: name for name, written in table.headers.items()}
    return table.kind, " ".join(by_header[written] for written in header.split(","))


@pytest.mark.parametrize(
    ("header", "kind", "fields"),
    [
        ("UNIT ID,In-Service Date", "units", "unit_id in_service_date"),
        ("VIN,Model,Build Date,Date of Sale,Plant", "units", "unit_id product production_date in_service_date x_plant"),
        ("unit_id,Plant", "units", "unit_id x_plant"),
        ("S/N,Product Name", "units", "unit_id product"),
        ("Serial #,Sold On,Qty,Cost", "units", "unit_id in_service_date x_qty x_cost"),
        ("Seriennummer,Schadensdatum,Kosten,Währung", "claims", "unit_id failure_date cost currency"),
        ("N° de série,Date de panne,Coût", "claims", "unit_id failure_date cost"),
        (
            "ClaimNo,SERIALNUMBER,REPAIR_DT,Claim Date,Odometer",
            "claims",
            "claim_id unit_id failure_date report_date usage",
        ),
        ("Serial No.,Claim Date,Claim Amt", "claims", "unit_id failure_date cost"),
        ("unit,date,mode,cost", "claims", "unit_id failure_date failure_mode cost"),
        ("unit_id,failure_date,quantity,product", "claims", "unit_id failure_date x_quantity x_product"),
        ("unit_id,failure_date,age,status", "claims", "unit_id failure_date x_age status"),
        ("Asset ID,Date,Odometer (km)", "usage", "unit_id reading_date usage"),
        ("Machine,Reading Date,Hours", "usage", "unit_id reading_date usage"),
        ("Model,Ship Month,Units Shipped", "units", "product in_service_date quantity"),
        ("Sale Month,Return Month,Returns", "claims", "in_service_date failure_date quantity"),
        ("System,Hours,Status,Freq", "events", "unit_id age event quantity"),
        ("age,event,Miles", "events", "age event usage"),
    ],
)
def test_headers_give_the_kind_and_the_fields(header, kind, fields):
    assert fields_of(header) == (kind, fields)


@pytest.mark.parametrize(
    "header",
    [
        "dish,calories",
        "unit_id",
        "unit_id,date",
        "unit_id,odometer",
        "unit_id,Model,When\nA,van,2024-03-05",
        "unit_id,Model,Date",
        "claim_id,unit_id,product,When",
        "unit_id,in_service_date,failure_mode,When",
        "Ship Month,Month of the return,Quantity",
    ],
)
def test_what_might_be_another_kind_is_refused(header):
    assert "kind" in refusal(header + "\n")


@pytest.mark.parametrize(
    ("header", "field"),
    [("Description", "failure_mode"), ("Parts Amount", "cost"), ("Cost (k$)", "cost"), ("Hours", "usage")],
)
def test_a_header_that_only_resembles_a_field_is_pointed_out_and_not_taken(header, field):
    table = read(claims_with(header, ["1"]))
    assert field not in table.rows.columns
    assert header in table.warnings[0]
    assert not read(claims_with(header, ["1"]), columns={field: []}).warnings


def test_a_doubtful_header_is_taken_with_a_warning():
    table = read(claims_with("Amount", ["1"]))
    assert column(table, "cost") == [1]
    assert '"Amount" is read as cost' in table.warnings[0]
    assert not read(claims_with("Amount", ["1"]), columns={"cost": "amount"}).warnings


@pytest.mark.parametrize("pair", [("Total Cost", "Claim Amount"), ("cost", "cost"), ("Cost (EUR)", "Cost (USD)")])
def test_equal_candidates_are_named_and_refused(pair):
    message = refusal(claims_with("\t".join(pair), ["1\t2"]))
    assert all(part in message for part in (*pair, "columns"))


def test_the_exact_name_wins_and_its_rival_is_named():
    table = read(claims_with("Total Cost\tcost", ["1\t2"]))
    assert (column(table, "cost"), column(table, "x_total_cost")) == ([2], ["1"])
    assert "Total Cost" in table.warnings[0]


def test_a_vague_date_is_not_preferred_silently_to_an_unknown_one():
    assert "Date noticed" in read("VIN,Claim Date,Date noticed\nA,2024-03-05,2024-03-01\n").warnings[0]


def test_mapped_columns_join_their_filled_cells():
    columns = {"unit_id": ["System", "Node"], "failure_date": ["Y", "M", "D"], "failure_mode": ["Hard", "Soft"]}
    table = read("System,Node,Y,M,D,Hard,Soft\n18,07,2024,3,5,,Kernel\n", columns=columns)
    assert table.rows.drop("source_row", "unreadable").cast(str).row(0) == ("18-07", "2024-03-05", "Kernel")


def test_later_entries_win_key_by_key():
    rules = [
        {"columns": {"unit_id": "a", "failure_date": "a"}, "date_order": "mdy"},
        {"columns": {"failure_date": "b"}},
    ]
    (table,) = read_all("a,b\nA,03/04/2024\n", rules=rules)
    assert column(table, "failure_date") == ["2024-03-04"]


def test_mistakes_in_columns_name_the_nearest():
    assert 'Did you mean "failure_date"' in refusal("a,b\n", columns={"failure_dat": "a"})
    assert 'Did you mean "Repaired"' in refusal("unit_id,Repaired\n", columns={"failure_date": "Repared"})
    assert "lacks reading_date" in refusal("unit_id,usage\n", kind="usage")


def test_further_columns_get_names_of_their_own():
    table = read("unit_id,product,Plant Name,plant-name,Größe,^.*$,*,x_line,\nA,p,1,2,3,4,5,6,\n")
    assert table.rows.columns[4:] == ["x_plant_name", "x_plant_name_2", "x_größe", "x_column", "x_column_2", "x_line"]
    assert table.rows.row(0)[4:] == tuple("123456")


def test_an_id_column_filled_on_no_row_makes_a_counted_file():
    units = read("unit_id,in_service_date,quantity\n,2024-01-01,50\n")
    assert units.rows.columns[2:] == ["in_service_date", "quantity"]
    claims = read("Serial,in_service_date,failure_date,quantity\nN/A,2024-01-01,2024-02-01,3\n")
    assert claims.rows.columns[2:] == ["in_service_date", "failure_date", "quantity"]


@pytest.mark.parametrize(
    "name",
    [
        ".DS_Store",
        "a/.git/x.csv",
        "~$claims.xlsx",
        "d/.~lock.c.csv#",
        "c.csv.crdownload",
        "c.CSV.part",
        "c.csv~",
        "Thumbs.db",
    ],
)
def test_leftovers_are_passed_over(name):
    assert is_passed_over(name)


@pytest.mark.parametrize("name", ["claims.csv", "a.b/claims #2.csv.gz", "parts.xlsx", "notes.pdf"])
def test_other_files_are_uploads(name):
    assert not is_passed_over(name)
