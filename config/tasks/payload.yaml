# Two lifts of 1 m with a peak tool speed of 0.6 m/s, after Hejrati & Mattila's payload experiment.
setpoints:
  - {position: [4.2, 0.0, 0.3], rpy_deg: [0, 45, 0]}
  - {position: [4.2, 0.0, 1.3], rpy_deg: [0, 45, 0], duration: 3.125}
  - {position: [4.2, 0.0, 2.3], rpy_deg: [0, 45, 0], duration: 3.125}
