version: 1
orc:
  body_damping: 0.085
  adaptation: {inertia: 5, body_network: 2, body_bias: 5, friction: 0.02, flow: 0.3, compressibility: 0.1, valve: 0.3, actuator_network: 0.3, actuator_bias: 0.2}
  joints:
    position_gain: [0.08, 0.09, 0.15]
    force_gain: [0.3, 0.3, 0.15]
    velocity_gain: [1.0, 0.9, 1.0]
    filter_bandwidth: [1.5, 3, 3]
    derivative_bandwidth: [1.5, 1.5, 1.5]
    observer_bandwidth: [0.3, 0.6, 1.2]
    load_bandwidth: [0.15, 0.2, 0.2]
    load_lead: [0.3, 0.3, 0.3]
    presliding: [1.0e-4, 1.0e-4, 1.0e-4]
    reversal_threshold: [0.005, 0.002, 0.002]
    catch_up_acceleration: 0.08
published:
  body_damping: 0.04
  adaptation: {inertia: 5, body_network: 2, body_bias: 5, friction: 0.05, flow: 1, compressibility: 0.1, valve: 1, actuator_network: 1, actuator_bias: 0.5}
  joints:
    position_gain: [0.04, 0.05, 0.1]
    force_gain: [0.17, 0.15, 0.07]
    velocity_gain: [1.0, 0.6, 0.8]
    filter_bandwidth: [1.5, 2.5, 2.5]
    derivative_bandwidth: [0.3, 0.3, 0.5]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [1.0e-4, 1.0e-4, 2.0e-4]
    reversal_threshold: [0.005, 0.002, 0.002]
    catch_up_acceleration: 0.08
vdc:
  body_damping: 0.04
  adaptation: {inertia: 5, body_network: 2, body_bias: 5, friction: 0.05, flow: 1, compressibility: 0.1, valve: 1, actuator_network: 1, actuator_bias: 0.5}
  joints:
    position_gain: [0.04, 0.05, 0.1]
    force_gain: [0.17, 0.15, 0.07]
    velocity_gain: [1.0, 0.6, 0.8]
    filter_bandwidth: [1.5, 2.5, 2.5]
    derivative_bandwidth: [0.3, 0.3, 0.5]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [1.0e-4, 1.0e-4, 2.0e-4]
    reversal_threshold: [0.005, 0.002, 0.002]
    catch_up_acceleration: 0.08
pd:
  joints:
    proportional: [0.15, 0.15, 0.2]
    derivative: [0.3, 0.1, 0.05]
    filter_bandwidth: [1, 2, 2]
adsc:
  joints:
    position_gain: [0.04, 0.04, 0.1]
    speed_gain: [0.04, 0.02, 0.02]
    force_gain: [0.17, 0.12, 0.07]
    coupling_gain: [1.0, 0.6, 0.8]
    funnel: [6, 6, 6]
    surface_bandwidth: [0.5, 0.5, 1]
    filter_bandwidth: [1.5, 2.5, 2.5]
    force_adaptation: [0.1, 0.05, 0.03]
    flow_adaptation: [0.005, 0.005, 0.005]
