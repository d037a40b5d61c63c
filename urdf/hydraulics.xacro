<?xml version="1.0"?>
<!-- Macros that describe any hydraulic manipulator. SI units unless said; see docs/machine.md. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>

  <!-- The inertia is about the centre of mass. -->
  <xacro:macro name="inertial" params="mass com ixx iyy izz ixy:=0 ixz:=0 iyz:=0">
    <inertial>
      <origin xyz="${com}"/>
      <mass value="${mass}"/>
      <inertia ixx="${ixx}" iyy="${iyy}" izz="${izz}" ixy="${ixy}" ixz="${ixz}" iyz="${iyz}"/>
    </inertial>
  </xacro:macro>

  <!-- URDF demands an effort; what a joint can give follows from its hydraulics, so it is not read. -->
  <xacro:macro name="revolute" params="name parent child xyz axis lower upper velocity rpy:='0 0 0'">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="${velocity}" effort="1e6"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="continuous" params="name parent child xyz axis velocity damping:=0">
    <joint name="${name}" type="continuous">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit velocity="${velocity}" effort="1e6"/>
      <dynamics damping="${damping}"/>
    </joint>
  </xacro:macro>

  <!-- A stage of a telescope names the joint that it `follows`. -->
  <xacro:macro name="prismatic" params="name parent child xyz axis lower upper velocity follows:='' multiplier:=1">
    <joint name="${name}" type="prismatic">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="${velocity}" effort="1e6"/>
      <xacro:if value="${follows != ''}"><mimic joint="${follows}" multiplier="${multiplier}"/></xacro:if>
    </joint>
  </xacro:macro>

  <xacro:macro name="frame" params="name parent xyz rpy:='0 0 0'">
    <link name="${name}"/>
    <joint name="${name}_mount" type="fixed">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <!-- Barrel and rod across a joint that turns about y. The barrel's frame is at its pin on `parent`
       and the rod's at its pin on `child`; x runs from the first to the second.
       With `pair_gap`, two are drawn that far apart. -->
  <xacro:macro name="cylinder_links"
               params="joint parent child barrel_pin rod_pin retracted_length stroke bore rod_diameter
                       *barrel_inertial *rod_inertial pair_gap:=0">
    <link name="${joint}_barrel">
      <xacro:insert_block name="barrel_inertial"/>
      <xacro:barrel_shape length="${retracted_length}" bore="${bore}" gap="${pair_gap}"/>
    </link>
    <link name="${joint}_rod">
      <xacro:insert_block name="rod_inertial"/>
      <xacro:rod_shape length="${stroke + 0.15}" diameter="${rod_diameter}" gap="${pair_gap}"/>
    </link>
    <xacro:revolute name="${joint}_barrel_joint" parent="${parent}" child="${joint}_barrel"
                    xyz="${barrel_pin}" axis="0 -1 0" lower="${-2 * pi}" upper="${2 * pi}" velocity="10"/>
    <joint name="${joint}_rod_joint" type="prismatic">
      <parent link="${joint}_barrel"/>
      <child link="${joint}_rod"/>
      <origin xyz="${retracted_length} 0 0"/>
      <axis xyz="1 0 0"/>
      <limit lower="0" upper="${stroke}" velocity="10" effort="1e6"/>
    </joint>
    <xacro:frame name="${joint}_rod_pin" parent="${child}" xyz="${rod_pin}"/>
  </xacro:macro>

  <!-- Rocker and coupler across a joint that turns about y. The rocker is pinned to `parent` and the coupler
       to `child`. Their frames have x along them. Give cylinder_links the child JOINT_rocker. -->
  <xacro:macro name="four_bar_links"
               params="joint parent child rocker_pin coupler_pin rocker_length coupler_length width
                       *rocker_inertial *coupler_inertial">
    <link name="${joint}_rocker">
      <xacro:insert_block name="rocker_inertial"/>
      <xacro:clevis x0="0" z0="0" x="${rocker_length}" z="0" gap="${width}" radius="${0.17 * width}"/>
    </link>
    <link name="${joint}_coupler">
      <xacro:insert_block name="coupler_inertial"/>
      <xacro:clevis x0="0" z0="0" x="${coupler_length}" z="0" gap="${0.6 * width}" radius="${0.2 * width}"/>
    </link>
    <xacro:revolute name="${joint}_rocker_joint" parent="${parent}" child="${joint}_rocker"
                    xyz="${rocker_pin}" axis="0 -1 0" lower="${-2 * pi}" upper="${2 * pi}" velocity="10"/>
    <xacro:revolute name="${joint}_coupler_joint" parent="${joint}_rocker" child="${joint}_coupler"
                    xyz="${rocker_length} 0 0" axis="0 -1 0" lower="${-2 * pi}" upper="${2 * pi}" velocity="10"/>
    <xacro:frame name="${joint}_coupler_end" parent="${joint}_coupler" xyz="${coupler_length} 0 0"/>
    <xacro:frame name="${joint}_coupler_pin" parent="${child}" xyz="${coupler_pin}"/>
  </xacro:macro>

  <xacro:macro name="optional" params="name value">
    <xacro:if value="${value != ''}"><param name="${name}">${value}</param></xacro:if>
  </xacro:macro>

  <!-- The macros below go inside <ros2_control>. -->

  <!-- The plugin matters only under a controller_manager; put your own hardware's there.
       pump_flow is in l/min here. -->
  <xacro:macro name="hydraulic_system"
               params="supply_pressure return_pressure bulk_modulus encoder_bits pressure_range
                       sample_time command_delay gravity:=9.8066 plugin:=mock_components/GenericSystem
                       pump_flow:=0 load_sensing_margin:='' pump_lag:='' linear_resolution:=''
                       unknown_load:='' free_joints:='' base_link:='' tool_link:='' bending_frequency:=''
                       carrier_frequency:='' gear_play:='' hose_length:='' sensors_at_valve:=''">
    <hardware>
      <plugin>${plugin}</plugin>
      <param name="supply_pressure">${supply_pressure}</param>
      <param name="return_pressure">${return_pressure}</param>
      <param name="bulk_modulus">${bulk_modulus}</param>
      <param name="encoder_bits">${encoder_bits}</param>
      <param name="pressure_range">${pressure_range}</param>
      <param name="sample_time">${sample_time}</param>
      <param name="command_delay">${command_delay}</param>
      <param name="gravity">${gravity}</param>
      <xacro:optional name="pump_flow" value="${pump_flow / 60000 or ''}"/>
      <xacro:optional name="load_sensing_margin" value="${load_sensing_margin}"/>
      <xacro:optional name="pump_lag" value="${pump_lag}"/>
      <xacro:optional name="linear_resolution" value="${linear_resolution}"/>
      <xacro:optional name="unknown_load" value="${unknown_load}"/>
      <xacro:optional name="free_joints" value="${free_joints}"/>
      <xacro:optional name="base_link" value="${base_link}"/>
      <xacro:optional name="tool_link" value="${tool_link}"/>
      <xacro:optional name="bending_frequency" value="${bending_frequency}"/>
      <xacro:optional name="carrier_frequency" value="${carrier_frequency}"/>
      <xacro:optional name="gear_play" value="${gear_play}"/>
      <xacro:optional name="hose_length" value="${hose_length}"/>
      <xacro:optional name="sensors_at_valve" value="${sensors_at_valve}"/>
    </hardware>
    <sensor name="supply_pressure"><state_interface name="value"/></sensor>
    <sensor name="return_pressure"><state_interface name="value"/></sensor>
    <gpio name="emergency_stop"><state_interface name="value"/></gpio>
    <gpio name="watchdog"><state_interface name="value"/></gpio>
    <!-- Named voltage, so that one forward_command_controller sends them together with the valves'. -->
    <gpio name="valve_enable"><command_interface name="voltage"/></gpio>
    <gpio name="heartbeat"><command_interface name="voltage"/></gpio>
  </xacro:macro>

  <xacro:macro name="hydraulic_joint" params="joint plugin voltage_limit:=10.0 **data">
    <joint name="${joint}">
      <command_interface name="voltage">
        <param name="min">${-voltage_limit}</param>
        <param name="max">${voltage_limit}</param>
      </command_interface>
      <state_interface name="position"/>
      <state_interface name="pressure_a"/>
      <state_interface name="pressure_b"/>
    </joint>
    <transmission name="${joint}_transmission">
      <plugin>orc_control/${plugin}</plugin>
      <actuator name="${joint}_piston" role="actuator1"/>
      <joint name="${joint}" role="joint1"/>
      <xacro:insert_block name="data"/>
    </transmission>
  </xacro:macro>

  <!-- An angle sensor on a free joint. -->
  <xacro:macro name="sway_sensor" params="joint">
    <joint name="${joint}"><state_interface name="position"/></joint>
  </xacro:macro>

  <!-- Data for the plugins RackAndPinion and Helical. -->
  <xacro:macro name="gear" params="ratio piston_mass centre:=''">
    <param name="ratio">${ratio}</param>
    <param name="piston_mass">${piston_mass}</param>
    <xacro:optional name="centre" value="${centre}"/>
  </xacro:macro>

  <!-- Data for the plugin Direct. -->
  <xacro:macro name="direct" params="ratio:=1 margin:=0">
    <param name="ratio">${ratio}</param>
    <param name="margin">${margin}</param>
  </xacro:macro>

  <!-- Data for the plugin Motor, in place of `cylinder`. The friction is in N m and N m s, at the joint. -->
  <xacro:macro name="motor" params="displacement gear_ratio rotor_inertia dead_volume coulomb viscous leakage">
    <param name="displacement">${displacement}</param>
    <param name="gear_ratio">${gear_ratio}</param>
    <param name="rotor_inertia">${rotor_inertia}</param>
    <param name="dead_volume">${dead_volume}</param>
    <param name="leakage">${leakage}</param>
    <param name="coulomb">${coulomb}</param>
    <param name="viscous">${viscous}</param>
  </xacro:macro>

  <!-- Data for the plugin FourBar: the names that four_bar_links and cylinder_links gave. -->
  <xacro:macro name="four_bar" params="joint branch">
    <param name="barrel_joint">${joint}_barrel_joint</param>
    <param name="rod_joint">${joint}_rod_joint</param>
    <param name="rocker_joint">${joint}_rocker_joint</param>
    <param name="coupler_joint">${joint}_coupler_joint</param>
    <param name="coupler_end">${joint}_coupler_end</param>
    <param name="coupler_pin">${joint}_coupler_pin</param>
    <param name="branch">${branch}</param>
  </xacro:macro>

  <!-- Data for the plugin CylinderLinkage: the names that cylinder_links gave. -->
  <xacro:macro name="linkage" params="joint">
    <param name="barrel_joint">${joint}_barrel_joint</param>
    <param name="rod_joint">${joint}_rod_joint</param>
    <param name="rod_pin">${joint}_rod_pin</param>
  </xacro:macro>

  <xacro:macro name="cylinder"
               params="area_a area_b stroke dead_volume coulomb viscous leakage:=1.0e-13 load_friction:=0
                       cylinders:=''">
    <param name="area_a">${area_a}</param>
    <param name="area_b">${area_b}</param>
    <param name="stroke">${stroke}</param>
    <param name="dead_volume">${dead_volume}</param>
    <param name="leakage">${leakage}</param>
    <param name="coulomb">${coulomb}</param>
    <param name="viscous">${viscous}</param>
    <param name="load_friction">${load_friction}</param>
    <xacro:optional name="cylinders" value="${cylinders}"/>
  </xacro:macro>

  <!-- A symmetric valve, from its data sheet: rated_flow in l/min at rated_voltage, with rated_drop
       across each notch. For any other, write these params yourself. -->
  <xacro:macro name="valve"
               params="rated_flow deadzone backlash spool_frequency spool_damping
                       rated_voltage:=10.0 rated_drop:=3.5e6 flow_exponent:=1 neutral_leakage:=0">
    <xacro:property name="coefficient" value="${rated_flow / 60000 / rated_voltage / sqrt(rated_drop)}"/>
    <param name="flow_supply_a">${coefficient}</param>
    <param name="flow_a_return">${coefficient}</param>
    <param name="flow_supply_b">${coefficient}</param>
    <param name="flow_b_return">${coefficient}</param>
    <param name="deadzone_positive">${deadzone}</param>
    <param name="deadzone_negative">${deadzone}</param>
    <param name="backlash">${backlash}</param>
    <param name="spool_frequency">${spool_frequency}</param>
    <param name="spool_damping">${spool_damping}</param>
    <param name="flow_exponent">${flow_exponent}</param>
    <param name="neutral_leakage">${neutral_leakage}</param>
  </xacro:macro>

  <!-- A compensated valve section, from its data sheet: flow_a and flow_b in l/min into each port at 10 V,
       and the drop from each port to the tank at that port's flow. -->
  <xacro:macro name="mobile_valve"
               params="flow_a flow_b drop_a drop_b compensator_drop deadzone backlash flow_exponent
                       spool_frequency spool_damping stroke_time anti_cavitation:=true">
    <xacro:property name="per_flow" value="${1 / 60000 / (10 * (1 - deadzone / 10) ** flow_exponent)}"/>
    <param name="flow_supply_a">${per_flow * flow_a / sqrt(compensator_drop)}</param>
    <param name="flow_a_return">${per_flow * flow_a / sqrt(drop_a)}</param>
    <param name="flow_supply_b">${per_flow * flow_b / sqrt(compensator_drop)}</param>
    <param name="flow_b_return">${per_flow * flow_b / sqrt(drop_b)}</param>
    <param name="deadzone_positive">${deadzone}</param>
    <param name="deadzone_negative">${deadzone}</param>
    <param name="backlash">${backlash}</param>
    <param name="spool_frequency">${spool_frequency}</param>
    <param name="spool_damping">${spool_damping}</param>
    <param name="stroke_time">${stroke_time}</param>
    <param name="flow_exponent">${flow_exponent}</param>
    <param name="compensator_drop">${compensator_drop}</param>
    <param name="anti_cavitation">${anti_cavitation}</param>
  </xacro:macro>

  <!-- Vented counterbalance valves, by their settings. Fully open, each passes rated_flow l/min at rated_drop. -->
  <xacro:macro name="holding_valves" params="pilot_ratio span rated_flow lag a:=0 b:=0 rated_drop:=2.0e6">
    <param name="holding_setting_a">${a}</param>
    <param name="holding_setting_b">${b}</param>
    <param name="pilot_ratio">${pilot_ratio}</param>
    <param name="holding_span">${span}</param>
    <param name="holding_flow">${rated_flow / 60000 / sqrt(rated_drop)}</param>
    <param name="holding_lag">${lag}</param>
  </xacro:macro>
</robot>
