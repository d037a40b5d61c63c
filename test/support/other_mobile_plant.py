"""A second plant with mobile hydraulics. It shares only the description and its drawn mismatch with ours.

MuJoCo gives the bodies, with a boom of three segments and no links for the cylinders. The oil differs too: a
line lies between each valve and its counterbalance valve, the pump is a flow source behind a swash plate, a
port signals only from a wider opening, and seals slip like a clutch.
"""

import math

import mujoco
import numpy as np
from numba import njit
from scipy.linalg import eigh

from orc_description.hanging import plumb_positions
from orc_description.signals import Measurement
from orc_hardware.plant import Plant, draw_plant

STEP, SUBSTEPS, KNOTS = 1e-3, 12, 400
SIGNALLING = 0.1  # V of the spool's travel
_DATA = (
    "area_a area_b stroke dead_volume endless leakage coulomb viscous flow_supply_a flow_a_return "
    "flow_supply_b flow_b_return deadzone_positive deadzone_negative backlash spool_frequency spool_damping "
    "stroke_time flow_exponent compensator_drop holding_setting_a holding_setting_b pilot_ratio holding_span "
    "holding_flow holding_lag"
)
PUMP_FIELDS = "supply", "tank", "modulus", "highest", "margin", "most", "lag", "steered", "flow"
_STATE = "first last mass pin half_play piston speed grip slack spool spool_rate"
DRIVE = np.dtype(
    [(name, float) for name in f"{_DATA} {_STATE}".split()]
    + [(name, float, 2) for name in ("pressure", "line", "held")]
    + [("dof", int), ("pistons", float, KNOTS), ("levers", float, KNOTS)]
)
PUMP = np.dtype([(name, float) for name in PUMP_FIELDS])


class OtherMobilePlant(Plant):
    def __init__(self, machine, seed, start_position):
        self.machine = true = draw_plant(machine, seed).machine
        self.random = random = np.random.default_rng([seed, 78])
        count, start, oil = len(true.joints), np.array(start_position, float), true.oil
        self.bodies = bodies = mujoco.MjModel.from_xml_string(_mjcf(true))
        self.data = data = mujoco.MjData(bodies)
        self.driven = np.array([bodies.joint(name).id for name in true.joint_names])
        self._tune_springs()
        self.drives = drives = np.zeros(count, DRIVE)
        for drive, joint, dof in zip(drives, true.joints, self.driven, strict=True):
            values = vars(joint.cylinder) | vars(joint.valve) | vars(joint.circuit)
            for name in _DATA.split():
                drive[name] = values[name]
            drive["first"], drive["last"] = (
                (-100, 100) if joint.is_continuous else (joint.lower - 0.03, joint.upper + 0.03)
            )
            knots = np.linspace(drive["first"], drive["last"], KNOTS)
            drive["dof"], drive["pistons"], drive["levers"] = (
                dof,
                joint.piston_position(knots),
                joint.lever(knots),
            )
            drive["mass"] = max(joint.transmission.piston_mass, 60.0)
            drive["pin"] = (
                4 * oil.bulk_modulus * drive["area_a"] ** 2 / (drive["dead_volume"] + 0.3 * drive["area_a"])
            )
            if joint.transmission.kind in ("rack_and_pinion", "motor"):
                drive["half_play"] = joint.transmission.ratio * machine.site.gear_play / 2
        drives["flow_exponent"] += random.uniform(-0.1, 0.1, count)
        idle = oil.load_sensing_margin
        pump = (
            idle,
            oil.return_pressure,
            oil.bulk_modulus,
            oil.supply_pressure,
            idle,
            oil.pump_flow,
            oil.pump_lag,
            idle,
            0,
        )
        self.pump = np.array([pump], PUMP)
        self._settle(start)

        self.queue = [np.zeros(count)] * round(machine.command_delay / STEP + random.uniform(0, 5))
        self.errors = random.uniform(-0.003, 0.003, (2, 2 * count + 2))
        self.hum, self.samples = random.uniform(0, math.tau, 2 * count + 2), 0
        self.position, self.tool_deflection, self.readings = start, np.zeros(3), np.zeros(2 * count + 2)
        self.measurement = Measurement(start.copy(), self.readings[:count], self.readings[count:-2], 0.0, 0.0)
        self._state, self._counts = (data.qpos, data.qvel, data.qfrc_applied), true.encoder_counts
        self.sense()

    def step(self, voltage, enable=True):
        command = np.array(voltage, float) if enable else np.full(len(self.drives), np.nan)
        for _ in range(round(self.machine.sensors.sample_time / STEP)):
            self.queue.append(command)
            _advance(self.pump, self.drives, self.queue.pop(0), *self._state)
            mujoco.mj_step(self.bodies, self.data)
        self.samples += 1
        self.sense()

    def sense(self):
        time, sample, pump = self.samples * self.machine.sensors.sample_time, self.measurement, self.pump[0]
        self.position[:] = self.data.qpos[self.driven]
        sample.position[:] = np.round(self.position / self._counts) * self._counts
        lines = pump["supply"] + 2e5 * math.sin(math.tau * 223 * time), pump["tank"]
        true = np.append(self.drives["pressure"].T, lines)
        self.readings[:] = true * (1 + self.errors[0]) + self.machine.sensors.pressure_range * self.errors[1]
        self.readings += 4e4 * np.sin(math.tau * 50.1 * time + self.hum) + self.random.normal(
            0, 1e4, len(true)
        )
        sample.supply_pressure, sample.return_pressure = self.readings[-2:].tolist()

    def _tune_springs(self):
        """Each group's lowest mode, with all else locked in mid-range, gets about the URDF's frequency."""
        bodies, site = self.bodies, self.machine.site
        self._hang(self.machine.pose_at(0.5))
        mass, names = (
            np.zeros((bodies.nv, bodies.nv)),
            [bodies.joint(index).name for index in range(bodies.nv)],
        )
        mujoco.mj_fullM(bodies, self.data, mass)
        for group in ("@up", "@side", "@roll", "@pitch"):
            rows = [index for index, name in enumerate(names) if name.startswith(group)]
            hertz, ratio = (site.bending_frequency, 0.02) if len(rows) > 1 else (site.carrier_frequency, 0.05)
            shape, omega = 0.6 ** np.arange(len(rows)), math.tau * hertz * self.random.uniform(0.9, 1.1)
            stiffness = (
                shape * omega**2 / eigh(np.diag(shape), mass[np.ix_(rows, rows)], eigvals_only=True)[0]
            )
            bodies.jnt_stiffness[rows], bodies.dof_damping[rows] = stiffness, 2 * ratio / omega * stiffness

    def _hang(self, position):
        self.data.qpos[self.driven] = position
        if hanging := self.machine.hanging:
            self.data.qpos[-len(hanging) :] = plumb_positions(
                hanging, self.machine.tool_pose(position)[:3, :3]
            )
        mujoco.mj_forward(self.bodies, self.data)

    def _settle(self, start):
        springs, drives = self.bodies.jnt_stiffness > 0, self.drives
        for _ in range(20):
            self._hang(start)
            self.data.qpos[springs] = -self.data.qfrc_bias[springs] / self.bodies.jnt_stiffness[springs]
        load = self.data.qfrc_bias[self.driven] / self.machine.piston_rates(start)
        low = self.machine.oil.return_pressure + self.random.uniform(0.2e6, 3e6, len(start))
        b = np.maximum(low, (drives["area_a"] * low - load) / drives["area_b"])
        drives["pressure"] = drives["line"] = np.c_[(load + drives["area_b"] * b) / drives["area_a"], b]
        drives["piston"] = self.machine.piston_positions(start) + load / drives["pin"]


