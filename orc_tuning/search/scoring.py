"""Tries gains in simulation, and says what they cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orc_bags.run import Run
from orc_controller import Controller
from orc_controller.gains import Gains
from orc_controller.trajectory import Trajectory
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.plant import PlantModel
from orc_tuning.metrics import metrics
from orc_tuning.report.findings import find_problems
from orc_tuning.simulation import simulate

GAIN_MARGIN = 1.3  # on `scale`
DELAY_MARGIN = 0.001  # s; both margins are taken at once
STRESS_TOLERANCE = 2.0  # times rho that the margins may cost
TRAVEL_BUDGET = 2.5  # voltage limits a second; so much valve travel weighs like twice the error
RMS_WEIGHT = 3.0  # of the RMS error beside the largest, which alone would be a matter of luck
TOOL_WEIGHT = 0.5  # of the tool's error in each joint's cost, since the joints shake each other
FAULT_COST = 20.0
RINGING_COST = 3.0  # of a joint on which the ringing guard has acted
_ROUGH = ("saturation", "chatter")


@dataclass(frozen=True, eq=False)
class Case:
    plant: PlantModel
    path: Trajectory
    stressed: bool = False

    def under_stress(self) -> "Case":
        true = self.plant.machine
        late = replace(true, command_delay=true.command_delay + DELAY_MARGIN)
        return Case(replace(self.plant, machine=late), self.path, stressed=True)


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    machine: Machine  # what the controller believes
    law: str
    gains: Gains


@dataclass(frozen=True, eq=False)
class Outcome:
    rho: float  # s; infinite after a fault, or if the ringing guard has acted
    costs: Array  # of each joint; a step of 0.1 is about 10 % more error
    valve_travel: float  # V/s, of the busiest valve
    rough: bool  # a valve saturated or chattered


def run_case(candidate: Candidate, case: Case, estimates: bool = False) -> tuple[Run, list[str]]:
    """The run, and the joints on which the ringing guard acted."""
    gains = candidate.gains
    if case.stressed:
        gains = gains.model_copy(update={"scale": gains.scale * GAIN_MARGIN})
    controller = Controller(candidate.machine, candidate.law, gains)
    run = simulate(
        candidate.machine, case.path, case.plant, controller, estimates=estimates, name=candidate.name
    )
    return run, list(controller.ringing)


def score(candidate: Candidate, case: Case) -> Outcome:
    machine, (run, ringing) = candidate.machine, run_case(candidate, case)
    figures = metrics(machine, run)
    largest, rms, travel = (
        np.array(list(figures[key].values()))
        for key in ("joint_error_max", "joint_error_rms", "valve_travel")
    )
    budget = TRAVEL_BUDGET * np.array([joint.valve.voltage_limit for joint in machine.joints])
    resolution = machine.encoder_counts
    costs = np.log(largest + RMS_WEIGHT * rms + resolution) + np.log1p((travel / budget) ** 4)
    costs += TOOL_WEIGHT * np.log(
        figures["position_error_max"] + RMS_WEIGHT * figures["position_error_rms"] + 1e-6
    )
    if run.fault or ringing:  # the guard has lowered the gains, so the error is no longer theirs
        costs = np.nan_to_num(costs) + RINGING_COST * np.isin(machine.joint_names, ringing)
        return Outcome(math.inf, costs + FAULT_COST * bool(run.fault), math.nan, True)
    rough = any(finding.kind in _ROUGH for finding in find_problems(machine, run))
    return Outcome(figures["rho"], costs, figures["valve_travel_max"], rough)


@dataclass(frozen=True, eq=False)
class Verdict:
    """A candidate on the held-out cases, plain and under stress."""

    candidate: Candidate
    plain: Sequence[Outcome]
    stressed: Sequence[Outcome]

    @property
    def rho(self) -> float:
        return float(np.mean([outcome.rho for outcome in self.plain]))

    @property
    def stressed_rho(self) -> float:
        return float(np.mean([outcome.rho for outcome in self.stressed]))

    @property
    def valve_travel(self) -> float:
        return float(np.mean([outcome.valve_travel for outcome in self.plain]))

    @property
    def cost(self) -> float:
        """Half of it is the joints', and half the tool's."""
        joints = np.mean([outcome.costs for outcome in (*self.plain, *self.stressed)])
        return float(joints + math.log(self.rho)) / 2

    @property
    def has_margin(self) -> bool:
        calm = not any(outcome.rough for outcome in (*self.plain, *self.stressed))
        return calm and self.stressed_rho <= STRESS_TOLERANCE * self.rho
