import shutil

import pytest

import claimcurve
from tests.sharing import made_once
from tests.slices.fleets import SETTINGS, frames


@pytest.fixture(scope="session")
def database(tmp_path_factory):
    def analysed(folder):
        with claimcurve.analyse(**frames(1), settings=SETTINGS) as results:
            return str(shutil.copy(results._database, folder))

    return made_once(tmp_path_factory, "sliced", analysed)


@pytest.fixture(scope="module")
def results(database):
    with claimcurve.load(database) as loaded:
        yield loaded
