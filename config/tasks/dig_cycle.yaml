# For the excavator: cut, curl the bucket, lift, swing, dump and come back. No soil is simulated.
# Each move without a duration takes the shortest time that the joints and the pump allow.
hold: 0.3
setpoints:
  - {position: [7.5, 0.0, 0.3], pitch_deg: 70, hold: 1.0}
  - {position: [7.0, 0.0, -0.8], pitch_deg: 90}
  - {position: [5.2, 0.0, -0.8], pitch_deg: 130}
  - {position: [4.6, 0.0, 0.6], pitch_deg: 180}
  - {position: [0.0, 5.4, 2.8], pitch_deg: 175, path: joint, duration: 7.0}
  - {position: [0.0, 7.0, 3.2], pitch_deg: 70, path: joint}
  - {position: [7.5, 0.0, 0.3], pitch_deg: 70, path: joint, duration: 7.5, hold: 1.0}
