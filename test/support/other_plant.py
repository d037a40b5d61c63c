"""A second plant, whose hydraulics and friction are written unlike the shipped one's.

It has Euler steps, a slowly rising bulk modulus, seals with an exponential Stribeck curve and other
presliding, an instant supply sag and a soft square root. It shares only the rigid bodies.
"""

from collections import deque

import numpy as np

from orc_description.signals import Measurement
from orc_hardware.plant import Plant, RigidBodies

SUBSTEPS = 3


class OtherPlant(Plant):
    def __init__(self, model, start):
        machine, plain = model.machine, Plant(model, start)
        parts = [vars(joint.valve) | vars(joint.cylinder) for joint in machine.joints]
        self.data = {name: np.array([part[name] for part in parts]) for name in parts[0]}
        self.machine, self.bodies, self.random = (
            machine,
            RigidBodies(machine),
            np.random.default_rng(model.seed),
        )
        self.position, (self.a, self.b), self.supply = (
            np.array(start),
            plain.pressures,
            machine.oil.supply_pressure,
        )
        self.velocity, self.spool, self.spool_rate, self.slack, self.seal = np.zeros((5, len(start)))
        self.queue = deque([0 * self.slack] * round(machine.command_delay * 1000))
        self.measurement = Measurement(*np.zeros((3, len(start))), 0.0, 0.0)
        self.sense()

    def step(self, voltage, enable=True):
        d, oil, h = self.data, self.machine.oil, 1e-3 / SUBSTEPS
        self.queue.append(np.clip(voltage, -10, 10))
        voltage = self.queue.popleft()
        passed = voltage - voltage.clip(-d["deadzone_negative"], d["deadzone_positive"])
        self.slack = self.slack.clip(passed - d["backlash"], passed + d["backlash"])
        bodies = self.bodies.evaluate(self.position, self.velocity)
        inverse, bias, lever, x = (
            np.linalg.inv(bodies.mass_matrix),
            bodies.bias,
            bodies.levers,
            bodies.piston_positions,
        )
        volumes = d["dead_volume"] + np.array([d["area_a"] * x, d["area_b"] * (d["stroke"] - x)])
        omega, presliding = 2 * np.pi * d["spool_frequency"], np.where(d["stroke"] > 0.2, 2e-4, 1e-5)
        for _ in range(SUBSTEPS):
            self.spool_rate += h * omega * (omega * (self.slack - self.spool) - 1.414 * self.spool_rate)
            self.spool += h * self.spool_rate
            drops = np.array(
                [
                    self.supply - self.a,
                    self.a - oil.return_pressure,
                    self.supply - self.b,
                    self.b - oil.return_pressure,
                ]
            )
            roots, up, down = (
                drops / np.sqrt(np.abs(drops) + 2e4),
                np.maximum(self.spool, 0),
                np.maximum(-self.spool, 0),
            )
            in_a, in_b = up * d["flow_supply_a"] * roots[0], down * d["flow_supply_b"] * roots[2]
            speed, leak = lever * self.velocity, d["leakage"] * (self.a - self.b)
            net_a = in_a - down * d["flow_a_return"] * roots[1] - leak - d["area_a"] * speed
            net_b = in_b - up * d["flow_b_return"] * roots[3] + leak + d["area_b"] * speed
            self.a = np.maximum(self.a + h * self.modulus(self.a) * net_a / volumes[0], 0)
            self.b = np.maximum(self.b + h * self.modulus(self.b) * net_b / volumes[1], 0)
            self.supply = oil.supply_pressure - 1e9 * (in_a + in_b).sum()
            level, travel = 1 + 0.3 * np.exp(-np.abs(speed) / (50 * presliding)), h * speed / presliding
            bend = (self.seal + travel) / (1 + np.abs(travel) / level) - self.seal
            self.seal += bend
            friction = d["coulomb"] * (self.seal + 2e-3 * bend / h) + d["viscous"] * speed
            self.velocity += (
                h * inverse @ (lever * (d["area_a"] * self.a - d["area_b"] * self.b - friction) - bias)
            )
            self.position += h * self.velocity
        self.sense()

    def modulus(self, pressure):
        return self.machine.oil.bulk_modulus * (pressure + 1.5e6) / (pressure + 3e6)

    def sense(self):
        sample, count, noise = (
            self.measurement,
            2 * np.pi / 2**18,
            self.random.normal(0, 1e4, (3, len(self.a))),
        )
        sample.position[:] = np.floor(self.position / count) * count
        sample.pressure_a[:], sample.pressure_b[:] = self.a + noise[0], self.b + noise[1]
        sample.supply_pressure = self.supply + noise[2, 0]
        sample.return_pressure = self.machine.oil.return_pressure + noise[2, 1]
