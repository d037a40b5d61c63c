import pytest
from support.following import Rig


@pytest.fixture
def rig(machine):
    return Rig(machine)
