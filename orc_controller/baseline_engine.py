"""Sets up the records of the laws `pd`, `conventional` and `adsc`."""

import numpy as np

from orc_controller.characteristics import characterise
from orc_controller.engine import Engine, Snapshot, by_name, floats, make_networks
from orc_controller.flow import volts_per_speed
from orc_controller.gains import ConventionalGains, Gains, PdGains
from orc_controller.law.baselines import BASELINE, BASELINE_JOINT, step_baseline
from orc_controller.law.records import ACTUATOR_NODES
from orc_controller.subsystems import fill, tabulate_piston
from orc_description.machine import Machine

_NODES = 24  # in each of a joint's two networks
_FEEDBACK = ("proportional", "derivative", "position_gain", "speed_gain", "force_gain", "coupling_gain")


class BaselineEngine(Engine):
    def __init__(self, machine: Machine, gains: Gains) -> None:
        super().__init__(machine)
        self.law = np.zeros(1, BASELINE)
        self.law["is_pd"] = isinstance(gains, PdGains)
        self.law["is_conventional"] = isinstance(gains, ConventionalGains)
        self.joints = np.zeros(len(machine.joints), BASELINE_JOINT)
        for record, joint, typical in zip(self.joints, machine.joints, characterise(machine), strict=True):
            fill(record, joint.cylinder)
            fill(record, typical)
            fill(record, joint.valve)
            tabulate_piston(record["table"], joint)
            record["lever"] *= joint.direction
            record["middle"], record["half_range"] = joint.middle, joint.middle - joint.span[0]
            volts = volts_per_speed(joint, machine.oil, np.array(typical.weight), [True, False])
            record["volts_extending"], record["volts_retracting"] = volts
        self._networks = make_networks(ACTUATOR_NODES, (len(self.joints), 2), _NODES)
        self._bind(step_baseline, self.law, self.joints, self._networks)

    def write_gains(self, gains: Gains) -> None:
        self.joints["gains"] = 0.0
        for name, record in zip(self.machine.joint_names, self.joints["gains"], strict=True):
            fill(record, gains.joints[name])
        for name in (*_FEEDBACK, "force_adaptation"):
            self.joints["gains"][name] *= gains.scale

    def learned(self) -> Snapshot:
        return {"surface_bias": floats(self.joints["learned"]), "surface_weights": self._networks["weight"]}

    def estimates(self) -> dict[str, float]:
        if self.law["is_pd"][0] or self.law["is_conventional"][0]:
            return {}
        table = {
            "load": self.joints["learned"]["force_bias"],
            "force_error": self.joints["required_force"] - self.joints["piston_force"],
        }
        return by_name(self.machine.joint_names, table)
