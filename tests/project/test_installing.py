"""The package as users get it, away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.paths import ROOT


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the files as they are now, committed or not."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is no git checkout")
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), (*author, "commit", "--message", "All files")):
        run("git", *step, cwd=copy)
    return copy


def wheel_by_way_of_an_sdist(repository, folder):
    run(sys.executable, "-m", "build", "--outdir", folder, repository)
    [wheel] = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name.split("/")[0].split("-")[0] for name in archive.namelist()} == {"claimcurve"}
    return wheel


def installed(source, site):
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", site, source)
    return files_in(site / "claimcurve")


def files_in(folder, under=""):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {under + path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def package(repository):
    """Every file that an installation should hold."""
    files = files_in(repository / "src" / "claimcurve")
    for part in ("flows", "tasks", "sql", "expectations"):
        files |= files_in(repository / part, f"{part}/")
    return files


def test_an_installation_from_git_has_every_file(repository, package, tmp_path):
    assert installed(f"git+{repository.as_uri()}", tmp_path) == package


def test_an_installation_from_a_wheel_has_every_file_and_a_refresh_writes_nothing_into_it(
    repository, package, workspace, tmp_path
):
    site = tmp_path / "site"
    assert installed(wheel_by_way_of_an_sdist(repository, tmp_path), site) == package
    run(sys.executable, "-m", "compileall", "-q", site)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    parts = "import claimcurve.flows as f, claimcurve.tasks as t, claimcurve.sql as s, claimcurve.expectations as e"
    places = run(sys.executable, "-c", f"{parts}\nfor each in (f, t, s, e): print(each.__file__)", **there)
    assert [place.startswith(str(site)) for place in places.splitlines()] == [True] * 4

    shutil.rmtree(workspace.cache)
    workspace.report.unlink()
    assert "Leading modes" in run(site / "bin" / "claimcurve", "run", workspace.root, **there)
    assert "Warranty report" in workspace.report.read_text("utf-8")
    assert list(workspace.cache.glob("report/*.bundle"))
    assert files_in(site / "claimcurve") == package
