"""Pinocchio on a machine's URDF text, so that not even our reader is shared with it."""

from functools import cache
from xml.etree import ElementTree

import numpy as np
import pinocchio

from orc_description import load_machine, machine_from_urdf

MOBILE = ("excavator", "timber_crane")


@cache
def with_heavy_linkages(name):
    """A shipped machine without its hanging load, and with linkages heavy enough to show an error."""
    robot, random = ElementTree.fromstring(load_machine(name).urdf), np.random.default_rng(0)
    for element in list(robot):
        if element.get("name") in ("hanger", "grapple", "sway_along", "sway_across"):
            robot.remove(element)
        elif element.get("name", "").endswith(("_barrel", "_rod", "_rocker", "_coupler")):
            element.find("inertial/mass").set("value", str(random.uniform(30, 90)))
            element.find("inertial/origin").set("xyz", f"{random.uniform(0.1, 0.4)} 0 0.05")
            element.find("inertial/inertia").attrib.update(ixx="2", iyy="9", izz="8")
    hardware = robot.find("ros2_control/hardware")
    hardware[:] = [each for each in hardware if each.get("name") != "free_joints"]
    for param in robot.iterfind("ros2_control/transmission/param[@name='cylinders']"):
        param.text = "1"
    return machine_from_urdf(ElementTree.tostring(robot, encoding="unicode"))


class UrdfOracle:
    def __init__(self, machine):
        self.machine, robot = machine, ElementTree.fromstring(machine.urdf)
        self.mimics = {}
        for joint in robot.findall("joint"):
            if joint.get("type") == "continuous":
                joint.set("type", "revolute")
                if joint.find("limit") is None:
                    ElementTree.SubElement(joint, "limit", effort="1", velocity="1")
            if (mimic := joint.find("mimic")) is not None:
                self.mimics[joint.get("name")] = mimic.get("joint"), float(mimic.get("multiplier", 1))
        self.model = pinocchio.buildModelFromXML(ElementTree.tostring(robot, encoding="unicode"))
        self.model.gravity.linear = np.array([0, 0, -machine.gravity])
        self.data = self.model.createData()

    def tree(self, q):
        machine = self.machine
        named = dict(zip(machine.joint_names, q, strict=True))
        named |= zip(machine.passive_joint_names, machine.passive_positions(q), strict=True)
        named |= {name: factor * named[leader] for name, (leader, factor) in self.mimics.items()}
        return np.array([named[name] for name in self.model.names[1:]])

    def pose(self, q, link):
        pinocchio.framesForwardKinematics(self.model, self.data, self.tree(q))
        return self.data.oMf[self.model.getFrameId(link, pinocchio.FrameType.BODY)].homogeneous

    def piston_forces(self, q, qd, qdd, step=1e-4):
        """By virtual work, with the closed chains' derivatives from finite differences."""
        before, now, after = (self.tree(q + qd * t + qdd * t * t / 2) for t in (-step, 0, step))
        rates, changes = (after - before) / (2 * step), (after - 2 * now + before) / step**2
        torques = pinocchio.rnea(self.model, self.data, now, rates, changes)
        closure = (
            np.array([self.tree(q + move) - self.tree(q - move) for move in 1e-6 * np.eye(len(q))]) / 2e-6
        )
        levers = self.machine.piston_rates(q)
        pistons = np.array([joint.transmission.piston_mass for joint in self.machine.joints])
        return closure @ torques / levers + pistons * levers * qdd
