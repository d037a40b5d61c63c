"""Every test process gets a DDS domain, a ROS home and, where allowed, a network of its own."""

import os
import tempfile

import pytest
from support.isolation import isolate

# Set before NumPy loads: its thread pools would only compete with the other workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROS_HOME = tempfile.TemporaryDirectory(prefix="orc-test-ros-", ignore_cleanup_errors=True)
os.environ["ROS_HOME"] = ROS_HOME.name
os.environ.pop("ROS_LOG_DIR", None)
PRIVATE_NETWORK = isolate()


def pytest_report_header():
    return f"network: {'a private namespace' if PRIVATE_NETWORK else 'shared; DDS stays on localhost'}"


def pytest_collection_modifyitems(items):
    """Slow folders first, so that the workers finish together."""
    items.sort(key=lambda item: item.path.parent.name not in ("manual", "bench", "display", "faults", "ros"))


def pytest_unconfigure():
    ROS_HOME.cleanup()


@pytest.fixture(scope="session")
def machine():
    """The reference crane."""
    from orc_description import load_machine

    return load_machine()
