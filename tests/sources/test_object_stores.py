"""`[[sources]]`, against a local S3 server."""

import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from claimcurve.sources.object_stores import fits
from claimcurve.store.forgetting import forget
from tests.sources.support import SECRET, holders_of, snapshots, source


def put(bucket, key, unit="A", **options):
    bucket.put_object(Bucket="feeds", Key=key, Body=f"unit_id,failure_date\n{unit},2024-02-01\n", **options)


@pytest.mark.parametrize(
    ("pattern", "fitting"),
    [("c/*.csv", "c/a.csv"), ("c/**/*.csv", "c/a.csv c/old/a.csv"), ("*/*/a*", "c/old/a.csv"), ("**/[b]*", "b c/b")],
)
def test_a_pattern_is_matched_by_segment(pattern, fitting):
    keys = ["b", "c/a.csv", "c/b", "c/old/a.csv"]
    assert [key for key in keys if fits(pattern.split("/"), key.split("/"))] == fitting.split()


def test_an_object_a_pattern_and_a_folder(bench, bucket):
    for key in ("claims/jan.csv", "claims/old/jan.csv", "claims/_SUCCESS", "claims-2/feb.csv"):
        put(bucket, key)
    assert [*snapshots(bench, "s3://feeds/claims/jan.csv").taken] == ["erp/jan.csv"]
    assert [*snapshots(bench, "s3://feeds/claims/*").taken] == ["erp/jan.csv"]
    assert [*snapshots(bench, "s3://feeds/claims").taken] == ["erp/jan.csv", "erp/old/jan.csv"]
    assert "no object" in snapshots(bench, "s3://feeds/gone.csv").down["erp"]


def test_objects_that_cannot_be_read_or_have_left(bench, bucket):
    def units():
        return bench.ask("select string_agg(unit_id, '' order by unit_id) from claims")[0][0]

    put(bucket, "jan.csv", "A")
    put(bucket, "feb.csv", "B")
    put(bucket, "cold.csv", StorageClass="GLACIER")
    source(bench, "s3://feeds/*.csv")
    assert ([*bench.refresh().refused], units()) == (["erp/cold.csv"], "AB")
    for key in ("cold.csv", "feb.csv"):
        bucket.delete_object(Bucket="feeds", Key=key)
    bench.refresh()
    assert units() == "AB" and 'claimcurve forget "erp/feb.csv"' in bench.warnings()

    source(bench, "s3://feeds/*.csv", mirror=True)
    bench.refresh()
    assert (units(), bench.refresh().refreshed, "forget" in bench.warnings()) == ("A", False, False)
    put(bucket, "feb.csv", "B")
    bench.refresh()
    statuses = bench.ask("select list(status order by version) from uploads where source_file = 'erp/feb.csv'")
    assert (units(), statuses) == ("AB", [(["replaced", "removed", "loaded"],)])
    assert holders_of(SECRET, bench) == []
    assert len(forget(bench.workspace, "erp")) == 4


def test_the_proxy_and_the_region_of_the_aws_config_are_heeded(bench, bucket, monkeypatch):
    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.path, self.headers["Authorization"]))
            self.send_error(403)

    seen, proxy = [], ThreadingHTTPServer(("127.0.0.1", 0), Proxy)
    threading.Thread(target=proxy.serve_forever, daemon=True).start()
    (bench.workspace.root.parent / "aws-config").write_text("[default]\nregion = eu-north-1\n")
    with proxy, monkeypatch.context() as patched:
        patched.setenv("http_proxy", f"http://127.0.0.1:{proxy.server_port}")
        assert "403" in snapshots(bench, "s3://feeds/*.csv").down["erp"]
        proxy.shutdown()
    assert seen[0][0].startswith(os.environ["AWS_ENDPOINT_URL"]) and "/eu-north-1/" in seen[0][1]


def test_a_store_that_says_nothing_is_given_up(bench, bucket):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"s3://feeds/*?endpoint=127.0.0.1:{silent.getsockname()[1]}&scheme=http"
        assert "`connect_timeout`" in snapshots(bench, url, connect_timeout=1).down["erp"]
