import pytest

from collision import Collision


@pytest.fixture(scope="session")
def collision(tmp_path_factory):
    return Collision(tmp_path_factory.mktemp("sent"))
