"""`[[sources]]`, against real databases and a local S3 server."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from claimcurve.errors import ClaimcurveError
from claimcurve.store.forgetting import forget
from tests.bench import TableBench, refresh_locally
from tests.orchestration.servers import free_port

SECRET = "s3cr/t@pass"
ROWS = "('C1', 'A', '2024-02-01', 1.234), ('C2', 'B', '2024-03-01', 50)"


@pytest.fixture
def bench(tmp_path):
    bench = TableBench(tmp_path / "fleet")
    bench.drop(units="unit_id,in_service_date\nA,2024-01-01\nB,2024-01-01")
    return bench


def source(bench, url, query=None):
    bench.set(
        f'as_of = 2024-06-30\n[[sources]]\nname = "erp"\nurl = "{url}"\n' + (f'query = "{query}"' if query else "")
    )


def holders_of(secret, bench):
    files = [path for path in bench.workspace.root.rglob("*") if path.is_file() and path.suffix != ".toml"]
    return [path.name for path in files if secret.encode() in path.read_bytes()]


def test_a_snapshot_is_an_upload(bench):
    def run(script):
        with closing(sqlite3.connect(bench.workspace.root / "erp.db")) as connection:
            connection.executescript(script)

    run(f"create table c (claim_id, unit_id, failure_date, cost); insert into c values {ROWS}")
    source(bench, "sqlite:///erp.db", "select * from c order by random()")
    bench.refresh()
    assert bench.ask("select source_file, sum(cost)::double from claims group by 1") == [("erp", 51.234)]
    assert not any(bench.refresh().refreshed for _ in range(4))
    run("insert into c values ('C3', 'B', '2024-04-01', 7)")
    bench.refresh()
    assert bench.ask("select version, status from uploads where source_file = 'erp'") == [
        (1, "replaced"),
        (2, "loaded"),
    ]

    source(bench, "sqlite:///erp.db", "delete from c returning *")
    outcome = bench.refresh()
    assert "readonly" in outcome.failures[0] and "stays in force" in outcome.failures[0]
    assert bench.ask("select count(*), (select last(status) from runs) from claims") == [(3, "degraded")]
    with pytest.raises(ClaimcurveError, match="strict"):
        refresh_locally(bench.workspace.root, strict=True)
    bench.set("as_of = 2024-06-30")
    forget(bench.workspace, "erp")
    bench.refresh()
    assert bench.ask("select count(*) from claims") == [(0,)]


@pytest.fixture(scope="module")
def postgresql():
    """The port of a server whose user `reader` has the password SECRET."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *map(Path, filter(None, [shutil.which("initdb")]))]
    assert found, "PostgreSQL is not installed; `make test` installs it"
    owner, port = "nobody" if os.geteuid() == 0 else None, free_port()  # it will not run as root
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            subprocess.run([found[0].with_name(program), "-D", "data", *arguments], cwd=folder, user=owner, check=True)

        Path(folder, "password").write_text(SECRET)
        if owner:
            shutil.chown(folder, owner)
        run("initdb", "-U", "reader", "--pwfile", "password", "-A", "scram-sha-256", "-E", "UTF8", "--no-sync")
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''", "start")
        try:
            yield port
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def test_postgresql(bench, postgresql, monkeypatch, caplog):
    import psycopg

    with psycopg.connect(host="127.0.0.1", port=postgresql, user="reader", password=SECRET, dbname="postgres") as db:
        db.execute("create table c (claim_id text, unit_id text, failure_date timestamptz, cost numeric)")
        db.execute(f"insert into c values {ROWS}; create sequence s")
        db.execute("insert into c select n, 'A', '2024-03-24 20:00+00', 1 from generate_series(1, 25000) n")
    url = f"postgresql://reader:${{ERP_PASSWORD}}@127.0.0.1:{postgresql}/postgres"
    monkeypatch.setenv("ERP_PASSWORD", SECRET)
    monkeypatch.setenv("PGTZ", "Asia/Kolkata")
    source(bench, url, "select * from c where claim_id like '%';")
    assert not bench.refresh().degraded
    assert bench.ask("select count(*), sum(cost)::double, max(failure_date)::text from claims") == [
        (25002, 25051.234, "2024-03-25")
    ]
    source(bench, url, "select nextval('s')")
    assert "read-only transaction" in bench.refresh().failures[0]
    for wrong in (f"reader:wrong-{SECRET}@127.0.0.1:{postgresql}/postgres", f"reader:s3cr%zz@127.0.0.1:{postgresql}"):
        source(bench, f"postgresql://{wrong}".replace("/t@pass", ""), "select 1")
        assert "s3cr" not in bench.refresh().failures[0] + caplog.text + str(bench.ask("from settings"))
        assert holders_of("s3cr", bench) == []


def test_s3(bench, monkeypatch):
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    login = {"AWS_ACCESS_KEY_ID": "reader", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_DEFAULT_REGION": "us-east-1"}
    local = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }
    for name, value in (login | local).items():
        monkeypatch.setenv(name, value)
    server.start()
    try:
        client = boto3.client("s3")
        client.create_bucket(Bucket="feeds")
        for key, unit in {"claims/jan.csv": "A", "claims/feb.csv": "B", "other.csv": "C"}.items():
            client.put_object(Bucket="feeds", Key=key, Body=f"unit_id,failure_date\n{unit},2024-02-01\n")
        for url in ("claims/jan.csv", "claims/*.csv", "claims/"):
            source(bench, f"s3://feeds/{url}")
            assert not bench.refresh().degraded
        assert bench.ask("select source_file, max(version) from uploads group by 1 order by 1") == [
            *(("erp/feb.csv", 1), ("erp/jan.csv", 1), ("units.csv", 1))
        ]
        source(bench, "s3://feeds/gone.csv")
        assert "no object" in bench.refresh().failures[0]
    finally:
        server.stop()
    assert bench.ask("select count(*) from claims") == [(2,)]
    assert holders_of(SECRET, bench) == []
    assert len(forget(bench.workspace, "erp")) == 2
