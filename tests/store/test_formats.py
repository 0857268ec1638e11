"""A store that any release wrote opens, whole."""

import hashlib
import shutil

import pytest
import zstandard

from claimcurve.errors import ClaimcurveError
from claimcurve.store import migrating
from claimcurve.store.forgetting import forget
from claimcurve.store.manifest import load_manifest
from claimcurve.store.workspace import STORE_FORMAT, Workspace
from tests.bench import refresh_locally
from tests.orchestration.fleet import ask
from tests.paths import ROOT

UPLOADS = [
    ("claims.csv", 1, "replaced"),
    ("claims.csv", 2, "loaded"),
    ("dealers/north.csv", 1, "loaded"),
    ("notes.csv", 1, "refused"),
    ("units.csv", 1, "loaded"),
]


def written_in(number, folder):
    return Workspace.at(shutil.copytree(ROOT / f"tests/fixtures/store-format-{number}", folder / "fleet"))


def stored_checksums(workspace):
    """Of each file's content, by its name."""
    found = {}
    for path in workspace.uploads.iterdir():
        with zstandard.open(path) as file:
            found[path.name] = hashlib.sha256(file.read()).hexdigest()
    return found


def assert_current(workspace):
    assert workspace.format == STORE_FORMAT
    assert stored_checksums(workspace) == {f"{each.sha256}.zst": each.sha256 for each in load_manifest(workspace)}


@pytest.mark.parametrize("number", range(1, STORE_FORMAT + 1))
def test_a_store_of_each_format_gives_its_results(tmp_path, number):
    workspace = written_in(number, tmp_path)
    before = load_manifest(workspace)
    refresh_locally(workspace.root, report=False)
    assert_current(workspace)
    assert load_manifest(workspace) == before
    assert ask(workspace, "select source_file, version, status from uploads order by all") == UPLOADS
    # Four units, and claims of 120, 40 and 200; a fourth claim names no known unit.
    last = "select mcf, cost_mcf from mcf_by_age where failure_mode = '(all)' order by age desc limit 1"
    assert ask(workspace, last) == [pytest.approx((3 / 4, 360 / 4))]
    assert ask(workspace, "select count(*) from runs") == [(3,)]


@pytest.mark.parametrize("step", ["keep_packed", "save_manifest"])
def test_a_migration_that_is_cut_short_leaves_the_old_store_and_goes_on_later(tmp_path, monkeypatch, step):
    workspace = written_in(1, tmp_path)
    before = {path: path.read_bytes() for path in (workspace.manifest_file, *workspace.uploads.iterdir())}

    def fail(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, workspace.turn():
        patch.setattr(migrating, step, fail)
        with pytest.raises(OSError, match="No space"):
            migrating.migrate(workspace)
    assert {path: path.read_bytes() for path in before} == before
    with workspace.turn():
        migrating.migrate(workspace)
    assert_current(workspace)


def test_forgetting_migrates_first_so_that_no_bytes_stay_behind(tmp_path):
    workspace = written_in(1, tmp_path)
    forget(workspace, "notes.csv")
    assert_current(workspace)
    assert len(load_manifest(workspace)) == 4


def test_an_upload_that_was_damaged_before_is_named_and_comes_back_from_an_old_backup(tmp_path):
    workspace = written_in(1, tmp_path)
    [plain] = [workspace.uploads / each.sha256 for each in load_manifest(workspace) if each.name == "units.csv"]
    backup = plain.read_bytes()
    plain.write_text("rot")
    with pytest.raises(ClaimcurveError, match=r"units.csv \(version 1\) is damaged"):
        refresh_locally(workspace.root, report=False)
    plain.write_bytes(backup)
    with workspace.turn():
        migrating.migrate(workspace)
    assert_current(workspace)
