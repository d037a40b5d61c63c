"""Reads a cylinder linkage from its passive joints, whichever way their frames were drawn."""

from typing import Any

import numpy as np

from orc_description.bodies import moved
from orc_description.errors import InputError, unknown_choice
from orc_description.parts import CylinderLinkage
from orc_description.signals import Array
from orc_description.urdf.parameters import LinkageParameters
from orc_description.urdf.tree import Tree, axis_of, origin_of

_TOLERANCE = 1e-4  # m and rad


def read_linkage(
    tree: Tree, joint: Any, parent: str, origin: Array, names: LinkageParameters
) -> CylinderLinkage:
    """The linkage across `joint`, whose frame is `origin` in the moving link `parent`."""

    def require(condition: Any, problem: str) -> None:
        if not condition:
            raise InputError(f"cylinder of joint {joint.name!r}: {problem}")

    for name in (names.barrel_joint, names.rod_joint):
        require(name in tree.joints, unknown_choice("joint", name, tree.joints))
    hinge, slide = tree.joints[names.barrel_joint], tree.joints[names.rod_joint]
    on_parent, on_child, on_barrel = (tree.fixed_to(link) for link in (parent, joint.child, hinge.child))
    require(
        hinge.type in ("revolute", "continuous") and hinge is not joint,
        f"{hinge.name} must be a passive revolute joint",
    )
    require(slide.type == "prismatic", f"{slide.name} must be prismatic")
    require(hinge.parent in on_parent, f"{hinge.name} must be on {parent} or a link fixed to it")
    require(slide.parent in on_barrel, f"{slide.name} must be on {hinge.child} or a link fixed to it")
    require(names.rod_pin in on_child, f"rod_pin {names.rod_pin!r} must be a link fixed to {joint.child}")

    barrel_in_parent = on_parent[hinge.parent] @ origin_of(hinge)
    rod_in_barrel = on_barrel[slide.parent] @ origin_of(slide)
    barrel_pin, rod_pin = barrel_in_parent[:3, 3], on_child[names.rod_pin][:3, 3]
    joint_axis = origin[:3, :3] @ axis_of(joint)  # in the parent
    along, across = (
        rod_in_barrel[:3, :3] @ axis_of(slide),
        barrel_in_parent[:3, :3].T @ joint_axis,
    )  # in the barrel
    retracted_length = float(rod_in_barrel[:3, 3] @ along)
    aside = joint_axis @ (origin[:3, :3] @ rod_pin + origin[:3, 3] - barrel_pin)
    require(_parallel(axis_of(hinge), across), f"the axis of {hinge.name} must be parallel to the joint's")
    require(abs(along @ across) < _TOLERANCE, f"the axis of {slide.name} must be square to the joint's")
    require(
        abs(aside) < _TOLERANCE, f"its pins are {abs(aside):.4g} m apart along the joint's axis; expected 0"
    )
    require(
        retracted_length > 0 and _parallel(rod_in_barrel[:3, 3], along),
        f"the origin of {slide.name} must be the rod's pin when retracted, and its axis must point there "
        "from the barrel's pin",
    )

    across = across - (across @ along) * along
    across /= np.linalg.norm(across)
    barrel_to_cylinder, rod_to_cylinder = np.eye(4), np.eye(4)
    barrel_to_cylinder[:3, :3] = [along, across, np.cross(along, across)]
    rod_to_cylinder[:3, :3] = barrel_to_cylinder[:3, :3] @ rod_in_barrel[:3, :3]
    return CylinderLinkage(
        barrel_pin=barrel_pin.copy(),
        rod_pin=rod_pin.copy(),
        retracted_length=retracted_length,
        barrel=moved(tree.body(hinge.child), barrel_to_cylinder),
        rod=moved(tree.body(slide.child), rod_to_cylinder),
        barrel_joint=hinge.name,
        rod_joint=slide.name,
        barrel_axis=barrel_in_parent[:3, :3] @ axis_of(hinge),
        barrel_direction=barrel_in_parent[:3, :3] @ along,
    )


def _parallel(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(np.cross(first, second)) < _TOLERANCE)
