# For `orc identify` on the excavator: every joint goes both ways, first creeping and then briskly, and then
# shakes while it travels. Check the angles against your site.
hold: 0.5
setpoints:
  - {joints_deg: {swing: 0, boom: -40, stick: 90, bucket: 50}, hold: 1.0}
  - {joints_deg: {swing: 4, boom: -42, stick: 94, bucket: 58}, duration: 4.0}
  - {joints_deg: {swing: -3, boom: -38, stick: 87, bucket: 44}, duration: 5.0}
  - {joints_deg: {swing: 20, bucket: 100}, duration: 4.5}
  - {joints_deg: {swing: -15, bucket: 5}, duration: 6.0}
  - {joints_deg: {swing: 0, boom: -55, stick: 125, bucket: 50}, duration: 5.5}
  - {joints_deg: {boom: -28, stick: 65}, duration: 6.5}
  - {joints_deg: {swing: 20, boom: -45}, duration: 7.0, sweep: {joints: [boom], low: 1.0, high: 6.0, share: 0.04}}
  - {joints_deg: {stick: 100, bucket: 90}, duration: 7.0, sweep: {joints: [stick, bucket], low: 1.0, high: 6.0, share: 0.04}}
  - {joints_deg: {swing: -15, boom: -35}, duration: 7.0, sweep: {joints: [swing], low: 1.0, high: 6.0, share: 0.04}}
  - {joints_deg: {swing: 0, boom: -40, stick: 90, bucket: 50}, duration: 4.0, hold: 1.0}
