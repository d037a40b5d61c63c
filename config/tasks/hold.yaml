# One move, then two minutes at rest: shows drift, chatter and limit cycles.
setpoints:
  - {position: [4.0, 0.0, 1.0], rpy_deg: [ 0, 45,  0]}
  - {position: [4.6, 0.5, 1.6], rpy_deg: [15, 30, 10], duration: 4.0, hold: 120.0}
