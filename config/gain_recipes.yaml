# Dimensionless gains, from which a law's gains are derived for any URDF (docs/control-law.md).
# The entry `orc` is that law's preset `rigid`; its default gains are designed instead.
# A list holds one value for each anchor, from the heaviest load to the lightest. `orc bench recipe` tunes them.
version: 1
orc:
  body_damping: 0.0131
  adaptation: {inertia: 8.61, body_network: 0.193, body_bias: 0.515, friction: 0.00499, flow: 0.0471, compressibility: 0.0391,
    valve: 0.005, actuator_network: 0.0246, actuator_bias: 0.0406}
  joints:
    position_gain: [0.07, 0.231, 0.447, 0.439]
    force_gain: [0.16, 0.158, 0.331, 0.105]
    velocity_gain: [0.913, 0.473, 0.616, 0.846]
    filter_bandwidth: [0.257, 0.726, 0.474, 1.9]
    derivative_bandwidth: [2.94, 3.68, 3.98, 3.01]
    observer_bandwidth: [0.55, 1.5, 6.2, 2.07]
    load_bandwidth: [0.085, 0.257, 0.828, 0.104]
    load_lead: [0.134, 0.452, 0.19, 0.195]
    presliding: 0.00015
    reversal_threshold: [0.0144, 0.0073, 0.00378, 0.00125]
    catch_up_acceleration: 0.08
    armature: [6.76, 3.26, 8.94, 8.06]
published:
  body_damping: 0.0271
  adaptation: {inertia: 4.87, body_network: 4.17, body_bias: 5.76, friction: 0.0786, flow: 0.32, compressibility: 0.0646,
    valve: 0.442, actuator_network: 0.934, actuator_bias: 0.263}
  joints:
    position_gain: [0.0334, 0.0576, 0.0735, 0.336]
    force_gain: [0.0861, 0.122, 0.117, 0.0812]
    velocity_gain: [1.53, 0.886, 0.879, 1.38]
    filter_bandwidth: [1.28, 3.0, 6.75, 8.56]
    derivative_bandwidth: [0.0559, 0.0866, 0.255, 0.324]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [0.000249, 0.000292, 0.000565, 0.000467]
    reversal_threshold: [0.0179, 0.00143, 0.00401, 0.00342]
    catch_up_acceleration: 0.08
    armature: 8
vdc:
  body_damping: 0.0234
  adaptation: {inertia: 6.51, body_network: 1.63, body_bias: 7.11, friction: 0.1, flow: 0.476, compressibility: 0.0691,
    valve: 1.28, actuator_network: 0.712, actuator_bias: 0.344}
  joints:
    position_gain: [0.0593, 0.0625, 0.288, 0.444]
    force_gain: [0.08, 0.0919, 0.185, 0.0656]
    velocity_gain: [1.78, 0.912, 0.732, 1.24]
    filter_bandwidth: [1.04, 3.93, 4.29, 3.86]
    derivative_bandwidth: [0.0424, 0.0721, 0.0486, 0.311]
    observer_bandwidth: 0.6
    load_bandwidth: 0.2
    load_lead: 0.3
    presliding: [9.44e-05, 0.000228, 0.000229, 0.000434]
    reversal_threshold: 0.003
    catch_up_acceleration: 0.08
    armature: 8
pd:
  joints:
    proportional: [0.486, 0.337, 0.388, 0.48]
    derivative: [0.742, 0.648, 0.0577, 0.0727]
    filter_bandwidth: [2.36, 6.44, 1.19, 3.05]
adsc:
  joints:
    position_gain: [0.038, 0.0531, 0.303, 0.252]
    speed_gain: [0.0504, 0.0421, 0.027, 0.019]
    force_gain: [0.227, 0.121, 0.286, 0.244]
    coupling_gain: [0.392, 1.44, 1.17, 1.38]
    funnel: [5.64, 16.0, 31.2, 23.7]
    surface_bandwidth: [0.11, 0.286, 0.221, 0.537]
    filter_bandwidth: [1.08, 5.36, 3.76, 4.67]
    force_adaptation: [0.0967, 0.0969, 0.0417, 0.0952]
    flow_adaptation: [0.00228, 0.0023, 0.000314, 0.00109]
    inertia_share: [0.859, 0.0947, 1.07, 1.11]
