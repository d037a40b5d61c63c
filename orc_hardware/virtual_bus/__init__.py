"""Emulated EtherCAT terminals on a private network, with the simulated crane behind them."""

from orc_hardware.virtual_bus.client import History, Truth, VirtualBusClient
from orc_hardware.virtual_bus.faults import FAULT_KINDS, Fault, parse_fault
from orc_hardware.virtual_bus.network import acquire_privileges
from orc_hardware.virtual_bus.process import VirtualBus, VirtualEthercatSystem

__all__ = [
    "FAULT_KINDS",
    "Fault",
    "History",
    "Truth",
    "VirtualBus",
    "VirtualBusClient",
    "VirtualEthercatSystem",
    "acquire_privileges",
    "parse_fault",
]
