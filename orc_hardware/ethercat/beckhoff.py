"""What a description cannot say of a Beckhoff terminal: its kind, its range and its factory settings.

The facts are those of Beckhoff's ESI files and manuals.
"""

from enum import Enum
from typing import NamedTuple

from orc_hardware.ethercat.slave_file import SlaveDescription

VENDOR = 2
EL, EP, EJ = 0x3052, 0x4052, 0x2852  # a product code is the model's number, then one of these
CHANNEL = 0x0FF0  # channel n has its values in 0x60n0 or 0x70n0, and its settings in 0x80n0
SETTINGS, INPUT_TYPES = 0x8000, 0xF800
USER_SCALE, PRESENTATION = 0x01, 0x02  # of an analog channel
WATCHDOG, DEFAULT_OUTPUT = 0x05, 0x13  # of an analog output
FILTER = 0x06  # of an analog input; that of the first channel holds for all
FRAME_TYPE, DATA_LENGTH, VARIABLE_FRAME, POWER_FAILURE_BIT = 0x0F, 0x12, 2, 0x02  # of an SSI input
DATA_MISMATCH = 0x04  # one of its status bits; early revisions have a gap there
VARIANT = 0xFFFF  # of a revision: the 0002 of EL2535-0002, which has the product code of the EL2535
# Status bits of a channel, and where early revisions keep them in the PDO's parameters, 0x18nn.
INVALID, TOGGLE = 0x0F, 0x10
_EARLY_STATUS = {0x07: INVALID, 0x09: TOGGLE}


class Kind(Enum):
    ANALOG_INPUT = "analog input"
    ANALOG_OUTPUT = "analog output"
    SSI_INPUT = "SSI input"
    COUNTER = "counter"
    COIL_OUTPUT = "coil output"


class Factory(NamedTuple):
    meaning: str
    value: int = 0
    size: int = 1  # bytes


# By sub-index, the settings of a channel that change what its value means, or hide a fault.
_FACTORY = {
    Kind.ANALOG_OUTPUT: {
        USER_SCALE: Factory("user scale"),
        PRESENTATION: Factory("presentation"),
        WATCHDOG: Factory("watchdog behaviour"),
        0x07: Factory("user calibration"),
        0x08: Factory("vendor calibration", 1),
        DEFAULT_OUTPUT: Factory("default output", size=2),
    },
    Kind.ANALOG_INPUT: {
        USER_SCALE: Factory("user scale"),
        PRESENTATION: Factory("presentation"),
        0x05: Factory("Siemens bits"),
        0x0A: Factory("user calibration"),
        0x0B: Factory("vendor calibration", 1),
    },
    Kind.SSI_INPUT: {
        0x01: Factory("frame error suppression"),
        POWER_FAILURE_BIT: Factory("power failure bit"),
        0x03: Factory("inhibit time"),
        0x04: Factory("test mode"),
        0x06: Factory("SSI coding", 1),
        FRAME_TYPE: Factory("frame type"),
    },
    Kind.COIL_OUTPUT: {
        0x03: Factory("dither"),
        0x04: Factory("polarity"),
        WATCHDOG: Factory("watchdog behaviour"),
        0x0B: Factory("offset", size=2),
        0x0C: Factory("gain", 0x10000, 4),
        0x0D: Factory("default output", size=2),
        0x10: Factory("largest current", 100),
    },
}
# Settings that count only while another has a value: (sub-index, value) of that one.
_USER_SCALE = {0x11: Factory("user scale offset", 0, 2), 0x12: Factory("user scale gain", 0x10000, 4)}
_DEPENDENT = {
    Kind.ANALOG_OUTPUT: {(USER_SCALE, 1): _USER_SCALE},
    Kind.ANALOG_INPUT: {(USER_SCALE, 1): _USER_SCALE},
    Kind.SSI_INPUT: {
        (FRAME_TYPE, VARIABLE_FRAME): {
            0x11: Factory("frame size", 25, 2),
            DATA_LENGTH: Factory("data length", 24, 2),
        },
    },
}
_INPUTS = {3001, 3002, 3004, 3008, 3048, 3058, 3068}
_INPUTS |= {3000 + tens + n for tens in (10, 20, 40, 50, 60, 100, 110, 120, 140, 150, 160) for n in (1, 2, 4)}
_INPUT_BOXES = {3174, 3182, 3184}
_OUTPUTS = {4000 + tens + n for tens in (0, 10, 20, 30) for n in (1, 2, 4, 8)} | {4104, 4114, 4124, 4134}
_UNIPOLAR_OUTPUTS = {2535, *range(4000, 4030), 4102, 4104, 4114, 4122, 4124}
_COUNTERS = {1502, 1512, 5021, *range(5100, 5200)}


