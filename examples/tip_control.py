"""Steer an excavator's bucket as a joystick would. It slides along a floor and round a box."""

import sys

from orc_bags import write_run
from orc_controller.safety import Box, SafetyLimits, Walls
from orc_description import load_machine
from orc_tuning.workbench import Workbench

pipe = Box(name="a pipe", centre=[5.8, 1.9, 0.0], size=[1.0, 1.2, 1.6], yaw_deg=35)
limits = SafetyLimits(walls=Walls(floor=-0.3, boxes=[pipe]))
excavator = Workbench(load_machine("excavator"), start=[0.0, -0.6, 1.35, 0.5], limits=limits)

for twist, seconds in (([-0.3, 0, -0.6], 5), ([-0.1, 0.7, 0], 7), ([0.3, -0.6, 0.5], 4)):  # m/s
    excavator.steer(twist, seconds)
    print("the cutting edge is at", excavator.tool_position.round(2))
excavator.settle()  # the twists have ceased, so it brakes

if len(sys.argv) > 1:  # a folder for a bag, which `orc view` shows
    write_run(sys.argv[1], excavator.run())
