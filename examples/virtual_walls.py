"""A ceiling refuses one plan, and lets a steered tool slide under it."""

from orc_controller.safety import SafetyLimits, Walls
from orc_description import InputError, load_machine
from orc_tuning.workbench import Workbench

limits = SafetyLimits(walls=Walls(ceiling=2.2))  # or load_limits("limits.yaml")
crane = Workbench(load_machine(), start=[0.0, 0.6, -1.1, 0.0, 0.2, 0.0], limits=limits)

try:
    crane.move_to([4.0, 0.0, 1.8])
except InputError as refusal:
    print("refused:", refusal)

crane.steer([0.0, 0.2, 0.7], seconds=5)
print("steered up and sideways, the tool is at", crane.tool_position.round(2))
