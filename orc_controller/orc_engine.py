"""Sets up the records of the laws `orc`, `published` and `vdc`."""

import numpy as np

from orc_controller.characteristics import Characteristics, characterise
from orc_controller.engine import Engine, Snapshot, by_name, floats, make_networks
from orc_controller.gains import Gains, OrcGains
from orc_controller.law.damped_step import step_damped
from orc_controller.law.records import ACTUATOR_NODES, BODY_NODES, LAW
from orc_controller.law.step import step_orc
from orc_controller.priors import bound_estimates, prime_circuit_learner, prime_learners
from orc_controller.subsystems import body_names, decompose, fill, link_axes
from orc_description.compiled import Record
from orc_description.hanging import pendulums
from orc_description.machine import Machine
from orc_description.overlay import overlay_of
from orc_description.parts import Joint
from orc_description.site import relative_size

_TOOL_SWING = 0.012  # m from peak to peak, on a machine of the reference crane's size
_WIDEST_SWING = 0.03  # rad, for a joint that hardly moves the tool
_QUICK_LAG = 0.008  # s; a slower valve damps less, and its joint swings further in ordinary work
_ESTIMATE_GROUPS = (
    "friction",
    "friction_shape",
    "flow",
    "compressibility",
    "valve",
    "curve",
    "seals",
    "holding",
)
_TYPICAL_SPEED = 0.2  # of the top speed
_BODY_INPUT_RANGE = np.repeat([2.0, 1.5, 2.0, 1.5, 15.0, 5.0], 3)  # V, V_r and dV_r: linear, then angular


class OrcEngine(Engine):
    def __init__(self, machine: Machine, gains: OrcGains) -> None:
        super().__init__(machine)
        self.law = np.zeros(1, LAW)
        self.law["gravity"], self.law["bulk_modulus"] = machine.gravity, machine.oil.bulk_modulus
        self.law["highest_supply"], self.law["pump_lag"] = machine.oil.supply_pressure, machine.oil.pump_lag
        self.law["sensing_margin"] = machine.oil.load_sensing_margin
        fill(self.law["parts"], gains.parts)
        self.joints, self.bodies = decompose(machine)
        self.joints["model"]["mobile"] = [machine.is_mobile_joint(joint) for joint in machine.joints]
        _describe_sway(self.law["sway"][0], machine)
        self._body_names = body_names(machine)
        self.bodies["input_scale"] = 1.0 / _BODY_INPUT_RANGE
        fitted = getattr(overlay_of(machine), "joints", {})
        for record, joint, typical in zip(self.joints, machine.joints, characterise(machine), strict=True):
            _describe_actuator(record, joint, typical)
            bound_estimates(record, joint, typical, gains.parts.pressure_damping)
            prime_learners(record, joint, typical)
            prime_circuit_learner(record, joint, typical, fitted.get(joint.name))
            _set_watch(record["watch"], machine, typical)
        stiffnesses = np.array([typical.stiffness for typical in characterise(machine)])
        # The paper's Y_d cancels the oil's stiffness and k_x puts it back, so with none the load would float.
        damped = gains.parts.pressure_damping
        self.joints["watch"]["idle_velocity_gain"] = 0.0 if damped else stiffnesses / machine.oil.bulk_modulus
        self._body_networks = make_networks(BODY_NODES, self.bodies.shape, gains.body_nodes)
        self._actuator_networks = make_networks(ACTUATOR_NODES, self.joints.shape, gains.actuator_nodes)
        step = step_damped if damped else step_orc
        self._bind(step, self.law, self.joints, self.bodies, self._body_networks, self._actuator_networks)

    def write_gains(self, gains: Gains) -> None:
        assert isinstance(gains, OrcGains)
        self.law["gains"]["body_damping"] = gains.scale * gains.body_damping
        fill(self.law["gains"]["adaptation"], gains.adaptation)
        for name in ("inertia", "body_network", "body_bias", "friction"):  # these act as integral gains
            self.law["gains"]["adaptation"][name] *= gains.scale
        for name, record in zip(self.machine.joint_names, self.joints["gains"], strict=True):
            fill(record, gains.joints[name])
        for name in ("position_gain", "force_gain", "velocity_gain", "play_gain"):
            self.joints["gains"][name] *= gains.scale
        if not gains.parts.pressure_damping:  # there it is a filter's corner, and here an integral gain
            self.joints["gains"]["load_bandwidth"] *= gains.scale
        watch = self.joints["watch"]
        self.joints["gains"]["velocity_gain"] += max(1.0 - gains.scale, 0.0) * watch["idle_velocity_gain"]

    def release_guard(self) -> None:
        if self.law["ringing"][0]:
            self.law["ringing"], self.joints["watch"]["steps"] = False, 0

    def ringing(self) -> dict[str, float]:
        watches = zip(self.machine.joint_names, self.joints["watch"], strict=True)
        return {name: float(watch["frequency"]) for name, watch in watches if watch["steps"]}

    def learned(self) -> Snapshot:
        actuators = self.joints["learned"]
        return {
            "pseudo_inertia": self.bodies["learned"]["pseudo_inertia"],
            "body_bias": self.bodies["learned"]["bias"],
            "body_weights": self._body_networks["weight"],
            **{name: floats(actuators[name]) for name in _ESTIMATE_GROUPS},
            "lag": actuators["lag"],
            "actuator_bias": actuators["bias"],
            "actuator_weights": self._actuator_networks["weight"],
        }

    def estimates(self) -> dict[str, float]:
        learned, bodies = self.joints["learned"], self.bodies["learned"]
        valve, flow, friction = learned["valve"], learned["flow"], learned["friction"]
        slope = valve["slope"]
        of_joints = {
            "deadzone_positive": valve["deadzone_positive"] / slope,
            "deadzone_negative": valve["deadzone_negative"] / slope,
            "backlash": (valve["backlash_rising"] + valve["backlash_falling"]) / (2 * slope),
            "flow_positive": slope * (flow["supply_a"] + flow["b_return"]) / 2,
            "flow_negative": slope * (flow["a_return"] + flow["supply_b"]) / 2,
            "compliance": learned["compressibility"]["compliance"],
            "coulomb": (friction["coulomb_positive"] + friction["coulomb_negative"]) / 2,
            "load": friction["offset"] + self.joints["observer"]["load"] + self.joints["damper"]["load"],
            "flow_exponent": learned["curve"]["exponent"],
            "lag": learned["lag"],
            "presliding": self.joints["gains"]["presliding"]
            * np.exp(learned["friction_shape"]["log_presliding"]),
            "force_error": self.joints["required_force"] - self.joints["piston_force"],
        }
        of_bodies = {"mass": bodies["pseudo_inertia"][:, 3, 3]}
        return by_name(self.machine.joint_names, of_joints) | by_name(self._body_names, of_bodies)