@njit(cache=True)
def _root(drop):
    return drop / (drop * drop + 1e10) ** 0.25


@njit(cache=True)
def _advance(pumps, drives, command, position, velocity, torque):
    pump, step = pumps[0], STEP / SUBSTEPS
    for drive in drives:
        torque[drive.dof] = 0.0
    for done in range(SUBSTEPS):
        drawn = signalled = 0.0
        for j, drive in enumerate(drives):
            if math.isnan(command[j]):
                drive.slack = 0.0
            else:
                volts = min(max(command[j], -10.0), 10.0)
                passed = max(volts - drive.deadzone_positive, 0.0) + min(volts + drive.deadzone_negative, 0.0)
                drive.slack = min(max(drive.slack, passed - drive.backlash), passed + drive.backlash)
            omega, fastest = math.tau * drive.spool_frequency, 10.0 / drive.stroke_time
            pull = omega * (omega * (drive.slack - drive.spool) - 2 * drive.spool_damping * drive.spool_rate)
            drive.spool_rate = min(max(drive.spool_rate + step * pull, -fastest), fastest)
            drive.spool += step * drive.spool_rate
            opening = 10.0 * (abs(drive.spool) / 10.0 + 1e-12) ** drive.flow_exponent

            for side in range(2):
                sign, area = (1.0, drive.area_a) if side == 0 else (-1.0, drive.area_b)
                own, other, line = drive.pressure[side], drive.pressure[1 - side], drive.line[side]
                setting = drive.holding_setting_a if side == 0 else drive.holding_setting_b
                if sign * drive.spool > 0.0:
                    notch = drive.flow_supply_a if side == 0 else drive.flow_supply_b
                    flow = notch * opening * _root(min(max(pump.supply - line, 0.0), drive.compensator_drop))
                    drawn += flow
                    if abs(drive.spool) > SIGNALLING:
                        signalled = max(signalled, line)
                else:
                    notch = drive.flow_a_return if side == 0 else drive.flow_b_return
                    flow = -notch * opening * _root(line - pump.tank)
                swept = drive.piston if side == 0 else drive.stroke - drive.piston
                volume = drive.dead_volume + (0.0 if drive.endless else area * swept)
                if setting > 0.0:
                    excess = (own + drive.pilot_ratio * (other - pump.tank) - setting) / drive.holding_span
                    drive.held[side] += (
                        step / drive.holding_lag * (min(max(excess, 0.0), 1.0) - drive.held[side])
                    )
                    passing = (
                        drive.holding_flow * (1.5 if line > own else drive.held[side]) * _root(line - own)
                    )
                    drive.line[side] = max(
                        line + step * pump.modulus / (0.3 * drive.dead_volume) * (flow - passing), 0.0
                    )
                    flow, volume = passing, volume - 0.3 * drive.dead_volume
                flow += 3 * drive.flow_supply_a * 10.0 * max(_root(pump.tank - own), 0.0)
                flow -= sign * area * drive.speed + drive.leakage * (own - other)
                modulus = pump.modulus * (1.0 - 0.5 * math.exp(-max(own, 0.0) / 1.5e6))
                drive.pressure[side] = min(max(own + step * modulus / volume * flow, 0.0), 1.2 * pump.highest)
                if setting == 0.0:
                    drive.line[side] = drive.pressure[side]

            angle = position[drive.dof] + (done - SUBSTEPS / 2) * step * velocity[drive.dof]
            place = min(
                max((angle - drive.first) / (drive.last - drive.first) * (KNOTS - 1), 0.0), KNOTS - 1.001
            )
            row, share = int(place), place % 1.0
            lever = drive.levers[row] + share * (drive.levers[row + 1] - drive.levers[row])
            gap = drive.piston - drive.pistons[row] - share * (drive.pistons[row + 1] - drive.pistons[row])
            pressed = gap - min(max(gap, -drive.half_play), drive.half_play)
            passed_on = drive.pin * (
                pressed + 1.5e-3 * (drive.speed - lever * velocity[drive.dof]) * (pressed != 0.0)
            )
            force = drive.area_a * drive.pressure[0] - drive.area_b * drive.pressure[1]
            coulomb = drive.coulomb + 0.03 * abs(force)
            hold = coulomb * (1 + 0.3 / (1 + (drive.speed / (0.02 * drive.stroke)) ** 2))
            drive.grip = min(
                max(drive.grip + step * drive.speed * coulomb / (2e-4 * drive.stroke), -hold), hold
            )
            drive.speed = (drive.mass * drive.speed + step * (force - drive.grip - passed_on)) / (
                drive.mass + step * drive.viscous
            )
            drive.piston += step * drive.speed
            torque[drive.dof] += lever * passed_on / SUBSTEPS
        pump.steered += step / pump.lag * (min(signalled + pump.margin, pump.highest) - pump.steered)
        wanted = drawn + (pump.steered - pump.supply) * pump.most / 4e7
        pump.flow += step / 0.005 * (min(max(wanted, -0.2 * pump.most), pump.most) - pump.flow)
        pump.supply = max(pump.supply + step * pump.modulus / (0.5 * pump.most) * (pump.flow - drawn), 0.0)


