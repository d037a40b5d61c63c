# Five set-points with the size and speed of Hejrati & Mattila's main experiment, whose own are not
# published. Peak tool speed 0.61 m/s.
setpoints:
  - {position: [4.0,  0.0, 1.0], rpy_deg: [  0, 45,   0]}
  - {position: [4.6,  0.5, 1.6], rpy_deg: [ 15, 30,  10], duration: 4.0}
  - {position: [4.2, -0.5, 2.0], rpy_deg: [-15, 35, -15], duration: 4.0}
  - {position: [3.8, -0.4, 1.0], rpy_deg: [-10, 55,   0], duration: 4.0}
  - {position: [4.3,  0.5, 1.8], rpy_deg: [ 20, 25,  15], duration: 4.0}
  - {position: [4.0,  0.0, 1.0], rpy_deg: [  0, 45,   0], duration: 4.0}
