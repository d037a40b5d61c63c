# For `orc identify` on the timber crane: every joint goes both ways, first creeping and then briskly, and then
# shakes while it travels. Check the positions against your site.
hold: 0.5
quiet: false
setpoints:
  - {joints: {slew: 0.0, boom: 0.7, arm: -1.2, telescope: 1.5}, hold: 1.0}
  - {joints: {slew: 0.06, boom: 0.74, arm: -1.26, telescope: 1.65}, duration: 4.0}
  - {joints: {slew: -0.05, boom: 0.67, arm: -1.15, telescope: 1.4}, duration: 5.0}
  - {joints: {slew: 0.5, telescope: 2.4}, duration: 6.0}
  - {joints: {slew: -0.4, telescope: 0.9}, duration: 8.0}
  - {joints: {boom: 0.95, arm: -1.65}, duration: 6.0}
  - {joints: {slew: -0.2, boom: 0.55, arm: -1.0}, duration: 9.5}
  - {joints: {boom: 0.85}, duration: 7.0, sweep: {joints: [boom], low: 1.0, high: 6.0, share: 0.04}}
  - {joints: {arm: -1.4, telescope: 1.9}, duration: 7.0, sweep: {joints: [arm, telescope], low: 1.0, high: 6.0, share: 0.04}}
  - {joints: {slew: 0.3, boom: 0.75}, duration: 7.0, sweep: {joints: [slew], low: 1.0, high: 6.0, share: 0.04}}
  - {joints: {slew: 0.0, boom: 0.7, arm: -1.2, telescope: 1.5}, duration: 5.0, hold: 1.0}