def _describe_actuator(record: Record, joint: Joint, typical: Characteristics) -> None:
    model, valve = record["model"], joint.valve
    fill(model, joint.cylinder)
    fill(model["circuit"], joint.circuit)
    model["flow"]["all"] = valve.flow_supply_a, valve.flow_a_return, valve.flow_supply_b, valve.flow_b_return
    model["top_speed"], model["top_force"] = typical.top_speed, typical.top_force
    model["typical_lever"], model["typical_stiffness"] = typical.lever, typical.stiffness
    model["typical_speed"] = speed = _TYPICAL_SPEED * typical.top_speed
    model["typical_speed_per_volt"] = typical.speed_per_volt
    model["play"], model["load_force"] = typical.play, typical.load_force
    static = 1.0 / max(joint.cylinder.coulomb, 0.01 * typical.top_force) ** 2
    record["friction_step"]["all"] = typical.stiffness * np.array(
        [1, 1, 1, speed**-2, speed**-2, static, static]
    )
    record["rest_widening"], record["resting_trust"] = 1.0, 0.95


def _describe_sway(sway: Record, machine: Machine) -> None:
    tool, pose = machine.transform_tool_to_last_link, machine.tool_pose(machine.pose_at(0.5))[:3, :3]
    if swings := pendulums(machine.hanging, pose)[:2]:
        to_link = link_axes(machine.joints[-1]).T
        sway["tool"] = to_link @ tool[:3, 3]
        sway["axis"] = to_link @ tool[:3, :3] @ pose.T @ np.cross(swings[0][0], [0.0, 0.0, 1.0])
        sway["stiffness"][: len(swings)] = [machine.gravity / length for _, length, _ in swings]
        sway["mass"] = np.mean([mass for *_, mass in swings])


def _set_watch(watch: Record, machine: Machine, typical: Characteristics) -> None:
    """Swings within the encoder's counts or the gear's play are no ringing, nor is a load on a rope."""
    at_tool = _TOOL_SWING * relative_size(machine) / max(typical.reach, 1e-9)
    least = max(min(at_tool, _WIDEST_SWING), 4.0 * typical.count, 3.5 * typical.play / typical.lever)
    watch["least_swing"] = least * max(np.sqrt(typical.lag / _QUICK_LAG), 1.0)
    watch["longest_swing"] = max(2.0 * np.pi / typical.natural_frequency, 0.25, 5.0 * typical.lag)
