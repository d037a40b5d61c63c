"""The standard part of a URDF: a tree of links and joints."""

import copy
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from urdf_parser_py import urdf
from urdf_parser_py.xml_reflection import core

from orc_description.bodies import check_inertia, joined, moved
from orc_description.errors import InputError, Problems, unknown_choice
from orc_description.parts import Body
from orc_description.rotations import pose_from_rpy
from orc_description.signals import Array
from orc_description.urdf.text import replaced

MAX_LINKS = 1000
# The children of each tag that are read, then those that are known but do not concern control.
_CHILDREN = {
    "link": (("inertial",), ("visual", "collision")),
    "joint": (
        ("origin", "parent", "child", "axis", "limit", "mimic"),
        ("dynamics", "calibration", "safety_controller"),
    ),
}
_NEWER_LIMITS = ("acceleration", "deceleration", "jerk")  # valid URDF that the parser does not know


class Tree:
    """The links and joints, checked to form one tree. Joints are urdf_parser_py's."""

    def __init__(self, robot: Element, problems: Problems | None = None) -> None:
        """A link whose inertia is wrong is noted in `problems`, and the tree can still be read."""
        if max(len(robot.findall("link")), len(robot.findall("joint"))) > MAX_LINKS:
            raise InputError(f"has more than the limit of {MAX_LINKS} links")
        own = Problems()
        problems = problems or own
        self._bodies = {
            name: _body(link, name, problems)
            for name, link in _read_all(robot, "link", urdf.Link, problems).items()
        }
        self.joints = _read_all(robot, "joint", urdf.Joint, own)
        own.refuse()
        self.elements = {str(element.get("name")): element for element in robot.findall("joint")}
        self._joint_above: dict[str, Any] = {}
        self._joints_below: dict[str, list[Any]] = {name: [] for name in self._bodies}
        for joint in self.joints.values():
            for link in (joint.parent, joint.child):
                with own.noted():
                    self.require_link(link, f"joint {joint.name!r}")
        own.refuse()
        for joint in self.joints.values():
            if joint.child in self._joint_above:
                raise InputError(f"link {joint.child!r}: is the child of two joints; a URDF is a tree")
            self._joint_above[joint.child] = joint
            self._joints_below[joint.parent].append(joint)
        roots = [name for name in self._bodies if name not in self._joint_above]
        if len(roots) != 1:
            raise InputError(f"expected one link without a parent, found: {', '.join(roots) or 'none'}")
        reached = roots.copy()
        for link in reached:
            reached.extend(joint.child for joint in self._joints_below[link])
        if len(reached) < len(self._bodies):
            raise InputError(f"link {min(set(self._bodies) - set(reached))!r}: its joints form a loop")
        self.root = roots[0]

    def has_link(self, name: str) -> bool:
        return name in self._bodies

    def number(self, joint: Any, tag: str, attribute: str, default: float) -> float:
        """An attribute that the parser does not know, or of a tag that it is not shown."""
        element = self.elements[joint.name].find(tag)
        text = None if element is None else element.get(attribute)
        where = f"joint {joint.name!r}: <{tag}>: {attribute}"
        try:
            return default if text is None else float(finite(float(text), where))
        except ValueError:
            raise InputError(
                f"{where}: expected a finite number with a decimal point, got {text!r}"
            ) from None

    def require_link(self, name: str, needed_by: str) -> None:
        if name not in self._bodies:
            raise InputError(f"{needed_by}: {unknown_choice('link', name, self._bodies)}")

    def chain(self, top: str, bottom: str) -> list[Any]:
        """The joints from one link down to another."""
        joints, link = [], bottom
        while link != top:
            if link not in self._joint_above:
                raise InputError(f"link {bottom!r}: is not carried by {top!r}")
            joints.append(self._joint_above[link])
            link = joints[-1].parent
        return joints[::-1]

    def fixed_to(self, link: str) -> dict[str, Array]:
        """`link` and the links fixed below it, each with its frame in `link`."""
        frames, names = {link: np.eye(4)}, [link]
        for name in names:
            for joint in self._joints_below[name]:
                if joint.type == "fixed":
                    frames[joint.child] = frames[name] @ origin_of(joint)
                    names.append(joint.child)
        return frames

    def joints_below(self, link: str) -> list[Any]:
        return self._joints_below[link]

    def moving_joints_on(self, link: str) -> list[Any]:
        below = (joint for name in self.fixed_to(link) for joint in self._joints_below[name])
        return [joint for joint in below if joint.type != "fixed"]

    def parts(self, link: str, followers: Collection[str] = ()) -> list[Body]:
        """`link` and all that is fixed below it, with what the joints `followers` carry at their zero."""
        frames = self.fixed_to(link)
        parts = [moved(self._bodies[name], frame) for name, frame in frames.items()]
        for joint in self.moving_joints_on(link):
            if joint.name in followers:
                frame = frames[joint.parent] @ origin_of(joint)
                parts += [moved(part, frame) for part in self.parts(joint.child, followers)]
        return parts

    def body(self, link: str, followers: Collection[str] = ()) -> Body:
        """The `parts` as one."""
        body = joined(link, self.parts(link, followers))
        check_inertia(body, solid=True)
        return body


