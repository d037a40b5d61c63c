# five_points for urdf/long_reach.urdf.xacro: further out and larger, at a similar peak tool speed.
setpoints:
  - {position: [5.3,  0.0, 1.3], rpy_deg: [  0, 50,   0]}
  - {position: [6.0,  0.7, 2.0], rpy_deg: [ 15, 35,  10], duration: 5.0}
  - {position: [5.6, -0.6, 2.6], rpy_deg: [-15, 40, -15], duration: 5.0}
  - {position: [5.0, -0.5, 1.3], rpy_deg: [-10, 60,   0], duration: 5.0}
  - {position: [5.7,  0.6, 2.3], rpy_deg: [ 20, 30,  15], duration: 5.0}
  - {position: [5.3,  0.0, 1.3], rpy_deg: [  0, 50,   0], duration: 5.0}
