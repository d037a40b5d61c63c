<?xml version="1.0"?>
<!-- A second machine, to show that nothing but the URDF describes one: a longer and heavier loader crane
     with other cylinders and slower valves. It is no real product; every figure is assumed. -->
<robot name="long_reach" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="hydraulics.xacro"/>

  <link name="base_link"><xacro:base_shape span="3.0"/></link>
  <link name="pillar">
    <xacro:inertial mass="460" com="-0.04 0 0.12" ixx="78" iyy="80" izz="11" ixz="9"/>
    <xacro:pillar_shape x="-0.25" z="1.15" pin_x="0.25" pin_z="-0.1"/>
  </link>
  <link name="boom">
    <xacro:inertial mass="155" com="1.08 0 0.13" ixx="1.9" iyy="66" izz="65.4" ixz="-1.5"/>
    <xacro:boom_shape x="2.3" z="0.12" pin_x="0.78" pin_z="-0.065" rod_x="0.5" rod_z="-0.06"/>
  </link>
  <link name="jib">
    <xacro:inertial mass="170" com="1.85 0 0.16" ixx="1.8" iyy="205" izz="204.4" ixz="-4.5"/>
    <xacro:jib_shape x="3.6" z="0.18" rod_x="0.4" rod_z="-0.118"/>
  </link>
  <link name="wrist_1_link">
    <xacro:inertial mass="62" com="0.19 0 0" ixx="0.95" iyy="0.90" izz="1.30"/>
    <xacro:wrist_1_shape length="0.30"/>
  </link>
  <link name="wrist_2_link">
    <xacro:inertial mass="45" com="0.15 0 0" ixx="0.42" iyy="0.80" izz="0.84"/>
    <xacro:wrist_2_shape length="0.28"/>
  </link>
  <link name="wrist_3_link">
    <xacro:inertial mass="38" com="0.19 0 0" ixx="0.85" iyy="0.90" izz="0.75"/>
    <xacro:wrist_3_shape length="0.40"/>
  </link>

  <xacro:revolute name="base" parent="base_link" child="pillar"
                  xyz="0 0 0" axis="0 0 1" lower="-2.9" upper="2.9" velocity="0.4"/>
  <xacro:revolute name="lift" parent="pillar" child="boom"
                  xyz="-0.25 0 1.15" axis="0 -1 0" lower="-0.10" upper="1.30" velocity="0.4"/>
  <xacro:revolute name="tilt" parent="boom" child="jib"
                  xyz="2.3 0 0.12" axis="0 -1 0" lower="-2.20" upper="-0.10" velocity="0.5"/>
  <xacro:revolute name="wrist_1" parent="jib" child="wrist_1_link"
                  xyz="3.6 0 0.18" axis="1 0 0" lower="-3.1" upper="3.1" velocity="1.2"/>
  <xacro:revolute name="wrist_2" parent="wrist_1_link" child="wrist_2_link"
                  xyz="0.30 0 0" axis="0 1 0" lower="-1.55" upper="1.55" velocity="1.2"/>
  <xacro:revolute name="wrist_3" parent="wrist_2_link" child="wrist_3_link"
                  xyz="0.28 0 0" axis="1 0 0" lower="-3.1" upper="3.1" velocity="1.2"/>
  <xacro:frame name="tool" parent="wrist_3_link" xyz="0.40 0 0"/>

  <xacro:cylinder_links joint="lift" parent="pillar" child="boom"
                        barrel_pin="0.25 0 -0.1" rod_pin="0.5 0 -0.06"
                        retracted_length="1.10" stroke="0.80" bore="0.11" rod_diameter="0.063">
    <xacro:inertial mass="41" com="0.48 0 0" ixx="0.14" iyy="3.8" izz="3.8"/>
    <xacro:inertial mass="26" com="-0.48 0 0" ixx="0.018" iyy="2.5" izz="2.5"/>
  </xacro:cylinder_links>
  <xacro:cylinder_links joint="tilt" parent="boom" child="jib"
                        barrel_pin="0.78 0 -0.065" rod_pin="0.4 0 -0.118"
                        retracted_length="1.12" stroke="0.80" bore="0.09" rod_diameter="0.05">
    <xacro:inertial mass="29" com="0.49 0 0" ixx="0.066" iyy="2.8" izz="2.8"/>
    <xacro:inertial mass="17" com="-0.49 0 0" ixx="0.0075" iyy="1.7" izz="1.7"/>
  </xacro:cylinder_links>

  <xacro:macro name="wrist_actuator" params="joint area ratio stroke rated_flow">
    <xacro:hydraulic_joint joint="${joint}" plugin="Helical"><data>
      <xacro:gear ratio="${ratio}" piston_mass="7.0"/>
      <xacro:cylinder area_a="${area}" area_b="${area}" stroke="${stroke}" dead_volume="1.9e-3"
                      coulomb="${1.0e6 * area}" viscous="3.5e5"/>
      <xacro:valve rated_flow="${rated_flow}" deadzone="0.3" backlash="0.04" spool_frequency="50"
                   spool_damping="0.8"/>
    </data></xacro:hydraulic_joint>
  </xacro:macro>

  <ros2_control name="long_reach" type="system">
    <xacro:hydraulic_system supply_pressure="21.0e6" return_pressure="0.8e6" bulk_modulus="9.0e8"
                            encoder_bits="18" pressure_range="31.5e6" sample_time="0.001"
                            command_delay="0.0015"/>
    <xacro:hydraulic_joint joint="base" plugin="RackAndPinion"><data>
      <xacro:gear ratio="0.10" piston_mass="48.0"/>
      <xacro:cylinder area_a="7.854e-3" area_b="7.854e-3" stroke="0.60" dead_volume="1.2e-3"
                      coulomb="6000" viscous="4.5e4"/>
      <xacro:valve rated_flow="25" deadzone="0.25" backlash="0.1" spool_frequency="50" spool_damping="0.8"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="lift" plugin="CylinderLinkage"><data>
      <xacro:linkage joint="lift"/>
      <xacro:cylinder area_a="9.503e-3" area_b="6.386e-3" stroke="0.80" dead_volume="3.5e-3"
                      coulomb="6500" viscous="2.5e4"/>
      <xacro:valve rated_flow="150" deadzone="0.08" backlash="0.01" spool_frequency="45" spool_damping="0.8"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="tilt" plugin="CylinderLinkage"><data>
      <xacro:linkage joint="tilt"/>
      <xacro:cylinder area_a="6.362e-3" area_b="4.398e-3" stroke="0.80" dead_volume="4.5e-3"
                      coulomb="4800" viscous="1.8e4"/>
      <xacro:valve rated_flow="85" deadzone="0.06" backlash="0.01" spool_frequency="50" spool_damping="0.8"/>
    </data></xacro:hydraulic_joint>
    <xacro:wrist_actuator joint="wrist_1" area="11.3e-3" ratio="0.014" stroke="0.090" rated_flow="30"/>
    <xacro:wrist_actuator joint="wrist_2" area="11.3e-3" ratio="0.014" stroke="0.045" rated_flow="30"/>
    <xacro:wrist_actuator joint="wrist_3" area="7.9e-3" ratio="0.010" stroke="0.064" rated_flow="24"/>
  </ros2_control>
</robot>
