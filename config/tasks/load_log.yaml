# For the timber crane: down to a log beside the truck, up, round to the bunk, and down. The positions are those
# of the pin from which the grapple hangs, 1.6 m above its tips. No log is simulated.
setpoints:
  - {position: [0.0, 6.5, 1.8]}
  - {position: [0.0, 6.5, 0.4], duration: 5.0}
  - {position: [0.0, 5.8, 3.8], duration: 10.0}
  - {position: [-4.4, 0.1, 3.8], path: joint}
  - {position: [-4.2, 0.1, 2.0], duration: 7.0}
