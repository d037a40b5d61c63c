"""Finds the arm in a URDF that was drawn for other purposes: its ends, its joints and what else moves."""

import re
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from orc_description.errors import InputError, Problems
from orc_description.machine import MAX_FREE_JOINTS, MAX_JOINTS
from orc_description.rotations import rotation_about
from orc_description.signals import Array
from orc_description.urdf.chain import BASE_LINK, driven_groups
from orc_description.urdf.tree import Tree, axis_of, origin_of

_ARM = re.compile(
    "swing|slew|cabin|boom|arm|stick|dipper|jib|telescop|bucket|shovel|wrist|tilt|lift", re.IGNORECASE
)
_NO_ARM = re.compile(
    "cylinder|piston|barrel|linkage|rod|wheel|leg|stabili|track|steer|jaw|finger|rail|camera", re.IGNORECASE
)
_TOOL, _END = re.compile("tool|tcp", re.IGNORECASE), re.compile("tip|end|flange", re.IGNORECASE)
_PASSIVE = re.compile("sway|passive|pendul", re.IGNORECASE)
_TIP = re.compile("(?<![a-z])tip(?![a-z])", re.IGNORECASE)  # a forestry crane's name for its first free joint
_MARKER = 0.01  # kg; a last link that is lighter, and much lighter than the one before, only marks a point
_UNDRIVEN = 50.0  # rad/s; a joint with such a limit was drawn without a drive


@dataclass(frozen=True, eq=False)
class Survey:
    tree: Tree
    base: str
    tool: str
    groups: list[list[Any]]  # each driven joint, with any stages
    free: list[str]
    fixed: dict[str, float]
    frames: dict[str, Array]  # of every link in the base link, with the joints in mid-range


def survey(robot: Element, base: str | None, tool: str | None) -> Survey:
    """Ends that are not given are guessed, from the names and from the longest chain."""
    tree = Tree(robot, Problems())
    base = base or (BASE_LINK if tree.has_link(BASE_LINK) else tree.root)
    tree.require_link(base, "--base")
    frames = _frames(tree, base)
    if tool:
        tree.require_link(tool, "--tool")
    tool = tool or _guess_tool(tree, base, frames)
    groups = driven_groups(tree, base, tool)
    if not groups:
        raise InputError(
            f"no joint moves between {base} and {tool}; name the arm's ends with --base and --tool"
        )
    last = groups[-1][-1]
    if len(groups) > 1 and _mass(tree, last.child) < min(_MARKER, 0.1 * _mass(tree, groups[-2][-1].child)):
        groups.pop()
    if len(groups) > MAX_JOINTS:
        raise InputError(
            f"{len(groups)} joints move between {base} and {tool}; name a --tool after at most {MAX_JOINTS}"
        )

    free, link = list[str](), groups[-1][-1].child
    while len(free) < MAX_FREE_JOINTS and (
        # A load hangs on a universal joint, so a second hinge goes with the first.
        below := [j for j in _hinges_on(tree, link) if len(free) == 1 or _hangs(tree, j)]
    ):
        free.append(below[0].name)
        link = below[0].child
    known = {*free, *(joint.name for group in groups for joint in group)}
    on_arm = _frames(tree, groups[0][0].child)
    others = [
        j for j in tree.joints.values() if j.parent in on_arm and j.type != "fixed" and j.name not in known
    ]
    return Survey(
        tree, base, tool, groups, free, {j.name: middle(j) for j in others if j.mimic is None}, frames
    )


def middle(joint: Any) -> float:
    if joint.type not in ("revolute", "prismatic") or joint.limit is None:
        return 0.0
    return round(float((joint.limit.lower or 0.0) + (joint.limit.upper or 0.0)) / 2, 3)


def _mass(tree: Tree, link: str) -> float:
    return sum(part.mass for part in tree.parts(link))


def _is_hinge(joint: Any) -> bool:
    return joint.type in ("revolute", "continuous") and joint.mimic is None and not _NO_ARM.search(joint.name)


def _hinges_on(tree: Tree, link: str) -> list[Any]:
    return [joint for joint in tree.moving_joints_on(link) if _is_hinge(joint)]


def _hangs(tree: Tree, joint: Any) -> bool:
    undriven = joint.limit is not None and (joint.limit.velocity > _UNDRIVEN or joint.limit.effort == 0)
    at_the_tip = _TIP.search(joint.name) and _hinges_on(tree, joint.child)
    return _is_hinge(joint) and bool(undriven or at_the_tip or _PASSIVE.search(joint.name))


def _follows_another(chain: list[Any]) -> bool:
    """Whether a joint mimics one that is not on the chain, as a gripper's second jaw does."""
    names = {joint.name for joint in chain}
    return any(joint.mimic is not None and joint.mimic.joint not in names for joint in chain)


def _frames(tree: Tree, top: str) -> dict[str, Array]:
    frames, links = {top: np.eye(4)}, [top]
    for link in links:
        for joint in tree.joints_below(link):
            motion = np.eye(4)
            if joint.type == "prismatic":
                motion[:3, 3] = middle(joint) * axis_of(joint)
            elif joint.type == "revolute":
                motion[:3, :3] = rotation_about(axis_of(joint), middle(joint))
            frames[joint.child] = frames[link] @ origin_of(joint) @ motion
            links.append(joint.child)
    return frames


def _guess_tool(tree: Tree, base: str, frames: dict[str, Array]) -> str:
    def merit(link: str) -> tuple[float, bool, bool, float]:
        chain = tree.chain(base, link)
        moving = [joint for joint in chain if joint.type != "fixed"]
        score = sum(
            -3.0 if _NO_ARM.search(joint.name) else 1.0 + bool(_ARM.search(joint.name)) for joint in moving
        )
        if any(_hangs(tree, joint) for joint in moving[1:]) or _follows_another(moving):
            score = -np.inf
        carries = any(_hangs(tree, joint) for joint in tree.joints_below(link))
        return (
            score,
            carries or bool(_TOOL.search(link)),
            bool(_END.search(link)),
            float(np.linalg.norm(frames[link][:3, 3])),
        )

    return max(frames, key=merit)