def _numbers(values):
    return " ".join(f"{value:.12g}" for value in np.ravel(values))


def _body(origin, joints, body, share=1.0, shift=0.0):
    inertia = _numbers(share * body.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
    return (
        f'<body pos="{_numbers(origin[:3, 3])}" xyaxes="{_numbers(origin[:3, :2].T)}">{joints}'
        f'<inertial pos="{_numbers(body.com - shift)}" mass="{share * body.mass}" fullinertia="{inertia}"/>'
    )


def _mjcf(machine):
    """The second joint's link bends at a fifth and at half of its length."""
    mass, back = 3 * sum(body.mass for body in machine.bodies), np.zeros(3)
    parts = [
        '<body pos="0 0 -1.2"><joint name="@roll" axis="1 0 0"/><joint name="@pitch" axis="0 1 0"/>'
        f'<inertial pos="0 0 0.5" mass="{mass}" diaginertia="{_numbers([1.5 * mass] * 3)}"/>'
        '<body pos="0 0 1.2">'
    ]
    for index, joint in enumerate(machine.joints):
        origin, kind = joint.origin.copy(), "slide" if joint.slide else "hinge"
        origin[:3, 3], back = origin[:3, 3] - back, np.zeros(3)
        hinge = f'<joint name="{joint.name}" type="{kind}" axis="{_numbers(joint.axis)}"/>'
        parts.append(_body(origin, hinge, joint.body, 0.3 if index == 1 else 1.0))
        for number, place in enumerate((0.2, 0.5) if index == 1 else ()):
            origin = np.eye(4)
            origin[:3, 3] = place * machine.joints[2].origin[:3, 3] - back
            back = back + origin[:3, 3]
            springs = f'<joint name="@up{number}" axis="0 1 0"/><joint name="@side{number}" axis="0 0 1"/>'
            parts.append(_body(origin, springs, joint.body, 0.35, back))
    before = machine.transform_tool_to_last_link
    for free in machine.hanging:
        hinge = f'<joint name="{free.name}" axis="{_numbers(free.axis)}" damping="{free.damping}"/>'
        parts.append(_body(before @ free.origin, hinge, free.body))
        before = np.eye(4)
    option = (
        f'<option timestep="{STEP}" gravity="0 0 {-machine.gravity}"><flag constraint="disable"/></option>'
    )
    return f"<mujoco>{option}<worldbody>{''.join(parts)}{'</body>' * (len(parts) + 1)}</worldbody></mujoco>"
