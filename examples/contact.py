"""Press on a floor with 2.5 kN and slide along it, with no force sensor."""

from dataclasses import replace

from orc_controller import Contact
from orc_description import load_machine
from orc_hardware.plant import Floor, draw_site_plant
from orc_tuning.workbench import Workbench

machine = load_machine()
plant = replace(draw_site_plant(machine, seed=0), floor=Floor(depth=0.1))
crane = Workbench(machine, start=[0.0, 0.6, -1.1, 0.0, 0.7, 0.0], model=plant)

crane.set_contact(Contact(direction=(0, 0, -1), force=2500.0))
crane.wait(3.0)
for _ in range(3):
    crane.steer([-0.05, 0.08, 0.0], seconds=1.5)
    print(f"felt {crane.controller.tool_force[2]:.0f} N, true {crane.plant.floor_force[2]:.0f} N")
