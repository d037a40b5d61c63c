# For the excavator: two level passes of 3 m toward the machine, with the cutting edge at a constant pitch.
# Peak tool speed 0.5 m/s on the ground.
setpoints:
  - {position: [8.0, 0.0, 0.0], pitch_deg: 80}
  - {position: [5.0, 0.0, 0.0], pitch_deg: 80, duration: 11.25}
  - {position: [7.9, 1.1, 0.6], pitch_deg: 80, duration: 8.5, hold: 0.0}
  - {position: [7.9, 1.1, 0.0], pitch_deg: 80, duration: 3.0}
  - {position: [4.93, 0.69, 0.0], pitch_deg: 80, duration: 11.25}
