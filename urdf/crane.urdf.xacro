<?xml version="1.0"?>
<!-- The reference crane: a HIAB XS 031 class loader crane with a three-axis hydraulic wrist.
     SI units; x forward, z up. With every joint at zero the arm points along +x.

     [paper]    Hejrati & Mattila, "Orchestrated Robust Controller for Precision Control of Heavy-duty
                Hydraulic Manipulators"
     [cad]      Petrovic & Mattila, Mechanism and Machine Theory 170 (2022) 104680, supplementary data
                for the same crane (CAD by J. Koivumaki), converted to these frames
     [assumed]  plausible but unpublished; replace it by a measurement on a real machine -->
<robot name="crane" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="hydraulics.xacro"/>

  <!-- Pillar, boom and jib: [cad]; the jib includes an [assumed] locked extension. Wrist: [assumed]. -->
  <link name="base_link"><xacro:base_shape span="2.2"/></link>
  <link name="pillar">
    <xacro:inertial mass="307.3" com="-0.0214 0 -0.0149" ixx="29.303" iyy="29.790" izz="5.259" ixz="3.895"/>
    <xacro:pillar_shape x="-0.189" z="0.85" pin_x="0.185" pin_z="-0.085"/>
  </link>
  <link name="boom">
    <xacro:inertial mass="80.11" com="0.7614 0 0.1225" ixx="0.720" iyy="16.373" izz="16.118" ixz="-0.560"/>
    <xacro:boom_shape x="1.597" z="0.1" pin_x="0.473" pin_z="-0.039" rod_x="0.373" rod_z="-0.046"/>
  </link>
  <link name="jib">
    <xacro:inertial mass="103.93" com="1.6868 0 0.1301" ixx="0.847" iyy="86.608" izz="86.305" ixz="-2.723"/>
    <xacro:jib_shape x="2.85" z="0.15" rod_x="0.296" rod_z="-0.088"/>
  </link>
  <link name="wrist_1_link">
    <xacro:inertial mass="50.0" com="0.20 0 0" ixx="0.70" iyy="0.55" izz="0.90"/>
    <xacro:wrist_1_shape length="0.25"/>
  </link>
  <link name="wrist_2_link">
    <xacro:inertial mass="50.0" com="0.17 0 0" ixx="0.45" iyy="0.85" izz="0.90"/>
    <xacro:wrist_2_shape length="0.25"/>
  </link>
  <link name="wrist_3_link">
    <xacro:inertial mass="25.0" com="0.15 0 0" ixx="0.50" iyy="0.45" izz="0.45"/>
    <xacro:wrist_3_shape length="0.30"/>
  </link>

  <!-- Origins of lift and tilt: [cad]. The wrist's ranges: [paper]. All else: [assumed]. -->
  <xacro:revolute name="base" parent="base_link" child="pillar"
                  xyz="0 0 0" axis="0 0 1" lower="-3.0" upper="3.0" velocity="0.5"/>
  <xacro:revolute name="lift" parent="pillar" child="boom"
                  xyz="-0.189261 0 0.85" axis="0 -1 0" lower="-0.14" upper="1.30" velocity="0.5"/>
  <xacro:revolute name="tilt" parent="boom" child="jib"
                  xyz="1.596872 0 0.100002" axis="0 -1 0" lower="-2.25" upper="-0.05" velocity="0.6"/>
  <xacro:revolute name="wrist_1" parent="jib" child="wrist_1_link"
                  xyz="2.85 0 0.15" axis="1 0 0" lower="-3.1" upper="3.1" velocity="1.5"/>
  <xacro:revolute name="wrist_2" parent="wrist_1_link" child="wrist_2_link"
                  xyz="0.25 0 0" axis="0 1 0" lower="-1.55" upper="1.55" velocity="1.5"/>
  <xacro:revolute name="wrist_3" parent="wrist_2_link" child="wrist_3_link"
                  xyz="0.25 0 0" axis="1 0 0" lower="-3.1" upper="3.1" velocity="1.5"/>
  <xacro:frame name="tool" parent="wrist_3_link" xyz="0.30 0 0"/>

  <!-- Both cylinders: [cad], but for the rod's centre of mass, which is [assumed]. -->
  <xacro:macro name="boom_cylinder" params="joint parent child barrel_pin rod_pin">
    <xacro:cylinder_links joint="${joint}" parent="${parent}" child="${child}"
                          barrel_pin="${barrel_pin}" rod_pin="${rod_pin}"
                          retracted_length="0.83" stroke="0.59" bore="0.08" rod_diameter="0.045">
      <xacro:inertial mass="17.36" com="0.358 0 0" ixx="0.0315" iyy="0.9075" izz="0.9075"/>
      <xacro:inertial mass="10.35" com="-0.36 0 0" ixx="0.0037" iyy="0.5577" izz="0.5577"/>
    </xacro:cylinder_links>
  </xacro:macro>
  <xacro:boom_cylinder joint="lift" parent="pillar" child="boom"
                       barrel_pin="0.185 0 -0.085" rod_pin="0.373313 0 -0.045757"/>
  <xacro:boom_cylinder joint="tilt" parent="boom" child="jib"
                       barrel_pin="0.473313 0 -0.039495" rod_pin="0.296280 0 -0.087786"/>

  <!-- Sized for the 2000 N m of the [paper]; otherwise [assumed]. -->
  <xacro:macro name="wrist_actuator" params="joint stroke">
    <xacro:hydraulic_joint joint="${joint}" plugin="Helical"><data>
      <xacro:gear ratio="0.012" piston_mass="6.0"/>
      <xacro:cylinder area_a="9.5e-3" area_b="9.5e-3" stroke="${stroke}" dead_volume="1.5e-3"
                      coulomb="9000" viscous="4.0e5"/>
      <xacro:valve rated_flow="40" deadzone="0.2" backlash="0.05" spool_frequency="60" spool_damping="0.707"/>
    </data></xacro:hydraulic_joint>
  </xacro:macro>

  <!-- Oil; areas, strokes, dead volumes and Coulomb friction of lift and tilt: [cad].
       Sensors, rated flows, and the base valve's deadzone and backlash: [paper].
       All else, the command delay included: [assumed]. -->
  <ros2_control name="crane" type="system">
    <xacro:hydraulic_system supply_pressure="19.0e6" return_pressure="1.0e6" bulk_modulus="8.0e8"
                            encoder_bits="18" pressure_range="25.0e6" sample_time="0.001"
                            command_delay="0.0015"/>
    <xacro:hydraulic_joint joint="base" plugin="RackAndPinion"><data>
      <xacro:gear ratio="0.07" piston_mass="25.0"/>
      <xacro:cylinder area_a="5.0265e-3" area_b="5.0265e-3" stroke="0.44" dead_volume="0.8e-3"
                      coulomb="4000" viscous="3.0e4"/>
      <xacro:valve rated_flow="12" deadzone="0.2" backlash="0.2" spool_frequency="60" spool_damping="0.707"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="lift" plugin="CylinderLinkage"><data>
      <xacro:linkage joint="lift"/>
      <xacro:cylinder area_a="5.0265e-3" area_b="3.4361e-3" stroke="0.59" dead_volume="3.0e-3"
                      coulomb="4000" viscous="1.5e4"/>
      <xacro:valve rated_flow="100" deadzone="0.03" backlash="0" spool_frequency="60" spool_damping="0.707"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="tilt" plugin="CylinderLinkage"><data>
      <xacro:linkage joint="tilt"/>
      <xacro:cylinder area_a="5.0265e-3" area_b="3.4361e-3" stroke="0.59" dead_volume="4.0e-3"
                      coulomb="4000" viscous="1.5e4"/>
      <xacro:valve rated_flow="100" deadzone="0.03" backlash="0" spool_frequency="60" spool_damping="0.707"/>
    </data></xacro:hydraulic_joint>
    <xacro:wrist_actuator joint="wrist_1" stroke="0.076"/>
    <xacro:wrist_actuator joint="wrist_2" stroke="0.038"/>
    <xacro:wrist_actuator joint="wrist_3" stroke="0.076"/>
  </ros2_control>
</robot>