conventional:
  anchors: [0.403, 0.47, 1.184, 1.221, 1.378, 2.224, 3.488, 3.886]  # one on each joint of the two mobile machines
  joints:
    position_gain: [0.495, 1.02, 0.493, 0.517, 0.965, 0.629, 0.692, 0.552]
    lead: [7.89, 12.2, 2.07, 2.35, 3.15, 1.76, 2.15, 1.84]
    force_gain: [0.796, 1.4, 1.11, 0.833, 0.907, 0.519, 0.413, 0.327]
    load_bandwidth: [0.0341, 0.0393, 0.535, 0.232, 0.25, 0.325, 0.222, 0.615]
    filter_bandwidth: [3.83, 1.55, 4.38, 5.57, 6.02, 4.44, 3.0, 2.39]
    reversal_threshold: [0.00621, 0.0156, 0.00427, 0.00377, 0.00696, 0.00552, 0.0109, 0.00344]
# The baselines as tuned on the site plant. Only the benchmarks use these.
on_site:
  published:
    body_damping: 0.00911
    adaptation: {inertia: 3.32, body_network: 1.42, body_bias: 4.16, friction: 0.115, flow: 0.145, compressibility: 0.0775,
      valve: 0.833, actuator_network: 0.297, actuator_bias: 0.278}
    joints:
      position_gain: [0.035, 0.0709, 0.0578, 0.202]
      force_gain: [0.0921, 0.0872, 0.0867, 0.0695]
      velocity_gain: [1.0, 0.617, 0.701, 1.09]
      filter_bandwidth: [0.932, 0.72, 1.93, 1.73]
      derivative_bandwidth: [0.0469, 0.0683, 0.115, 0.11]
      observer_bandwidth: 0.6
      load_bandwidth: 0.2
      load_lead: 0.3
      presliding: [0.000384, 0.000258, 0.000434, 0.0011]
      reversal_threshold: [0.0135, 0.0028, 0.00307, 0.00125]
      catch_up_acceleration: 0.08
      armature: 8
  vdc:
    body_damping: 0.016
    adaptation: {inertia: 9.09, body_network: 1.44, body_bias: 9.5, friction: 0.0993, flow: 0.251, compressibility: 0.0872,
      valve: 0.845, actuator_network: 0.429, actuator_bias: 0.498}
    joints:
      position_gain: [0.0325, 0.0434, 0.199, 0.574]
      force_gain: [0.0875, 0.104, 0.118, 0.0292]
      velocity_gain: [1.13, 0.549, 0.553, 1.17]
      filter_bandwidth: [0.525, 0.732, 1.16, 1.14]
      derivative_bandwidth: [0.0345, 0.0429, 0.0359, 0.17]
      observer_bandwidth: 0.6
      load_bandwidth: 0.2
      load_lead: 0.3
      presliding: [0.000112, 0.000153, 0.000202, 0.000636]
      reversal_threshold: 0.003
      catch_up_acceleration: 0.08
      armature: 8
  pd:
    joints:
      proportional: [0.41, 0.444, 0.382, 0.387]
      derivative: [0.91, 0.743, 0.0506, 0.203]
      filter_bandwidth: [3.01, 3.8, 0.523, 6.19]
  adsc:
    joints:
      position_gain: [0.0124, 0.0536, 0.118, 0.149]
      speed_gain: [0.0403, 0.0586, 0.0149, 0.0159]
      force_gain: [0.267, 0.0859, 0.364, 0.245]
      coupling_gain: [0.309, 0.931, 1.04, 1.29]
      funnel: [11.6, 12.1, 69.1, 33.3]
      surface_bandwidth: [0.0801, 0.256, 0.306, 0.45]
      filter_bandwidth: [0.906, 0.238, 1.39, 1.24]
      force_adaptation: [0.12, 0.0841, 0.133, 0.146]
      flow_adaptation: [0.003, 0.00164, 0.000791, 0.00056]
      inertia_share: [0.599, 0.132, 0.862, 0.781]
