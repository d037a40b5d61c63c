"""Steer an excavator's bucket as a joystick would. It slides along a floor and round a box."""

import sys

from orc_bags import write_run
from orc_controller.safety import Box, SafetyLimits, Walls
from orc_description import load_machine
from orc_tuning.workbench import Workbench

pipe = Box(name="a pipe", centre=[5.0, 2.2, 0.0], size=[0.8, 0.8, 2.0], yaw_deg=45)
limits = SafetyLimits(walls=Walls(floor=-0.8, boxes=[pipe], tool_radius=0.5))
excavator = Workbench(load_machine("excavator"), start=[0.0, -0.6, 1.35, 0.5], limits=limits)

for twist, seconds in (([-0.3, 0, -0.6], 5), ([0, 0.7, 0], 8), ([0, -0.7, 0.6], 4)):  # m/s
    excavator.steer(twist, seconds)
    print("the cutting edge is at", excavator.tool_position.round(2))
excavator.settle()  # the twists have ceased, so it brakes

if len(sys.argv) > 1:  # a folder for a bag, which `orc view` shows
    write_run(sys.argv[1], excavator.run())
