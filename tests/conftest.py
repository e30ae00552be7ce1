"""Fixtures for files that are other people's work, and so are not in the repository."""

import os
from pathlib import Path

import pytest


def outside_folder(variable, contents):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"needs {contents}: set {variable} to the folder that holds them")
    return Path(folder)


@pytest.fixture(scope="session")
def authors_folder():
    return outside_folder("MCMOT_DATA", "the marginals and results of the paper's authors")


@pytest.fixture(scope="session")
def chains_folder():
    return outside_folder("MCMOT_CHAINS", "option chains as vendors export them")
