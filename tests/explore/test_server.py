import json
import shlex
import subprocess
import sys
import tomllib

import polars as pl
import psutil
import pytest
from typer.testing import CliRunner

from claimcurve.cli import app
from claimcurve.settings.loading import settings_from
from tests.explore.conftest import HOSTILE
from tests.orchestration.servers import client

pytestmark = pytest.mark.slow


@pytest.fixture
def ask(served):
    base, _, token = served[2].partition("?token=")

    def asked(name, **question):
        return client().get(
            f"{base}api/{name}", params={"question": json.dumps(question)}, headers={"Authorization": f"token {token}"}
        )

    return asked


def test_it_answers_only_on_loopback_to_its_own_name_and_token(served):
    _, process, address = served
    base, _, token = address.partition("?token=")
    sockets = psutil.Process(process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    for path in ("", "api/fields", "api/version", "api/claims.csv", "?token=", f"?token={token[:-1]}é", "docs"):
        assert client().get(base + path).status_code == 403
    assert client().get(address, headers={"Host": "fleet.example"}).status_code == 400
    opened = client().get(address)
    client().cookies.clear()
    assert opened.headers["location"] == "/" and "httponly" in opened.headers["set-cookie"].lower()


def test_every_column_can_be_filtered_and_split_by(ask, results):
    fields = ask("fields").json()
    assert {"market", "dealer", "claims.dealer", "note", "part_supplier", "order", "production_year"} <= {
        each["name"] for each in fields
    }
    for field in fields:
        found = ask("values", column=field["name"]).json()
        picked = {"values": [found["values"][0]["value"]]} if "values" in found else {"from": found["least"]}
        answer = ask("answer", filters=[{"column": field["name"], **picked}], split=field["name"], at=[3]).json()
        if "values" in found:
            assert answer["totals"][field["side"]] == found["values"][0]["count"], field["name"]
        assert "rows" in answer["split"], field["name"]


def test_a_filter_is_data_and_its_segment_and_command_ask_the_same(ask, fleet, results):
    filters = [
        {"column": "order", "values": [HOSTILE]},
        {"column": "market", "values": ["DE", None], "but": True},
        {"column": "weight", "from": "95", "to": 700},
        {"column": "note", "has": "LEAKS"},
        {"column": "product", "values": ["van"]},
    ]
    answer = ask("answer", filters=filters, split="system").json()
    units = results["units"].filter(
        pl.col("x_market") != "DE", pl.col("x_weight").cast(int).is_between(95, 700), x_order=HOSTILE, product="van"
    )
    claims = results["claims"].join(units, "unit_id", "semi").filter(pl.col("x_note").str.contains("leaks"))
    assert (answer["totals"]["units"], answer["totals"]["claims"]) == (len(units), len(claims))
    [segment] = settings_from(tomllib.loads(answer["segment"]), "pasted").segments
    assert len(results.slice(segment.units, segment.claims, product=segment.product)["claims"]) == len(claims) > 5
    printed = CliRunner().invoke(app, [*shlex.split(answer["split"]["command"])[1:], fleet, "--format", "json"]).stdout
    rows = [row for row in json.loads(printed) if row["system"] == "hydraulics"]
    assert rows == [row for row in answer["split"]["rows"] if row["system"] == "hydraulics"]


@pytest.mark.parametrize(
    ("question", "says"),
    [
        ({"filters": [{"column": "1=1 OR market", "values": ["x"]}]}, "have a column"),
        ({"filters": [{"column": "cost", "from": "0 OR true"}]}, "no value that cost can have"),
        ({"filters": [{"column": "sale_month", "values": ["2024' OR '"]}]}, "no value that"),
        ({"filters": [{"column": "market", "values": ["DE' OR '1'='1"]}]}, "no unit"),
        ({"filters": [{"column": "market"}]}, "no values, no text and no range"),
        ({"filters": "market = 'DE'"}, "cannot be read"),
        ({"units": "market = 'DE'"}, "cannot be read"),
        ({"at": ["soon"]}, "whole numbers"),
    ],
    ids=lambda each: str(each)[:50],
)
def test_what_is_no_filter_is_refused(ask, question, says):
    answer = ask("answer", **question)
    assert answer.status_code == 400 and says in answer.text


def test_it_loads_no_pipeline():
    program = "import sys, claimcurve.explore.serving; print({'prefect', 'great_expectations'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
