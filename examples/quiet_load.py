"""The timber crane carries its grapple 5 m sideways, with and without shaping."""

import math

from orc_description import load_machine
from orc_tuning.workbench import Workbench

machine = load_machine("timber_crane")
for quiet in (False, True):
    crane = Workbench(machine, start=machine.inverse_kinematics([5.5, -2.5, 2.0]), quiet=quiet)
    crane.move_to([5.5, 2.5, 2.0])
    seconds, swing = crane.plant.time, 0.0
    for _ in range(100):
        crane.wait(0.05)
        swing = max(swing, crane.plant.sway)
    print(f"quiet={quiet}: it arrives after {seconds:.1f} s, and swings by {math.degrees(swing):.1f} degrees")
