import pytest

import ivs_core as ivs


@pytest.fixture(scope="session")
def loop():
    return ivs.get_problem("elastica")


@pytest.fixture(scope="session")
def free_elastica():
    return ivs.get_problem("elastica", mu=0)


@pytest.fixture(scope="session")
def ermakov():
    return ivs.get_problem("ermakov")
