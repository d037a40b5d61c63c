<?xml version="1.0"?>
<!-- A truck-mounted timber crane with a telescope and a hanging grapple. SI units; x forward, z up.
     With every joint at zero the arm points along +x, and the grapple hangs plumb.

     [geryyy]   the Epsilon crane of Geryyy/crane_model (Apache-2.0), converted to these frames: geometry,
                masses, areas, strokes, speed limits, the pump's flow and the valves' delay
     [assumed]  all else. The ranges are narrowed, the two stages of the telescope are lumped into one,
                and rotator and jaws are fixed. -->
<robot name="timber_crane" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="hydraulics.xacro"/>

  <xacro:macro name="truck_side" params="side">
    <xacro:block xyz="-2.4 ${0.42 * side} -0.5" size="6.0 0.14 0.28" colour="dark"/>
    <xacro:round along="y" xyz="-1.3 ${0.95 * side} -0.85" radius="0.52" length="0.55" colour="dark"/>
    <xacro:round along="y" xyz="-2.65 ${0.95 * side} -0.85" radius="0.52" length="0.55" colour="dark"/>
    <xacro:round along="z" xyz="-2.2 ${1.2 * side} 0.7" radius="0.06" length="2.0" colour="steel"/>
    <xacro:round along="z" xyz="-4.6 ${1.2 * side} 0.7" radius="0.06" length="2.0" colour="steel"/>
    <xacro:round along="z" xyz="0 ${1.7 * side} -0.75" radius="0.08" length="1.2" colour="paint"/>
    <xacro:round along="z" xyz="0 ${1.7 * side} -1.35" radius="0.22" length="0.04" colour="dark"/>
  </xacro:macro>
  <xacro:macro name="tine" params="side y">
    <xacro:beam x0="${0.2 * side}" z0="-0.55" x1="${0.55 * side}" z1="-0.85" y="${y}" width="0.07" depth="0.13"/>
    <xacro:beam x0="${0.55 * side}" z0="-0.8" x1="${0.48 * side}" z1="-1.2" y="${y}" width="0.07" depth="0.11"/>
    <xacro:beam x0="${0.5 * side}" z0="-1.17" x1="${0.12 * side}" z1="-1.42" y="${y}" width="0.07" depth="0.08"/>
  </xacro:macro>

  <link name="base_link">
    <xacro:truck_side side="1"/>
    <xacro:truck_side side="-1"/>
    <xacro:block xyz="0 0 -0.22" size="0.3 3.4 0.22" colour="steel"/>
    <xacro:block xyz="-2.2 0 -0.28" size="0.16 2.5 0.16" colour="steel"/>
    <xacro:block xyz="-4.6 0 -0.28" size="0.16 2.5 0.16" colour="steel"/>
    <xacro:round along="z" xyz="0 0 -0.05" radius="0.36" length="0.5" colour="dark"/>
    <xacro:round along="y" xyz="-0.38 0 0.03" radius="0.09" length="1.8" colour="steel"/>
  </link>
  <link name="column">
    <xacro:inertial mass="1070" com="-0.05 0.14 1.49" ixx="480" iyy="480" izz="150"/>
    <xacro:round along="z" xyz="0 0 0.35" radius="0.26" length="0.3" colour="paint"/>
    <xacro:beam x0="0" z0="0.3" x1="-0.17" z1="2.2" width="0.36" depth="0.36"/>
    <xacro:clevis x0="-0.15" z0="1.9" x="-0.18" z="2.425" gap="0.3" radius="0.2"/>
    <xacro:clevis x0="0" z0="0.6568" x="0.253" z="0.6568" gap="0.14" radius="0.09"/>
    <xacro:block xyz="-0.15 0.5 1.5" size="0.5 0.5 0.1" colour="dark"/>
    <xacro:block xyz="-0.38 0.5 1.85" size="0.1 0.5 0.7" colour="dark"/>
  </link>
  <link name="boom_link">
    <xacro:inertial mass="520" com="1.7 0 0.02" ixx="19" iyy="560" izz="565"/>
    <xacro:beam x0="0" z0="0.03" x1="1.2" z1="0.17" width="0.26" depth="0.32"/>
    <xacro:beam x0="1.1" z0="0.17" x1="3.3" z1="0.06" width="0.25" depth="0.3"/>
    <xacro:round along="y" xyz="1.8127 0 -0.0485" radius="0.04" length="0.55" colour="dark"/>
    <xacro:clevis x0="3.0" z0="0.07" x="3.4929" z="0" gap="0.24" radius="0.14"/>
  </link>
  <link name="arm_link">
    <xacro:inertial mass="276" com="1.263 0 -0.091" ixx="5.3" iyy="236" izz="236.5"/>
    <xacro:beam x0="-0.25" z0="-0.11" x1="2.75" z1="-0.11" width="0.23" depth="0.3"/>
    <xacro:round along="y" xyz="0.468 0 -0.118" radius="0.04" length="0.55" colour="dark"/>
  </link>
  <!-- The middle section is only drawn; its mass is in the inner one's. -->
  <link name="middle_section">
    <xacro:beam x0="0" z0="0.28" x1="2.92" z1="0.28" width="0.19" depth="0.24" colour="dark"/>
  </link>
  <link name="telescope_link">
    <xacro:inertial mass="224" com="1.532 0 0.276" ixx="2.3" iyy="217" izz="216.5"/>
    <xacro:beam x0="0.2" z0="0.28" x1="3.12" z1="0.28" width="0.15" depth="0.19" colour="steel"/>
    <xacro:clevis x0="3.05" z0="0.3" x="3.157" z="0" gap="0.12" radius="0.08"/>
  </link>
  <link name="hanger">
    <xacro:inertial mass="15" com="0 0 -0.117" ixx="0.09" iyy="0.04" izz="0.06"/>
    <xacro:block xyz="0 0 -0.11" size="0.11 0.1 0.3" colour="dark"/>
  </link>
  <link name="grapple">
    <xacro:inertial mass="405" com="0 0 -0.666" ixx="57" iyy="64" izz="17"/>
    <xacro:round along="z" xyz="0 0 -0.2" radius="0.14" length="0.36" colour="steel"/>
    <xacro:block xyz="0 0 -0.5" size="0.56 0.5 0.24" colour="dark"/>
    <xacro:tine side="1" y="0.22"/><xacro:tine side="1" y="-0.22"/>
    <xacro:tine side="-1" y="0.14"/><xacro:tine side="-1" y="-0.14"/>
  </link>

  <xacro:revolute name="slew" parent="base_link" child="column"
                  xyz="0 0 0" axis="0 0 1" lower="-3.6" upper="3.6" velocity="0.6"/>
  <xacro:revolute name="boom" parent="column" child="boom_link"
                  xyz="-0.18 0 2.425" axis="0 -1 0" lower="-0.6" upper="1.4" velocity="0.239"/>
  <xacro:revolute name="arm" parent="boom_link" child="arm_link"
                  xyz="3.4929 0 0" axis="0 -1 0" lower="-2.4" upper="-0.15" velocity="0.326"/>
  <xacro:prismatic name="telescope" parent="arm_link" child="telescope_link"
                   xyz="0 0 -0.3925" axis="1 0 0" lower="0" upper="4.4" velocity="0.5"/>
  <xacro:prismatic name="telescope_middle" parent="arm_link" child="middle_section" xyz="0 0 -0.3925"
                   axis="1 0 0" lower="0" upper="2.2" velocity="0.25" follows="telescope" multiplier="0.5"/>
  <xacro:frame name="tool" parent="telescope_link" xyz="3.157 0 0"/>  <!-- where the grapple hangs -->
  <!-- The pins' damping is [assumed]: about 1 % of critical. -->
  <xacro:continuous name="sway_along" parent="tool" child="hanger" xyz="0 0 0" axis="0 -1 0"
                    velocity="10" damping="20"/>
  <xacro:continuous name="sway_across" parent="hanger" child="grapple" xyz="0 0 -0.223" axis="1 0 0"
                    velocity="10" damping="15"/>

  <!-- The masses above include cylinders, rocker and coupler, so each passive link has a token kilogram. -->
  <xacro:macro name="token" params="mass:=1">
    <xacro:inertial mass="${mass}" com="0 0 0" ixx="${0.01 * mass}" iyy="${0.01 * mass}" izz="${0.01 * mass}"/>
  </xacro:macro>
  <xacro:four_bar_links joint="boom" parent="column" child="boom_link" rocker_pin="-0.3 0 2.355"
                        coupler_pin="0.4539 0 -0.036" rocker_length="0.57" coupler_length="0.124" width="0.38">
    <xacro:token/><xacro:token/>
  </xacro:four_bar_links>
  <xacro:cylinder_links joint="boom" parent="column" child="boom_rocker" barrel_pin="0.253 0 0.6568"
                        rod_pin="0.57 0 0" retracted_length="1.253" stroke="0.976" bore="0.14" rod_diameter="0.09">
    <xacro:token/><xacro:token/>
  </xacro:cylinder_links>
  <xacro:cylinder_links joint="arm" parent="boom_link" child="arm_link" barrel_pin="1.8127 0 -0.0485"
                        rod_pin="0.468 0 -0.118" retracted_length="1.244" stroke="0.928" bore="0.09"
                        rod_diameter="0.07" pair_gap="0.45">
    <xacro:token mass="0.5"/><xacro:token mass="0.5"/>
  </xacro:cylinder_links>

  <xacro:macro name="section" params="flow_a flow_b drop_a drop_b">
    <xacro:mobile_valve flow_a="${flow_a}" flow_b="${flow_b}" drop_a="${drop_a}" drop_b="${drop_b}"
                        compensator_drop="0.9e6" deadzone="2.0" backlash="0.05" flow_exponent="1.3"
                        spool_frequency="6" spool_damping="0.707" stroke_time="0.15"/>
  </xacro:macro>

  <ros2_control name="timber_crane" type="system">
    <xacro:hydraulic_system supply_pressure="25.0e6" return_pressure="0.5e6" bulk_modulus="9.0e8"
                            pump_flow="84" load_sensing_margin="2.0e6" encoder_bits="16"
                            linear_resolution="2.0e-4" pressure_range="40.0e6" sample_time="0.01"
                            command_delay="0.06" unknown_load="300" free_joints="sway_along sway_across"
                            bending_frequency="3.0" carrier_frequency="3.0" gear_play="${radians(0.1)}"
                            hose_length="5.0" sensors_at_valve="false"/>
    <xacro:hydraulic_joint joint="slew" plugin="RackAndPinion"><data>
      <xacro:gear ratio="0.1" piston_mass="40"/>
      <xacro:cylinder area_a="12.724e-3" area_b="12.724e-3" stroke="0.742" dead_volume="2.0e-3"
                      coulomb="6000" viscous="3.0e5"/>
      <xacro:section flow_a="65" flow_b="65" drop_a="8.0e6" drop_b="8.0e6"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="boom" plugin="FourBar"><data>
      <xacro:four_bar joint="boom" branch="-1"/>
      <xacro:cylinder area_a="15.394e-3" area_b="9.032e-3" stroke="0.976" dead_volume="3.0e-3"
                      coulomb="7700" viscous="3.0e5"/>
      <xacro:section flow_a="110" flow_b="65" drop_a="3.0e6" drop_b="1.5e6"/>
      <xacro:holding_valves a="22.0e6" pilot_ratio="1.5" span="20.0e6" rated_flow="70" lag="0.01"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="arm" plugin="CylinderLinkage"><data>
      <xacro:linkage joint="arm"/>
      <xacro:cylinder cylinders="2" area_a="6.362e-3" area_b="2.5135e-3" stroke="0.928" dead_volume="1.5e-3"
                      coulomb="3200" viscous="0.5e5" leakage="0.5e-13"/>
      <xacro:section flow_a="130" flow_b="55" drop_a="3.0e6" drop_b="1.5e6"/>
      <xacro:holding_valves a="26.0e6" pilot_ratio="3.0" span="20.0e6" rated_flow="70" lag="0.01"/>
    </data></xacro:hydraulic_joint>
    <xacro:hydraulic_joint joint="telescope" plugin="Direct"><data>
      <xacro:direct ratio="0.5" margin="0.018"/>  <!-- a chain doubles the stroke -->
      <xacro:cylinder area_a="3.8485e-3" area_b="2.592e-3" stroke="2.236" dead_volume="3.0e-3"
                      coulomb="5000" viscous="3.0e4"/>
      <xacro:section flow_a="65" flow_b="45" drop_a="2.0e6" drop_b="2.0e6"/>
      <xacro:holding_valves a="21.0e6" b="21.0e6" pilot_ratio="3.0" span="20.0e6" rated_flow="60" lag="0.1"/>
    </data></xacro:hydraulic_joint>
  </ros2_control>
</robot>
