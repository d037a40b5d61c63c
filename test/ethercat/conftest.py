import pytest
from support.ethercat import START, STEPPED

from orc_hardware.ethercat import EthercatSystem, load_bus
from orc_hardware.plant import PlantModel
from orc_hardware.virtual_bus import VirtualBus


@pytest.fixture(scope="session")
def bus(machine):
    return load_bus(machine=machine)


@pytest.fixture(scope="session")
def _running_bus(machine, bus):
    with VirtualBus(machine, bus, PlantModel(machine), START, pause=STEPPED.pause) as virtual:
        yield virtual


@pytest.fixture
def virtual(_running_bus):
    _running_bus.restart()
    return _running_bus


@pytest.fixture
def master(machine, bus, virtual):
    """Makes unconfigured masters on the virtual bus, and closes them afterwards."""
    systems = []

    def make(layout=bus, interface=virtual.interface, patience=STEPPED):
        systems.append(EthercatSystem(machine, layout, interface, patience))
        return systems[-1]

    yield make
    virtual.clear_faults()
    for system in systems:
        system.on_cleanup()


@pytest.fixture
def active(master):
    system = master()
    system.on_configure()
    system.on_activate()
    return system
