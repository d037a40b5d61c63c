# Dimensionless gains, from which each law's defaults are derived for any URDF (docs/control-law.md).
# A list holds one value for each anchor, from the heaviest load to the lightest. `orc bench recipe` tunes them.
version: 1
orc:
  body_damping: 0.0154
  adaptation: {inertia: 12.4, body_network: 0.203, body_bias: 0.566, friction: 0.0072, flow: 0.0578, compressibility: 0.0237, valve: 0.022, actuator_network: 0.0609, actuator_bias: 0.0251}
  joints:
    position_gain: [0.0537, 0.222, 0.332, 0.296]
    force_gain: [0.192, 0.171, 0.266, 0.066]
    velocity_gain: [0.913, 0.619, 0.863, 1.03]
    filter_bandwidth: [0.313, 2.32, 1.26, 1.78]
    derivative_bandwidth: [2.94, 2.77, 4.03, 2.94]
    observer_bandwidth: [0.89, 1.51, 5.31, 1.76]
    load_bandwidth: [0.0462, 0.17, 0.552, 0.043]
    load_lead: [0.134, 0.47, 0.307, 0.24]
    presliding: 0.00015
    reversal_threshold: [0.00782, 0.0036, 0.00467, 0.00106]
    catch_up_acceleration: 0.08
    armature: [6.76, 4.06, 10.0, 8.37]
published:
  body_damping: 0.025
  adaptation: {inertia: 5, body_network: 2, body_bias: 5, friction: 0.05, flow: 1, compressibility: 0.1, valve: 1, actuator_network: 1, actuator_bias: 0.5}
  joints:
    position_gain: [0.035, 0.06, 0.12, 0.15]
    force_gain: [0.12, 0.12, 0.07, 0.07]
    velocity_gain: [1.5, 0.6, 0.8, 0.8]
    filter_bandwidth: [0.8, 2.5, 2.5, 2.5]
    derivative_bandwidth: [0.12, 0.3, 0.5, 0.5]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [0.0001, 0.0001, 0.0002, 0.0002]
    reversal_threshold: [0.015, 0.003, 0.003, 0.003]
    catch_up_acceleration: 0.08
    armature: 8
vdc:
  body_damping: 0.025
  adaptation: {inertia: 5, body_network: 2, body_bias: 5, friction: 0.05, flow: 1, compressibility: 0.1, valve: 1, actuator_network: 1, actuator_bias: 0.5}
  joints:
    position_gain: [0.035, 0.06, 0.12, 0.15]
    force_gain: [0.12, 0.12, 0.07, 0.07]
    velocity_gain: [1.5, 0.6, 0.8, 0.8]
    filter_bandwidth: [0.8, 2.5, 2.5, 2.5]
    derivative_bandwidth: [0.12, 0.3, 0.5, 0.5]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [0.0001, 0.0001, 0.0002, 0.0002]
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
    position_gain: [0.03, 0.025, 0.08, 0.1]
    speed_gain: [0.03, 0.01, 0.015, 0.02]
    force_gain: [0.12, 0.1, 0.07, 0.07]
    coupling_gain: [1.0, 0.4, 0.7, 0.8]
    funnel: [6, 6, 6, 6]
    surface_bandwidth: [0.4, 1, 1, 1]
    filter_bandwidth: [1, 2.5, 2.5, 2.5]
    force_adaptation: [0.1, 0.05, 0.03, 0.03]
    flow_adaptation: [0.005, 0.005, 0.005, 0.005]
