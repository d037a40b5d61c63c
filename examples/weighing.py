"""Tare with an empty lift, and then weigh the two 50 kg weights that lie on the floor."""

from dataclasses import replace

from orc_description import load_machine
from orc_hardware.plant import RopeLoad, draw_site_plant
from orc_tuning.workbench import Workbench

machine = load_machine()
plant = replace(draw_site_plant(machine, seed=0), rope=RopeLoad(length=0.5, offset=(0.0, 0.0, 0.1)))
crane = Workbench(machine, start=[0.0, 0.5, -1.0, 0.0, 0.7, 0.0], model=plant)
x, y, z = machine.tool_pose(crane.plant.position)[:3, 3]

crane.move_to([x, y, z + 0.55], duration=3.0)  # the rope stays slack
crane.move_to([x, y, z + 0.1], duration=3.0)
crane.scale.tare()
crane.move_to([x, y, z + 1.5], duration=5.0)  # takes up the load
crane.move_to([x, y, z + 1.45], duration=1.5)
crane.move_to([x, y, z + 2.1], duration=3.5)
print("the load weighs", crane.scale.weigh())