def _model(description: SlaveDescription, *series: int) -> int:
    is_ours = description.vendor_id == VENDOR and description.product_id & 0xFFFF in series
    return description.product_id >> 16 if is_ours else 0


def kind_of(description: SlaveDescription) -> Kind | None:
    """None for a terminal of which nothing is known but its description."""
    if _model(description, EL, EP, EJ) in _COUNTERS:
        return Kind.COUNTER
    values = (
        each for pdo in (*description.rpdo, *description.tpdo) for each in pdo.channels if each.bits >= 16
    )
    if any(each.index and not has_settings(each.index) for each in values):
        return None
    if _model(description, EL) in _INPUTS or _model(description, EP) in _INPUT_BOXES:
        return Kind.ANALOG_INPUT
    if _model(description, EL) in _OUTPUTS:
        return Kind.ANALOG_OUTPUT
    if _model(description, EL) == 5002:
        return Kind.SSI_INPUT
    return Kind.COIL_OUTPUT if _model(description, EL) == 2535 else None


def has_plain_range(product_id: int) -> bool:
    """Whether 32767 counts are the top of the range that it is sold with. Newer models go 7 % further."""
    models = {EL: _INPUTS | _OUTPUTS | {4102, 4112, 4122, 4132}, EP: _INPUT_BOXES}
    return product_id >> 16 in models.get(product_id & 0xFFFF, ())


def has_settings(value_index: int) -> bool:
    """The layouts of the first terminals, such as 0x3101, tell nothing of where their settings are."""
    return value_index >> 12 in (0x6, 0x7) and not value_index & 0xF


def is_same_variant(description: SlaveDescription, revision: int) -> bool:
    known = description.vendor_id == VENDOR and description.revision is not None
    return not known or not ((description.revision or 0) ^ revision) & VARIANT


def is_unipolar_output(description: SlaveDescription) -> bool:
    """Such a terminal takes a signed value, and outputs every negative one as the bottom of its range."""
    return _model(description, EL) in _UNIPOLAR_OUTPUTS


def status_bit(index: int, sub_index: int) -> int | None:
    """INVALID or TOGGLE, if an input's object is that bit in some revision."""
    if index >> 8 == 0x18:
        return _EARLY_STATUS.get(sub_index)
    return sub_index if index >> 12 == 0x6 and sub_index in (INVALID, TOGGLE) else None


def in_revision(description: SlaveDescription, revision: int, key: tuple[int, int]) -> tuple[int, int]:
    """Where a device keeps a setting. The first EP3174 has its input types in 0x8040, after a code word."""
    is_moved = _model(description, EP) == 3174 and revision >> 16 == 0x10 and key[0] == INPUT_TYPES
    return (0x8040, key[1] + 1) if is_moved else key


def settings_index(value_index: int) -> int:
    return SETTINGS | value_index & CHANNEL


def factory_settings(description: SlaveDescription, value_index: int) -> dict[tuple[int, int], Factory]:
    """By object, the settings that bear on the channel whose value is in `value_index`."""
    kind, index = kind_of(description), settings_index(value_index)
    if kind is None or kind not in _FACTORY:
        return {}
    own, stated = dict(_FACTORY[kind]), description.stated_settings
    for (switch, value), dependent in _DEPENDENT.get(kind, {}).items():
        if stated.get((index, switch)) == value:
            own |= dependent
    settings = {(index, sub_index): factory for sub_index, factory in own.items()}
    if kind is Kind.ANALOG_INPUT:
        settings[SETTINGS, FILTER] = Factory("filter")  # on in some revisions, and too slow for a loop
        if _model(description, EP):
            settings[INPUT_TYPES, (index - SETTINGS) // 0x10 + 1] = Factory("input type", size=2)
    return settings


def safe_output(description: SlaveDescription, value_index: int) -> tuple[int, int] | None:
    """The object whose counts a channel outputs without a master. None if they may mean something else."""
    index, stated = settings_index(value_index), description.stated_settings
    if kind_of(description) is Kind.COIL_OUTPUT:
        return index, 0x0D
    is_plain = not (stated.get((index, USER_SCALE)) or stated.get((index, PRESENTATION)))
    return (index, DEFAULT_OUTPUT) if kind_of(description) is Kind.ANALOG_OUTPUT and is_plain else None


def ssi_data_bits(description: SlaveDescription, value_index: int) -> int:
    stated, index = description.stated_settings, settings_index(value_index)
    return {0: 25, 1: 13}.get(stated.get((index, FRAME_TYPE), 0)) or stated.get((index, DATA_LENGTH), 24)
