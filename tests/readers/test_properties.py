"""Random tables in random dialects read back the same, and mangled bytes never give a traceback."""

import contextlib
import csv
import gzip
import io
import json
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimcurve.errors import RefusedFileError
from claimcurve.readers.typed import FIELD_TYPES
from tests.readers.support import read, read_all, workbook

pytestmark = pytest.mark.slow

FIELDS = ["unit_id", "failure_date", "failure_mode", "cost"]
HEADERS = [FIELDS, ["Serial Number", "Repair Date", "Fault Code", "Total Cost"], ["VIN", "FAIL_DT", "Mode", "COST"]]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%m/%d/%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "serial"]
MARKS = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u00a0", ",")]
NEGATIVES = ["-{}", "({})", "{}-"]

claim = st.tuples(
    st.text("0123456789ABX", min_size=1, max_size=8),
    st.dates(date(1990, 1, 1), date(2030, 12, 31)),
    st.text("abcé ,;|\t\"'\n-.1", max_size=10).map(lambda text: f"m{text}z"),
    st.integers(-(10**9), 10**9).map(lambda cents: Decimal(cents).scaleb(-2)),
)
claims = st.lists(claim, min_size=1, max_size=8)


@st.composite
def written_rows(draw, rows):
    """The rows as text, below a header, with the columns in any order and the titles and footers of a report."""
    pattern, negative = draw(st.sampled_from(DATES)), draw(st.sampled_from(NEGATIVES))
    thousands, decimal = draw(st.sampled_from(MARKS))
    sign = draw(st.sampled_from(["{}", "€{}", "{} EUR"]))

    def money(amount):
        text = sign.format(f"{abs(amount):,.2f}".translate({ord(","): thousands, ord("."): decimal}))
        return negative.format(text) if amount < 0 else text

    def day(when):
        return str((when - date(1899, 12, 30)).days) if pattern == "serial" else when.strftime(pattern)

    header = draw(st.sampled_from(HEADERS))
    body = [[unit, day(when), mode, money(cost)] for unit, when, mode, cost in rows]
    for extra in draw(st.lists(st.sampled_from([header, [""] * 4]), max_size=2)):
        body.insert(draw(st.integers(0, len(body))), extra)
    if draw(st.booleans()):
        body.append(["Total", "", "", money(sum(row[3] for row in rows))])
    order = draw(st.permutations(range(4)))
    titles = draw(st.sampled_from([[], [["Warranty claims, 2024"], []]]))
    return titles + [[row[i] for i in order] for row in [header, *body]], pattern


@st.composite
def text_file(draw, rows):
    stream, trailing = io.StringIO(), draw(st.sampled_from([[], [""]]))
    csv.writer(
        stream,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(row + trailing for row in rows)
    content = stream.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return gzip.compress(content, mtime=0) if draw(st.booleans()) else content


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(claims, st.data())
def test_a_table_reads_back_the_same_or_is_refused_for_its_date_order(rows, data):
    written, pattern = data.draw(written_rows(rows))
    content = workbook({"Claims": written}) if data.draw(st.integers(0, 5)) == 5 else data.draw(text_file(written))
    try:
        table = read(content)
    except RefusedFileError as refusal:
        assert "date_order" in str(refusal)
        assert pattern == "%m/%d/%y" or (pattern[:3] in ("%d/", "%m/", "%d.") and all(r[1].day <= 12 for r in rows))
        table = read(content, date_order="mdy" if pattern.startswith("%m") else "dmy")
    assert table.rows.select(FIELDS).rows() == rows
    assert table.rows["unreadable"].count() == 0


def samples():
    frame = pl.DataFrame(
        {
            "unit_id": [f"U{n}" for n in range(12)],
            "failure_date": [date(2024, 3, n + 10) for n in range(12)],
            "failure_mode": ["pump", 'seal, "front"', "pompe à eau"] * 4,
            "cost": [1299.99, 12.5, -3.0] * 4,
        }
    )
    parquet = io.BytesIO()
    frame.write_parquet(parquet, compression="uncompressed")
    texts = [
        frame.write_csv(),
        frame.write_csv(separator=";", decimal_comma=True, date_format="%d.%m.%y") + "Total;;;5\n",
        "Ship Month,Qty,Feb 2024,Mar 2024\nJan 2024,100,3,0\nFeb 2024,200,,6\n",
        "id,time,Censor,cost\na,3,0,$5\na,5,0,$6\na,9,1,\nb,7,1,\n",
        "unit_id,in_service_date,age_limit,updated_at\n" + "A,2024-01-01,36 months,3/25/2024 4:30 PM\n" * 3,
        "\n".join(json.dumps(row, default=str) for row in frame.to_dicts()),
    ]
    packed = [gzip.compress(texts[0].encode(), mtime=0), parquet.getvalue(), workbook({"A": [FIELDS, *frame.rows()]})]
    return [text.encode() for text in texts], packed


TEXTS, PACKED = samples()
patches = st.one_of(st.binary(max_size=4), st.sampled_from([b'"', b",", b"\n", b"\r", b"\0", b";", b"-", b"9" * 30]))


@st.composite
def mangled(draw, originals):
    content = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        content = content[:start] + draw(patches) + content[start + draw(st.sampled_from([0, 1, 4, 40, 10**6])) :]
    return content


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(mangled(TEXTS))
def test_mangled_text_gives_sound_rows_or_a_refusal_with_its_cause(content):
    try:
        (table,) = read_all(content)
    except RefusedFileError as refusal:
        assert refusal.__cause__ is None
        return
    assert len(table.rows) == len(table.cells)
    assert table.rows["source_row"].is_unique().all()
    assert all(
        dtype == FIELD_TYPES.get(name, pl.String) for name, dtype in table.rows.drop("source_row").schema.items()
    )


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(mangled(PACKED))
def test_mangled_archives_give_rows_or_a_refusal(content):
    with contextlib.suppress(RefusedFileError):
        assert all(len(table.rows) == len(table.cells) for table in read_all(content))