def origin_of(joint: Any) -> Array:
    """The joint's frame in its parent link."""
    return _transform(joint.origin, f"joint {joint.name!r}")


def axis_of(joint: Any) -> Array:
    """The joint's unit axis in its own frame."""
    axis = finite(joint.axis or [1, 0, 0], f"joint {joint.name!r}: <axis>")
    if axis.shape != (3,) or np.linalg.norm(axis) < 1e-6:
        raise InputError(f"joint {joint.name!r}: <axis>: expected three numbers, not all zero")
    return axis / np.linalg.norm(axis)


def finite(values: Any, where: str) -> Array:
    numbers = np.array(values, float)
    if not (np.abs(numbers) < 1e9).all():
        raise InputError(f"{where}: expected finite numbers below 1e9, got {values}")
    return numbers


def _transform(pose: Any, where: str) -> Array:
    xyz, rpy = (finite(getattr(pose, key, None) or [0, 0, 0], f"{where}: <origin>") for key in ("xyz", "rpy"))
    return pose_from_rpy(xyz, rpy)


def _body(link: Any, name: str, problems: Problems) -> Body:
    """A link with a problem gets a stand-in, so that it is not also reported as having no mass."""
    with problems.noted():
        if link is not None:
            return _read_body(link)
    return Body(name, 1.0, np.zeros(3), np.eye(3))


def _read_body(link: Any) -> Body:
    where, inertial = f"link {link.name!r}", link.inertial
    if inertial is None:
        return Body(link.name, 0.0, np.zeros(3), np.zeros((3, 3)))
    mass = float(finite(inertial.mass, f"{where}: <mass>"))
    if mass < 0:
        raise InputError(f"{where}: <mass>: expected 0 kg or more, got {mass:g}")
    inertia = finite(
        inertial.inertia.to_matrix() if inertial.inertia else np.zeros((3, 3)), f"{where}: <inertia>"
    )
    body = moved(Body(link.name, mass, np.zeros(3), inertia), _transform(inertial.origin, where))
    check_inertia(body, solid=False)
    return body


def _read_all(robot: Element, tag: str, kind: Any, problems: Problems) -> dict[str, Any]:
    """None for one that has a problem."""
    found: dict[str, Any] = {}
    for element in robot.findall(tag):
        name = element.get("name")
        if not name or name in found:
            raise InputError(f"two {tag}s are named {name!r}" if name else f"a <{tag}> has no name")
        try:
            with replaced(core, "on_error", _refuse):
                found[name] = kind.from_xml(_what_is_read(element), core.Path(""))
        except Exception as error:  # the parser raises Exception itself
            found[name] = None
            problems.add(f"{tag} {name!r}: {_explain(error)}")
    return found


def _what_is_read(element: Element) -> Element:
    """Drop shapes and other tools' additions, but not a mistyped tag, which would leave a wrong default."""
    read, skipped = _CHILDREN[element.tag]
    kept = Element(element.tag, {key: value for key, value in element.items() if key in ("name", "type")})
    for child in element:
        if child.tag in read:
            kept.append(copy.deepcopy(child))
        elif child.tag not in skipped and get_close_matches(child.tag.lower(), read, cutoff=0.75):
            raise InputError(unknown_choice("tag", child.tag, read + skipped))
    for child in kept.iter():
        child.attrib = {
            key: " ".join(value.split()) for key, value in child.items() if key not in _NEWER_LIMITS
        }
        for key, value in child.items():
            if "," in value and key not in ("name", "link", "joint"):
                raise InputError(
                    f"<{child.tag} {key}={value!r}>: expected decimal points, and spaces between numbers"
                )
    return kept


def _refuse(message: str) -> None:
    raise InputError(message)


def _explain(error: BaseException) -> str:
    path = str(getattr(error, "path", "")).rpartition("/")[2].partition("[")[0]
    while hasattr(error, "e"):
        error = error.e
    problem = str(error).replace("Invalid vector length", "expected three numbers")
    return f"<{path}>: {problem}" if path else problem
