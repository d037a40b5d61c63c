"""The bus file as users write it: which slaves there are, and what is wired to each channel."""

from typing import Any, Literal

from pydantic import field_validator

from orc_description.settings import Settings, setting


class SlaveEntry(Settings):
    name: str = setting(meaning="What this file and all messages call the slave.")
    description: str = setting(meaning="Its description: beside this file, or else among the shipped ones.")
    alias: int | None = setting(None, meaning="The station alias that it must have.", low=1, high=0xFFFF)
    serial: int | None = setting(None, meaning="The serial number that it must have.", low=1, high=2**32 - 2)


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


class EncoderWire(SensorWire, _Directed):
    counts: int = setting(meaning="Raw counts after which the reading wraps.", low=2, high=2**32)
    scale: float | None = setting(
        None,
        meaning="Angle for one unit of the reading, or metres on a prismatic joint. "
        "Default: a turn in `counts`.",
        unit="rad",
        low=1e-15,
    )
    offset: float = setting(0.0, meaning="Angle at a reading of zero.", unit="rad", low=-1e6, high=1e6)


class PressureWire(SensorWire):
    scale: float = setting(meaning="Pressure for one unit of the reading.", unit="Pa", low=1e-6, high=1e9)
    offset: float = setting(0.0, meaning="Pressure at a reading of zero.", unit="Pa", low=-1e9, high=1e9)


class ValveWire(Wire, _Directed):
    scale: float = setting(1.0, meaning="Output for one volt of command.", unit="1/V", low=1e-6, high=1e9)
    offset: float = setting(0.0, meaning="Output that centres the spool.", low=-1e9, high=1e9)
    safe_output: str | None = setting(
        None, meaning="The object, such as '0x8000:13', whose value the terminal outputs without a master."
    )


class EmergencyStopWire(Wire):
    stop_level: Literal["low", "high"] = setting("low", meaning="The input's level that means stop.")


class HeartbeatWire(Wire):
    cycles: int = setting(10, meaning="Cycles between two changes of level.", low=1, high=10_000)


class JointWiring(Settings):
    encoder: EncoderWire = setting(meaning="The joint's absolute encoder.")
    pressure_a: PressureWire = setting(meaning="Chamber a, which a positive voltage feeds.")
    pressure_b: PressureWire = setting(meaning="Chamber b.")
    valve: ValveWire = setting(meaning="The valve's command.")


class BusFile(Settings):
    version: int = setting(1, meaning="The format's version.", low=1, high=1)
    slaves: list[SlaveEntry] = setting(meaning="Every slave, in the order of the cable.")
    joints: dict[str, JointWiring] = setting(meaning="The wiring of each joint of the URDF.")
    supply_pressure: PressureWire = setting(meaning="The supply line's transmitter.")
    return_pressure: PressureWire = setting(meaning="The return line's transmitter.")
    valve_enable: Wire | None = setting(meaning="High while the valves may move; null if there is none.")
    emergency_stop: EmergencyStopWire | None = setting(
        meaning="Reports the hard-wired stop; null if unwired."
    )
    sway_sensors: dict[str, EncoderWire] = setting({}, meaning="The encoder of each free joint that has one.")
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

    @field_validator("valve_enable", "emergency_stop", "heartbeat", mode="before")
    @classmethod
    def _none_as_a_word(cls, value: Any) -> Any:
        return None if isinstance(value, str) and value.lower() == "none" else value
