"""One sample period of the plant.

The slow rigid-body terms are evaluated once, in the middle of the period. Oil, seals and contacts are stiff,
and take several leapfrog substeps under those terms.
"""

from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.signals import Array
from orc_hardware.plant.circuits import drive_pump
from orc_hardware.plant.ground import push_back
from orc_hardware.plant.hydraulics import fill_chambers, move_spool, spool_target
from orc_hardware.plant.kane import accelerate, evaluate_dynamics, factor_mass, tool_velocity_per_rate
from orc_hardware.plant.piston import drive_directly, drive_through_play, press_seal
from orc_hardware.plant.rope import swing
from orc_hardware.plant.sensors import drift_sensors, sense
from orc_hardware.plant.vectors import ZERO, dot, plus, store, vector


@kernel
def pass_commands(plant: Record, actuators: Records, under_way: Array, enable: bool) -> None:
    """`under_way` is a ring with a row for each whole period of the delay, and one more."""
    newest, oldest = plant.sample % len(under_way), (plant.sample + 1) % len(under_way)
    for j in range(len(actuators)):
        valve = actuators[j].valve
        under_way[newest, j] = spool_target(valve, plant.voltage[j], enable)
        valve.earlier_target, valve.target = valve.target, under_way[oldest, j]


@kernel
def load_tool(plant: Record, links: Records) -> None:
    force = vector(plant.tool_force)
    if plant.rope.mass > 0.0 or plant.floor.stiffness > 0.0:
        velocity = ZERO
        for j in range(plant.tool_link + 1):
            velocity = plus(velocity, links[j].rate, tool_velocity_per_rate(plant, links[j]))
        tool = vector(plant.tool)
        if plant.rope.mass > 0.0:
            force = plus(force, 1.0, swing(plant.rope, tool, velocity, plant.gravity, plant.period))
        if plant.floor.stiffness > 0.0:
            force = plus(force, 1.0, push_back(plant.floor, tool, velocity, plant.period))
    for j in range(plant.tool_link + 1):
        links[j].bias -= dot(force, tool_velocity_per_rate(plant, links[j]))


@kernel
def bend_spring(link: Record, step: float) -> None:
    """Half a kick, and the drift. Leaves the spring's torque at the end of the step."""
    link.deflection_rate += 0.5 * step * link.acceleration
    link.deflection += step * link.deflection_rate
    link.torque = -link.stiffness * link.deflection - link.damping * link.deflection_rate


@kernel
def deflect_tool(plant: Record, links: Records) -> None:
    """To first order in the springs' angles."""
    deflection = ZERO
    for i in range(plant.tool_link + 1):
        deflection = plus(deflection, links[i].deflection, tool_velocity_per_rate(plant, links[i]))
    store(plant.tool_deflection, deflection)


@kernel
def take_substep(plant: Record, links: Records, actuators: Records, done: int) -> None:
    """`done` substeps of this period have passed."""
    step = plant.period / plant.substeps
    # The share of the step for which the valves have their newer command.
    arrived = min(max(done + 1.0 - plant.late_share * plant.substeps, 0.0), 1.0)
    for i in range(len(links)):
        if links[i].passive:
            bend_spring(links[i], step)
    for j in range(len(actuators)):
        actuator = actuators[j]
        link = links[actuator.link]
        press_seal(actuator)
        kick = 0.5 * step * link.acceleration
        plant.velocity[j] += kick
        speed = link.lever * plant.velocity[j]
        piston = link.piston + link.lever * (plant.position[j] - link.angle)
        plant.position[j] += step * plant.velocity[j]

        valve = actuator.valve
        opening = move_spool(
            valve, valve.earlier_target + arrived * (valve.target - valve.earlier_target), step
        )
        loose = actuator.half_play > 0.0
        if loose:
            actuator.force = drive_through_play(actuator, piston, speed, step)
        piston_speed = actuator.piston_speed if loose else speed
        fill_chambers(plant, actuator, opening, piston + 0.5 * step * speed, piston_speed, step)
        if not loose:
            actuator.force = drive_directly(
                actuator, piston + step * speed, speed, speed + link.lever * kick, step
            )
        link.torque = link.lever * actuator.force
    drive_pump(plant, plant.sample * plant.period + (done + 1) * step, step)
    accelerate(links)
    for j in range(len(actuators)):
        plant.velocity[j] += 0.5 * step * links[actuators[j].link].acceleration
    for i in range(len(links)):
        if links[i].passive:
            links[i].deflection_rate += 0.5 * step * links[i].acceleration


@kernel
def look_ahead(plant: Record, links: Records, actuators: Records) -> None:
    """Set every link's angle and rate to those in the middle of the period."""
    half = 0.5 * plant.period
    for i in range(len(links)):
        # A spring may swing several times in a long period, so it is taken as it is.
        links[i].angle, links[i].rate = links[i].deflection, links[i].deflection_rate
        if i > plant.tool_link:
            links[i].angle += half * links[i].rate
            links[i].rate += half * links[i].acceleration
    for j in range(len(actuators)):
        link = links[actuators[j].link]
        link.angle = plant.position[j] + half * plant.velocity[j]
        link.rate = plant.velocity[j] + half * link.acceleration


@entry_kernel
def step_plant(
    plants: Records,
    links: Records,
    stages: Records,
    actuators: Records,
    under_way: Array,
    enable: bool,
    advance: bool,
) -> tuple[float, float]:
    """Take the next sample, a period later if `advance`. Returns the supply and return readings."""
    plant = plants[0]
    if advance:
        pass_commands(plant, actuators, under_way, enable)
        look_ahead(plant, links, actuators)
        evaluate_dynamics(plants, links, stages)
        load_tool(plant, links)
        factor_mass(links)
        for j in range(len(actuators)):
            link = links[actuators[j].link]
            link.torque = link.lever * actuators[j].force
        accelerate(links)
        for done in range(plant.substeps):
            take_substep(plant, links, actuators, done)
        plant.sample += 1
        drift_sensors(plant, actuators)
    if plant.has_springs:
        deflect_tool(plant, links)
    return sense(plant, actuators)
