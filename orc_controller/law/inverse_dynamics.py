"""The law's own recursion with no error to correct: plain inverse dynamics."""

from orc_controller.law.forces import require_net_force, require_piston_forces
from orc_controller.law.geometry import locate
from orc_controller.law.velocities import propagate_velocities
from orc_description.compiled import Records, entry_kernel
from orc_description.signals import Array


@entry_kernel
def fill_piston_forces(
    gravity: float, joints: Records, bodies: Records, q: Array, qd: Array, qdd: Array, forces: Array
) -> None:
    """One row of `forces` for each row of the motion."""
    for row in range(len(q)):
        for j in range(len(joints)):
            joint = joints[j]
            locate(joint, bodies, q[row, j])
            joint.rate = joint.required_rate = qd[row, j]
            joint.required_acceleration = qdd[row, j]
        propagate_velocities(gravity, joints, bodies)
        for index in range(len(bodies)):
            require_net_force(bodies[index], 0.0)
        require_piston_forces(joints, bodies)
        for j in range(len(joints)):
            forces[row, j] = joints[j].body_force
