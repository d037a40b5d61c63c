# For the reference crane: down onto a floor, along it for 0.8 m at up to 0.1 m/s while pressing, and up again.
# In a simulation, the floor lies 0.1 m below the start.
setpoints:
  - {position: [3.9, -0.3, 0.6], rpy_deg: [0, 60, 0]}
  - {position: [3.9, -0.3, 0.6], rpy_deg: [0, 60, 0], duration: 4.0, hold: 0.0,
     contact: {direction: [0, 0, -1], force: 2500}}
  - {position: [4.4, 0.32, 0.6], rpy_deg: [0, 60, 0], duration: 15.0,
     contact: {direction: [0, 0, -1], force: 2500}}
  - {position: [4.4, 0.32, 0.6], rpy_deg: [0, 60, 0], duration: 4.0}
