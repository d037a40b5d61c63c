"""The bus file as users write it: which slaves there are, and what is wired to each channel."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from orc_description.settings import Settings, setting
from orc_hardware.ethercat.slave_file import Sdo


class Scaling(Settings):
    factor: float = setting(meaning="Replaces the description's factor.")
    offset: float = setting(0.0, meaning="Replaces the description's offset.")


class SlaveEntry(Settings):
    name: str = setting(meaning="What this file and all messages call the slave.")
    description: str | None = setting(
        None, meaning="Its description: beside this file, or else among the shipped ones."
    )
    alias: int | None = setting(None, meaning="The station alias that it must have.", low=1, high=0xFFFF)
    serial: int | None = setting(None, meaning="The serial number that it must have.", low=1, high=2**32 - 2)
    vendor_id: int | None = setting(
        None,
        meaning="With product_id, in place of a description, for an unused slave.",
        low=0,
        high=2**32 - 1,
    )
    product_id: int | None = setting(None, meaning="See vendor_id.", low=0, high=2**32 - 1)
    sdo: list[Sdo] = setting([], meaning="Settings of this slave alone. They replace the description's.")
    scaling: dict[str, Scaling] = setting({}, meaning="By channel, for one whose range `sdo` changes.")

    @model_validator(mode="after")
    def _is_described_once(self) -> Self:
        given = (self.vendor_id is not None, self.product_id is not None)
        if given != (self.description is None,) * 2:
            raise ValueError("expected either a `description`, or a `vendor_id` and a `product_id`")
        return self


class Wire(Settings):
    slave: str = setting(meaning="The slave's name.")
    channel: str = setting(meaning="An interface name in its description, or an object such as '0x6000:11'.")


class _Directed(Settings):
    direction: int = setting(1, meaning="1, or -1 if it counts or moves against the joint's axis.")

    @field_validator("direction")
    @classmethod
    def _is_a_sign(cls, direction: int) -> int:
        if direction not in (1, -1):
            raise ValueError(f"expected 1 or -1, got {direction}")
        return direction


class SensorWire(Wire):
    fault_flags: list[str] | None = setting(
        None, meaning="Channels that are non-zero on a fault. Default: all named '<channel>.<cause>'."
    )


class AngleWire(SensorWire, _Directed):
    counts: int | None = setting(
        None,
        meaning="Raw counts after which the reading wraps. Leave it out if it never does.",
        low=2,
        high=2**32,
    )
    scale: float | None = setting(
        None,
        meaning="Angle for one unit of the reading, or metres if it measures a length. "
        "Default: a turn in `counts`.",
        unit="rad",
        low=1e-15,
    )
    offset: float = setting(
        0.0, meaning="Angle or length at a reading of zero.", unit="rad", low=-1e6, high=1e6
    )


class EncoderWire(AngleWire):
    measures: Literal["joint", "piston", "wire", "inclination"] = setting(
        "joint",
        meaning="The joint itself, the piston's travel, a draw wire's length, or the link's inclination.",
    )
    wire_from: list[float] | None = setting(
        None,
        meaning="A draw wire's end [x, y, z], in the frame of the moving link before the joint.",
        unit="m",
    )
    wire_to: list[float] | None = setting(None, meaning="Its other end, in the joint's child link.", unit="m")

    @model_validator(mode="after")
    def _has_its_ends(self) -> Self:
        for key, point in (("wire_from", self.wire_from), ("wire_to", self.wire_to)):
            if self.measures != "wire" and point is not None:
                raise ValueError(f"{key} is given; expected it only with `measures: wire`")
            if self.measures == "wire" and not (point and len(point) == 3 and max(map(abs, point)) < 1e3):
                raise ValueError(f"{key} is {point or 'missing'}; expected [x, y, z] in metres")
        return self


class PressureWire(SensorWire):
    scale: float = setting(meaning="Pressure for one unit of the reading.", unit="Pa", low=1e-6, high=1e9)
    offset: float = setting(0.0, meaning="Pressure at a reading of zero.", unit="Pa", low=-1e9, high=1e9)


class ExtraWire(SensorWire):
    scale: float = setting(1.0, meaning="The value for one unit of the reading.", low=-1e12, high=1e12)
    offset: float = setting(0.0, meaning="The value at a reading of zero.", low=-1e12, high=1e12)
    unit: str = setting("", meaning="Shown beside the value.")
    low: float | None = setting(None, meaning="A lower value stops the machine.")
    high: float | None = setting(None, meaning="A higher value stops the machine.")

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale is 0; expected any other number")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low is {self.low:g}; expected at most high, {self.high:g}")
        return self


class ValveWire(SensorWire, _Directed):
    scale: float = setting(1.0, meaning="Output for one volt of command.", unit="1/V", low=1e-6, high=1e9)
    offset: float = setting(
        0.0, meaning="Output that centres the spool; with two coils, the least current.", low=-1e9, high=1e9
    )
    safe_output: str | None = setting(
        None, meaning="The object, such as '0x8000:13', whose value the terminal outputs without a master."
    )
    negative_coil: Wire | None = setting(
        None, meaning="On a valve with two coils, the one for negative outputs. `channel` is the other."
    )
    supply: str | None = setting(
        None,
        meaning="The extra channel that measures the valve's supply. `scale` and `offset` are shares of it.",
    )


class EmergencyStopWire(Wire):
    stop_level: Literal["low", "high"] = setting("low", meaning="The input's level that means stop.")


class HeartbeatWire(Wire):
    cycles: int = setting(10, meaning="Cycles between two changes of level.", low=1, high=10_000)


class JointWiring(Settings):
    encoder: EncoderWire = setting(meaning="The joint's absolute position sensor.")
    pressure_a: PressureWire = setting(meaning="Chamber a, which a positive voltage feeds.")
    pressure_b: PressureWire = setting(meaning="Chamber b.")
    valve: ValveWire = setting(meaning="The valve's command.")


class BusFile(Settings):
    version: int = setting(1, meaning="The format's version.", low=1, high=1)
    slaves: list[SlaveEntry] = setting(meaning="Every slave, in the order of the cable.")
    joints: dict[str, JointWiring] = setting(meaning="The wiring of each joint of the URDF.")
    supply_pressure: PressureWire | None = setting(
        meaning="The supply line's transmitter; null for the URDF's pressure."
    )
    return_pressure: PressureWire | None = setting(
        meaning="The return line's transmitter; null for the URDF's pressure."
    )
    valve_enable: Wire | None = setting(meaning="High while the valves may move; null if there is none.")
    emergency_stop: EmergencyStopWire | None = setting(
        meaning="Reports the hard-wired stop; null if unwired."
    )
    sway_sensors: dict[str, AngleWire] = setting({}, meaning="The encoder of each free joint that has one.")
    more_enables: list[Wire] = setting([], meaning="Outputs that switch together with valve_enable.")
    carrier_inclinometer: AngleWire | None = setting(
        None, meaning="The tilt of the structure that carries the arm, about the first inclinometer's axis."
    )
    extra_channels: dict[str, ExtraWire] = setting({}, meaning="Inputs to record and watch, by any name.")
    heartbeat: HeartbeatWire | None = setting(None, meaning="Toggles while the cycle runs without a fault.")
    watchdog: float = setting(
        0.02, meaning="Outputs drop after this long without a frame.", unit="s", low=0.002, high=0.1
    )
    frame_timeout: float = setting(
        0.0003, meaning="How long a cycle waits for the previous frame.", unit="s", low=0.0, high=0.005
    )
    lost_frame_limit: int = setting(3, meaning="Frames lost in a row that latch a fault.", low=2, high=100)
    frozen_frame_limit: int = setting(
        10, meaning="Frames in a row without a sensor's update that latch a fault.", low=2, high=100
    )
    flag_time: float = setting(
        0.025,
        meaning="How long a range flag, a coil's flag or a passed limit must last to latch a fault.",
        unit="s",
        low=0.0,
        high=0.1,
    )

    @field_validator("valve_enable", mode="before")
    @classmethod
    def _is_one_wire(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError("is a list; expected one output here, and the others under `more_enables`")
        return value

    @field_validator(
        "supply_pressure", "return_pressure", "valve_enable", "emergency_stop", "heartbeat", mode="before"
    )
    @classmethod
    def _none_as_a_word(cls, value: Any) -> Any:
        return None if isinstance(value, str) and value.lower() == "none" else value
