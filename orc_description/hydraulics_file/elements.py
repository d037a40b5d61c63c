"""Changes and adds the links and joints of a URDF."""

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike

from orc_description.errors import InputError
from orc_description.hydraulics_file.declared import CylinderData
from orc_description.rotations import pose_from_rpy, rotation_about, rpy_of
from orc_description.signals import Array
from orc_description.transmissions.plane import Plane

TOKEN_MASS = 0.1  # kg, of each link that is added; the URDF's own links are taken to include them
STOUTNESS = 0.15  # a bar's width over its length


def numbers(element: Element, tag: str, attribute: str, default: str) -> Array:
    """As many as `default` has."""
    child = element.find(tag)
    text = default if child is None else child.get(attribute, default)
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.empty(0)
    if len(values) != len(default.split()) or not (np.abs(values) < 1e9).all():
        raise InputError(
            f"{element.tag} {element.get('name')!r}: <{tag}>: {attribute}: "
            f"expected numbers like {default!r}, got {text!r}"
        )
    return values


def link_of(joint: Element, end: str) -> str:
    """`end` is "parent" or "child"."""
    element = joint.find(end)
    return "" if element is None else element.get("link", "")


def fix_joint(robot: Element, joint: Element, position: float) -> None:
    """The joints that mimic it are fixed with it."""
    if joint.get("type") == "fixed":
        return
    origin, axis = _frame(joint)
    if joint.get("type") == "prismatic":
        origin[:3, 3] += position * origin[:3, :3] @ axis
    else:
        origin[:3, :3] = origin[:3, :3] @ rotation_about(axis, position)
    joint.set("type", "fixed")
    joint[:] = [child for child in joint if child.tag in ("parent", "child")]
    SubElement(joint, "origin", xyz=_text(origin[:3, 3]), rpy=_text(rpy_of(origin)))
    for other in robot.findall("joint"):
        if (mimic := other.find("mimic")) is not None and mimic.get("joint") == joint.get("name"):
            multiplier, offset = (
                numbers(other, "mimic", "multiplier", "1"),
                numbers(other, "mimic", "offset", "0"),
            )
            fix_joint(robot, other, float(multiplier[0] * position + offset[0]))


def set_inertial(link: Element, mass: float, centre: Array) -> None:
    length = max(2 * float(np.linalg.norm(centre)), 0.2)
    inertia = mass / 12 * ((1 + 2 * STOUTNESS**2) * length**2 * np.eye(3) - 4 * np.outer(centre, centre))
    link[:] = [child for child in link if child.tag != "inertial"]
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "origin", xyz=_text(centre))
    SubElement(inertial, "mass", value=_text(mass))
    entries = {f"i{'xyz'[i]}{'xyz'[j]}": _text(inertia[i, j]) for i in range(3) for j in range(i, 3)}
    SubElement(inertial, "inertia", entries)


def add_frame(robot: Element, name: str, parent: str, position: ArrayLike) -> str:
    SubElement(robot, "link", name=name)
    _add_joint(robot, f"{name}_mount", "fixed", parent, name, position)
    return name


def add_linkage(robot: Element, joint: Element, cylinder: CylinderData) -> dict[str, Any]:
    """Barrel and rod, and any rocker and coupler. Returns the params that name them."""
    assert cylinder.barrel_pin and cylinder.retracted_mm
    prefix, parent, child = f"{joint.get('name')}_orc", link_of(joint, "parent"), link_of(joint, "child")
    normal = Plane(*_frame(joint)).normal
    along = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    along /= np.linalg.norm(along)

    def add_bar(part: str, on: str, pin: ArrayLike, length: float, width: float, slides: bool = False) -> str:
        link = SubElement(robot, "link", name=f"{prefix}_{part}")
        set_inertial(link, TOKEN_MASS, length / 2 * along)
        visual = SubElement(link, "visual")
        upright = [0.0, math.acos(along[2]), math.atan2(along[1], along[0])]
        SubElement(visual, "origin", xyz=_text(length / 2 * along), rpy=_text(upright))
        SubElement(
            SubElement(visual, "geometry"), "cylinder", radius=_text(width / 2), length=_text(abs(length))
        )
        kind, axis = ("prismatic", along) if slides else ("continuous", normal)
        added = _add_joint(robot, f"{prefix}_{part}_joint", kind, on, f"{prefix}_{part}", pin)
        SubElement(added, "axis", xyz=_text(axis))
        if slides:
            SubElement(added, "limit", lower="0", upper=_text(-length), velocity="10", effort="1e6")
        return f"{prefix}_{part}_joint"

    retracted, bore = 1e-3 * cylinder.retracted_mm, 1e-3 * cylinder.bore_mm
    params: dict[str, Any] = {
        "barrel_joint": add_bar("barrel", parent, cylinder.barrel_pin, retracted, 1.2 * bore),
        "rod_joint": add_bar(
            "rod", f"{prefix}_barrel", retracted * along, -1e-3 * cylinder.stroke_mm, 0.6 * bore, True
        ),
    }
    if (bars := cylinder.four_bar) is None:
        return params | {"rod_pin": add_frame(robot, f"{prefix}_rod_pin", child, cylinder.rod_pin or ())}
    rocker, coupler = 1e-3 * bars.rocker_mm, 1e-3 * bars.coupler_mm
    return params | {
        "rocker_joint": add_bar("rocker", parent, bars.rocker_pin, rocker, 0.6 * bore),
        "coupler_joint": add_bar("coupler", f"{prefix}_rocker", rocker * along, coupler, 0.6 * bore),
        "coupler_end": add_frame(robot, f"{prefix}_coupler_end", f"{prefix}_coupler", coupler * along),
        "coupler_pin": add_frame(robot, f"{prefix}_coupler_pin", child, bars.coupler_pin),
        "branch": bars.branch,
    }


def _frame(joint: Element) -> tuple[Array, Array]:
    """Its origin and its unit axis."""
    axis = numbers(joint, "axis", "xyz", "1 0 0")
    if np.linalg.norm(axis) < 1e-6:
        raise InputError(f"joint {joint.get('name')!r}: <axis>: expected three numbers, not all zero")
    origin = pose_from_rpy(*(numbers(joint, "origin", key, "0 0 0") for key in ("xyz", "rpy")))
    return origin, axis / np.linalg.norm(axis)


def _add_joint(robot: Element, name: str, kind: str, parent: str, child: str, position: ArrayLike) -> Element:
    joint = SubElement(robot, "joint", name=name, type=kind)
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    SubElement(joint, "origin", xyz=_text(position))
    return joint


def _text(values: ArrayLike) -> str:
    return " ".join(f"{value:.12g}" for value in np.ravel(values))
