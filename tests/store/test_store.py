"""The store: what it takes in, and what it survives."""

import pytest
import zstandard

from claimcurve.errors import ClaimcurveError
from claimcurve.store import arrivals
from claimcurve.store.intake import STILL_WRITTEN, take_in, waiting_files
from claimcurve.store.manifest import load_manifest
from tests.bench import refresh_locally
from tests.orchestration.fleet import CLAIM_HEADER, added_claims, ask, claim_row, drop_claim

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("damage", [lambda content: content[: len(content) // 2], lambda content: content[::-1]])
def test_a_damaged_cache_is_rebuilt(workspace, damage):
    for path in workspace.cache.rglob("*"):
        if path.is_file():
            path.write_bytes(damage(path.read_bytes()))
    refresh_locally(workspace.root)
    assert added_claims(workspace) == 0
    assert len(load_manifest(workspace)) == 2


def one_bit_flipped(content):
    return content[:100] + bytes([content[100] ^ 1]) + content[101:]


@pytest.mark.parametrize("damage", [lambda _: b"rot", lambda content: content[:-20], one_bit_flipped])
def test_a_damaged_upload_is_named_and_mended_by_the_same_file(workspace, damage):
    [upload] = [each for each in load_manifest(workspace) if each.name == "claims.csv"]
    original = (workspace.inbox / "claims.csv").rename(workspace.root / "claims.csv")
    workspace.stored(upload.sha256).write_bytes(damage(workspace.stored(upload.sha256).read_bytes()))
    with pytest.raises(ClaimcurveError, match=r"claims.csv \(version 1\) is damaged"):
        refresh_locally(workspace.root, force=True)
    assert added_claims(workspace) == 0
    original.rename(workspace.inbox / "claims.csv")
    refresh_locally(workspace.root, force=True)
    with zstandard.open(workspace.stored(upload.sha256)) as stored:
        assert stored.read() == (workspace.inbox / "claims.csv").read_bytes()


@pytest.mark.parametrize("damage", [lambda path: path.write_text("{"), lambda path: path.unlink()])
def test_a_lost_manifest_stops_the_refresh_and_costs_no_upload(workspace, damage):
    damage(workspace.manifest_file)
    with pytest.raises(ClaimcurveError, match="Restore it from a backup"):
        refresh_locally(workspace.root)
    assert len(list((workspace.store / "uploads").iterdir())) == 2


def test_a_file_that_is_held_open_waits_and_is_not_refused(workspace):
    with (workspace.inbox / "slow.csv").open("w") as file:
        file.write(CLAIM_HEADER + claim_row("first"))
        file.flush()
        assert refresh_locally(workspace.root).exit_status == 0
        assert added_claims(workspace) == 0
        assert ask(workspace, "select count(*) from warnings where source_file = 'slow.csv'") == [(1,)]
        file.write(claim_row("second"))
    refresh_locally(workspace.root)
    assert added_claims(workspace) == 2
    assert len(list((workspace.store / "uploads").iterdir())) == len(load_manifest(workspace)) == 3


def test_a_file_that_grows_in_the_quiet_time_waits_while_the_others_are_taken(workspace, monkeypatch):
    drop_claim(workspace, "whole")
    drop_claim(workspace, "growing")
    growing = workspace.inbox / "growing.csv"
    monkeypatch.setattr(arrivals.time, "sleep", lambda _: growing.write_text(growing.read_text() + claim_row("more")))
    with workspace.turn():
        intake = take_in(workspace, quiet=3)
    assert intake.left == {"growing.csv": STILL_WRITTEN}
    assert [upload.name for upload in load_manifest(workspace)] == ["claims.csv", "units.csv", "whole.csv"]
    assert list(waiting_files(workspace)) == [growing]


def test_a_preview_leaves_the_file_waiting(workspace):
    drop_claim(workspace, "new")
    with workspace.turn():
        assert len(take_in(workspace, preview=True).uploads) == 3
    assert len(load_manifest(workspace)) == 2
    assert list(waiting_files(workspace)) == [workspace.inbox / "new.csv"]
