"""Steps a trajectory follower without a machine."""

import pickle

import numpy as np

from orc_controller.trajectory import (
    JointPoints,
    Planner,
    Running,
    TrajectoryFollower,
    check_trajectory,
)

HOME = np.array([0.0, 0.7, -1.1, 0.0, 0.5, 0.0])
BASE = np.eye(6)[0]
DT = 0.004


class Rig:
    """A follower, with a record of all that it gave."""

    def __init__(self, machine, position=HOME):
        self.machine, self.planner, self.follower = machine, Planner(machine), TrajectoryFollower(machine)
        self.follower.hold(position)
        self.record = []
        self.run(DT)

    def run(self, seconds, measured=None):
        for _ in range(round(seconds / DT)):
            self.reference = self.follower.sample(DT, measured)
            self.record.append(
                [self.reference.position, self.reference.velocity, self.reference.acceleration]
            )
        return self.reference.position

    def finish(self):
        for _ in range(1000):
            if self.follower.goal_id is None:
                return self.run(DT)
            self.run(0.1)
        raise AssertionError("the goal never ended")

    def points(self, times, positions, derivatives=2):
        rest = [np.zeros((len(times), 6))] * derivatives
        return JointPoints(self.machine.joint_names, np.array(times), np.array(positions), *rest)

    def send(self, points, name="goal", delay=0.0):
        return self.follower.start(
            pickle.loads(pickle.dumps(check_trajectory(self.machine, points))), name, delay
        )

    def whereabouts(self):
        follower = self.follower
        return Running(follower.trajectory, follower.time) if follower.rate else self.reference.position

    def slew(self, angle=2.0, name="slew", duration=8):
        return self.send(self.planner.to_joints({"base": angle}, self.whereabouts(), duration), name)

    def events(self):
        return [f"{event.goal_id} {event.status}" for event in self.follower.events]

    def assert_smooth(self, acceleration_share=1.01):
        """Within the limits, and each signal is the derivative of the one before: nothing jumps."""
        position, velocity, acceleration = np.swapaxes(self.record, 0, 1)
        limits = self.machine.velocity_limits
        assert (position >= self.machine.lower_limits - 1e-4).all()
        assert (position <= self.machine.upper_limits + 1e-4).all()
        assert (np.abs(velocity) <= 1.01 * limits).all()
        assert (np.abs(acceleration) <= acceleration_share * limits / 0.3).all()
        assert np.abs(np.diff(position, axis=0) - DT * (velocity[1:] + velocity[:-1]) / 2).max() < 1.1e-4
        assert (np.abs(np.diff(velocity, axis=0) / DT - acceleration[1:]) < 0.5 * limits / 0.3).all()
