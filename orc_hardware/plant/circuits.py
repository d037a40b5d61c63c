"""The plant's twins of the circuits' elements: notches, compensators, counterbalance valves and the pump."""

import math

from orc_description.compiled import Record, kernel

LAMINAR_DROP = 1.0e5  # Pa; below it a notch's flow is linear in the drop, and its slope stays finite
SUPPLY_LAG = 0.005  # s, of the supply line behind the pump and its sag
SUPPLY_LINE = 1.0  # s of the pump's whole flow, which its line holds
RIPPLE_FREQUENCY = 225.0  # Hz: nine pistons at 1500 rpm
SENSING_TRAVEL = 1e-3  # of the spool's, from which a port signals its pressure to the pump
CRACKING_PRESSURE = 5.0e4  # Pa, of an anti-cavitation valve


@kernel
def conducted(passage: float, drop: float) -> tuple[float, float]:
    """The flow through a notch whose coefficient times opening is `passage`, and its share of the drop."""
    conductance = passage / math.sqrt(max(abs(drop), LAMINAR_DROP))
    return conductance * drop, conductance


@kernel
def feed(plant: Record, circuit: Record, passage: float, pressure: float) -> tuple[float, float]:
    """From the supply into a port, and how much less for each pascal more there."""
    drop = plant.rippling_supply - pressure
    if passage == 0.0 or (circuit.compensator_drop > 0.0 and drop < 0.0):
        return 0.0, 0.0
    if drop > circuit.compensator_drop > 0.0:
        return conducted(passage, circuit.compensator_drop)[0], 0.0
    return conducted(passage, drop)


@kernel
def drain(plant: Record, chamber: Record, passage: float, pressure: float) -> tuple[float, float]:
    """The same out of a port, through its counterbalance valve if it has one."""
    if passage == 0.0:
        return 0.0, 0.0
    drop, holding = pressure - plant.return_pressure, chamber.holding
    if holding.setting > 0.0 and drop > 0.0:
        passage *= holding.passage / math.sqrt(holding.passage**2 + passage**2 + 1e-300)
    return conducted(passage, drop)


@kernel
def pilot(plant: Record, circuit: Record, holding: Record, own: float, other: float, step: float) -> None:
    """Move a counterbalance valve."""
    if holding.setting > 0.0:
        excess = own + circuit.pilot_ratio * (other - plant.return_pressure) - holding.setting
        target = circuit.holding_flow * min(max(excess / circuit.holding_span, 1e-12), 1.0)
        holding.passage += step / (circuit.holding_lag + step) * (target - holding.passage)


@kernel
def refill(plant: Record, chamber: Record) -> None:
    """An anti-cavitation valve."""
    least = plant.return_pressure - CRACKING_PRESSURE
    if chamber.pressure < least:
        chamber.pressure, chamber.rate = least, 0.0


@kernel
def drive_pump(plant: Record, time: float, step: float) -> None:
    """Advance the supply for what the valves have drawn and signalled in this step."""
    pump, target = plant.pump, plant.pump_pressure
    if pump.margin > 0.0:
        if target <= pump.rated_pressure:  # else a fault drives it higher
            target = min(pump.highest_port + pump.margin, target)
        pump.steered += step / (pump.lag + 0.5 * step) * (target - pump.steered)
    else:
        target = max(target - plant.supply_sag * pump.drawn, 0.0)
        pump.steered += step / (SUPPLY_LAG + 0.5 * step) * (target - pump.steered)
    if pump.flow > 0.0:
        fall = step * plant.bulk_modulus / (SUPPLY_LINE * pump.flow)
        pump.shortfall += fall * (pump.drawn - pump.flow) / (1.0 + fall * pump.conductance)
        pump.shortfall = min(max(pump.shortfall, 0.0), pump.steered)
    pump.drawn = pump.conductance = pump.highest_port = 0.0
    plant.supply_pressure = plant.rippling_supply = pump.steered - pump.shortfall
    if plant.ripple > 0.0:
        ripple = min(plant.ripple, plant.supply_pressure) * math.sin(2.0 * math.pi * RIPPLE_FREQUENCY * time)
        plant.rippling_supply += ripple
