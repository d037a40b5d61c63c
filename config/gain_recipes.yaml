# Dimensionless gains, from which each law's defaults are derived for any URDF (docs/control-law.md).
# A list holds one value for each anchor, from the heaviest load to the lightest. `orc bench recipe` tunes them.
version: 1
orc:
  body_damping: 0.0154
  adaptation: {inertia: 12.4, body_network: 0.203, body_bias: 0.566, friction: 0.0072, flow: 0.0578, compressibility: 0.0237, valve: 0.022, actuator_network: 0.0609, actuator_bias: 0.0251}
  joints:
    position_gain: [0.075, 0.222, 0.332, 0.26]
    force_gain: [0.16, 0.171, 0.22, 0.066]
    velocity_gain: [0.913, 0.619, 0.863, 1.03]
    filter_bandwidth: [0.313, 2.32, 1.26, 1.78]
    derivative_bandwidth: [2.94, 2.77, 4.03, 2.94]
    observer_bandwidth: [0.55, 1.51, 4, 1.76]
    load_bandwidth: [0.1, 0.17, 0.552, 0.043]
    load_lead: [0.134, 0.6, 0.307, 0.24]
    presliding: 0.00015
    reversal_threshold: [0.00782, 0.0036, 0.00467, 0.00106]
    catch_up_acceleration: 0.08
    armature: [6.76, 4.06, 10.0, 8.37]
published:
  body_damping: 0.0231
  adaptation: {inertia: 4.82, body_network: 2.66, body_bias: 5.57, friction: 0.106, flow: 0.72, compressibility: 0.0728, valve: 0.707, actuator_network: 0.903, actuator_bias: 0.41}
  joints:
    position_gain: [0.0309, 0.0505, 0.0855, 0.243]
    force_gain: [0.0657, 0.091, 0.109, 0.0437]
    velocity_gain: [2.32, 0.81, 0.623, 1.39]
    filter_bandwidth: [1.32, 4.91, 3.44, 4.54]
    derivative_bandwidth: [0.055, 0.089, 0.354, 0.52]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [0.0001, 0.00012, 0.0003, 0.00042]
    reversal_threshold: [0.0217, 0.00185, 0.003, 0.0044]
    catch_up_acceleration: 0.08
    armature: 8
vdc:
  body_damping: 0.0231
  adaptation: {inertia: 4.82, body_network: 2.66, body_bias: 5.57, friction: 0.106, flow: 0.72, compressibility: 0.0728, valve: 0.707, actuator_network: 0.903, actuator_bias: 0.41}
  joints:
    position_gain: [0.0309, 0.0505, 0.0855, 0.243]
    force_gain: [0.0657, 0.091, 0.109, 0.0437]
    velocity_gain: [2.32, 0.81, 0.623, 1.39]
    filter_bandwidth: [1.32, 4.91, 3.44, 4.54]
    derivative_bandwidth: [0.055, 0.089, 0.354, 0.52]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [0.0001, 0.00012, 0.0003, 0.00042]
    reversal_threshold: 0.003
    catch_up_acceleration: 0.08
    armature: 8
pd:
  joints:
    proportional: [0.4, 0.3, 0.3, 0.2]
    derivative: [0.3, 0.1, 0.05, 0.05]
    filter_bandwidth: [1, 2, 2, 2]
adsc:
  joints:
    position_gain: [0.03, 0.03, 0.08, 0.1]
    speed_gain: [0.03, 0.03, 0.015, 0.02]
    force_gain: [0.1, 0.1, 0.07, 0.05]
    coupling_gain: [1, 0.7, 0.8, 0.9]
    funnel: [10, 10, 10, 10]
    surface_bandwidth: [0.15, 0.3, 0.5, 0.5]
    filter_bandwidth: [1, 4, 3, 3]
    force_adaptation: [0.1, 0.05, 0.03, 0.03]
    flow_adaptation: [0.002, 0.002, 0.002, 0.002]
    inertia_share: [1, 0.2, 0.7, 1]
