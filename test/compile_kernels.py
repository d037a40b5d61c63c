"""Fills Numba's cache with the kernels that take long to compile. `make test` runs it before the workers."""

import numpy as np

from orc_controller import Controller, piston_forces
from orc_controller.tool.steering import Steering
from orc_controller.trajectory import Trajectory, TrajectoryFollower
from orc_description import load_machine
from orc_hardware import Plant, PlantModel

machine = load_machine()
position = (machine.lower_limits + machine.upper_limits) / 2
Controller(machine, "orc")
Controller(machine, "orc", "rigid")
Controller(machine, "pd")
piston_forces(machine, position, np.zeros_like(position), np.zeros_like(position))
TrajectoryFollower(machine)
Steering(machine)
Trajectory(machine.joint_names, [0], [np.zeros((3, 6))]).sample_many([0])
Plant(PlantModel(machine), position)
