# The base alone, from 0 to 20 to -10 degrees, after Hejrati & Mattila's single-joint comparison.
hold: 3.0
setpoints:
  - {position: [4.0, 0.0, 1.0], rpy_deg: [0, 45, 0]}
  - {joints_deg: {base:  20}, duration: 4.0}
  - {joints_deg: {base: -10}, duration: 4.0}
