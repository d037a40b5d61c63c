"""URDFs of arbitrary hydraulic chains, with nothing lined up by chance."""

import numpy as np
from scipy.spatial.transform import Rotation

KINDS = ("RackAndPinion", "CylinderLinkage", "Helical")
SYSTEM = {
    "supply_pressure": 20e6,
    "return_pressure": 1e6,
    "bulk_modulus": 1e9,
    "encoder_bits": 18,
    "pressure_range": 25e6,
    "sample_time": 0.001,
}
ACTUATOR = {
    **{"area_a": 8e-3, "area_b": 6e-3, "stroke": 1.0, "dead_volume": 2e-3},
    **{"leakage": 1e-13, "coulomb": 2000, "viscous": 1e4},
    **dict.fromkeys(("flow_supply_a", "flow_a_return", "flow_supply_b", "flow_b_return"), 8e-8),
    **{"deadzone_positive": 0.1, "deadzone_negative": 0.1, "backlash": 0.02},
    **{"spool_frequency": 60, "spool_damping": 0.7},
}


def random_urdf(seed, count):
    """`count` joints j0, j1, ... with skew axes, a fixed link before each, and the three kinds in turn."""
    rng = np.random.default_rng(seed)
    parts, control, parent = [link("base_link")], [], "base_link"
    for index in range(count):
        name, kind = f"j{index}", KINDS[(seed + index) % 3]
        origin, turn, axis = rng.uniform(-0.5, 0.5, 3), Rotation.random(rng=rng), unit(rng.normal(size=3))
        parts += [
            link(f"{name}_bracket", rng),
            joint(
                f"{name}_bolts",
                "fixed",
                parent,
                f"{name}_bracket",
                rng.uniform(-0.3, 0.3, 3),
                Rotation.random(rng=rng),
            ),
            link(f"{name}_link", rng),
            joint(name, "revolute", f"{name}_bracket", f"{name}_link", origin, turn, axis),
        ]
        if kind == "CylinderLinkage":
            parts += cylinder(rng, name, origin, turn, axis)
            data = {"barrel_joint": f"{name}_hinge", "rod_joint": f"{name}_slide", "rod_pin": f"{name}_pin"}
        else:
            data = {"ratio": 0.2, "piston_mass": 5.0}
        control.append(actuated(name, kind, ACTUATOR | data))
        parent = f"{name}_link"
    parts += [link("tool"), joint("flange", "fixed", parent, "tool", [0.3, 0.1, 0], Rotation.random(rng=rng))]
    hardware = f"<hardware><plugin>mock_components/GenericSystem</plugin>{params(SYSTEM)}</hardware>"
    block = f'<ros2_control name="chain" type="system">{hardware}{"".join(control)}</ros2_control>'
    return "\n".join(['<robot name="chain">', *parts, block, "</robot>"])


def cylinder(rng, name, origin, turn, axis):
    across = unit(np.cross(axis, rng.normal(size=3)))
    aside = rng.uniform(-0.2, 0.2) * axis
    barrel_pin = origin + turn.apply(0.9 * across + aside)
    rod_pin = Rotation.from_rotvec(1.5 * axis).apply(0.35 * across) + aside
    barrel, rod = Rotation.random(rng=rng), Rotation.random(rng=rng)
    hinge_axis = barrel.inv().apply(turn.apply(axis)) * rng.choice([-1, 1])
    along = unit(np.cross(hinge_axis, rng.normal(size=3)))
    return [
        *(link(f"{name}_{part}", rng) for part in ("barrel", "rod")),
        link(f"{name}_pin"),
        joint(
            f"{name}_hinge", "revolute", f"{name}_bracket", f"{name}_barrel", barrel_pin, barrel, hinge_axis
        ),
        joint(
            f"{name}_slide",
            "prismatic",
            f"{name}_barrel",
            f"{name}_rod",
            0.5 * along,
            rod,
            rod.inv().apply(along),
        ),
        joint(f"{name}_eye", "fixed", f"{name}_link", f"{name}_pin", rod_pin, rod),
    ]


def link(name, rng=None):
    if rng is None:
        return f'<link name="{name}"/>'
    xx, yy, zz = rng.uniform(0.6, 1.0, 3)
    return (
        f'<link name="{name}"><inertial>{placed(rng.uniform(-0.2, 0.2, 3), Rotation.random(rng=rng))}'
        f'<mass value="{rng.uniform(5, 20)}"/>'
        f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0.02" ixz="-0.03" iyz="0.01"/></inertial></link>'
    )


def joint(name, kind, parent, child, xyz, turn, axis=None):
    limit = '<limit lower="-0.7" upper="0.8" velocity="0.5" effort="1"/>'
    motion = "" if axis is None else f'<axis xyz="{numbers(axis)}"/>{limit}'
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{placed(xyz, turn)}{motion}</joint>'


def actuated(name, kind, data):
    states = "".join(
        f'<state_interface name="{state}"/>' for state in ("position", "pressure_a", "pressure_b")
    )
    command = f'<command_interface name="voltage">{params({"min": -10, "max": 10})}</command_interface>'
    return (
        f'<joint name="{name}">{command}{states}</joint><transmission name="{name}_transmission">'
        f'<plugin>orc_control/{kind}</plugin><joint name="{name}" role="joint1"/>'
        f"{params(data)}</transmission>"
    )


def params(values):
    return "".join(f'<param name="{name}">{value}</param>' for name, value in values.items())


def placed(xyz, turn):
    return f'<origin xyz="{numbers(xyz)}" rpy="{numbers(turn.as_euler("xyz"))}"/>'


def numbers(values):
    return " ".join(str(float(value)) for value in values)


def unit(vector):
    return vector / np.linalg.norm(vector)


def random_angles(machine, count, seed=0):
    return machine.pose_at(np.random.default_rng(seed).uniform(size=(count, len(machine.joints))))
