"""Real database servers and a local S3, on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.bench import TableBench
from tests.orchestration.servers import eventually, free_port
from tests.sources.support import SECRET


@pytest.fixture
def bench(tmp_path):
    bench = TableBench(tmp_path / "fleet")
    bench.drop(units="unit_id,in_service_date\nA,2024-01-01\nB,2024-01-01")
    return bench


@pytest.fixture(scope="session")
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
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")
        try:
            yield port
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture(scope="session")
def mariadb():
    """Likewise, with a database `erp`. The server's own zone is not UTC."""
    import pymysql

    server = shutil.which("mariadbd", path=f"{os.environ['PATH']}:/usr/sbin")
    assert server, "MariaDB is not installed; `make test` installs it"
    port = free_port()

    def answers():
        with (
            suppress(pymysql.OperationalError),
            pymysql.connect(host="127.0.0.1", port=port, user="reader", password=SECRET),
        ):
            return True
        return process.poll() is not None

    with tempfile.TemporaryDirectory() as folder:
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        common += ["--user=root"] * (os.geteuid() == 0)
        subprocess.run(["mariadb-install-db", *common, "--skip-test-db", "--force"], check=True, capture_output=True)
        Path(folder, "first.sql").write_text(
            f"create database erp;\ngrant all on erp.* to reader@'127.0.0.1' identified by '{SECRET}';\n"
        )
        places = [f"--port={port}", "--bind-address=127.0.0.1", f"--socket={folder}/socket", "--skip-name-resolve"]
        options = [f"--init-file={folder}/first.sql", "--default-time-zone=+09:00"]
        with subprocess.Popen([server, *common, *places, *options]) as process:
            try:
                eventually(answers)
                yield port
            finally:
                process.kill()


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """A client of the bucket `feeds`. The environment points every other client at the same server."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    login = {"AWS_ACCESS_KEY_ID": "reader", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_EC2_METADATA_DISABLED": "true"}
    local = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}", "AWS_CONFIG_FILE": str(tmp_path / "aws-config")}
    for name, value in (login | local).items():
        monkeypatch.setenv(name, value)
    server.start()
    try:
        client = boto3.client("s3", "us-east-1")
        client.create_bucket(Bucket="feeds")
        yield client
        for each in client.list_objects_v2(Bucket="feeds").get("Contents", ()):  # its state outlives the server
            client.delete_object(Bucket="feeds", Key=each["Key"])
    finally:
        server.stop()
