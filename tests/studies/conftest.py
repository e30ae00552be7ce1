import pytest

from mcmot_lib.studies.sources.markets import Authors, Simulated
from mcmot_lib.studies.sources.published import PublishedFiles


@pytest.fixture(scope="session")
def authors(authors_folder):
    return Authors(PublishedFiles(authors_folder, download=False))


@pytest.fixture(scope="session")
def simulated():
    return Simulated()
