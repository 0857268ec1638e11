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


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installation(repository, tmp_path, origin):
    source = wheel_by_way_of_an_sdist(repository, tmp_path) if origin == "wheel" else f"git+{repository.as_uri()}"
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    parts = "import claimcurve.flows as f, claimcurve.tasks as t, claimcurve.sql as s, claimcurve.expectations as e"
    places = run(sys.executable, "-c", f"{parts}\nfor each in (f, t, s, e): print(each.__file__)", **there)
    assert [place.startswith(str(site)) for place in places.splitlines()] == [True] * 4
    assert "Leading modes" in run(site / "bin" / "claimcurve", "demo", **there)
    assert "Warranty report" in (tmp_path / "demo" / "report.html").read_text("utf-8")
