<?xml version="1.0"?>
<!-- Shapes for any machine, and the look of a knuckle-boom crane, from boxes and cylinders. Nothing here affects control. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <material name="paint"><color rgba="0.93 0.42 0.06 1"/></material>
  <material name="dark"><color rgba="0.16 0.17 0.19 1"/></material>
  <material name="steel"><color rgba="0.45 0.47 0.51 1"/></material>
  <material name="glass"><color rgba="0.42 0.62 0.74 1"/></material>
  <material name="chrome"><color rgba="0.86 0.88 0.91 1"/></material>

  <xacro:macro name="block" params="xyz size colour rpy:='0 0 0'">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><box size="${size}"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>

  <!-- A cylinder along x, y or z. -->
  <xacro:macro name="round" params="along xyz radius length colour">
    <visual>
      <origin xyz="${xyz}" rpy="${pi / 2 if along == 'y' else 0} ${pi / 2 if along == 'x' else 0} 0"/>
      <geometry><cylinder radius="${radius}" length="${length}"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>

  <!-- A box section between two points of the x-z plane. -->
  <xacro:macro name="beam" params="x0 z0 x1 z1 width depth colour:=paint y:=0">
    <xacro:block xyz="${(x0 + x1) / 2} ${y} ${(z0 + z1) / 2}" rpy="0 ${atan2(z0 - z1, x1 - x0)} 0"
                 size="${hypot(x1 - x0, z1 - z0)} ${width} ${depth}" colour="${colour}"/>
  </xacro:macro>

  <!-- Two rounded plates, from a point of the structure to a pin. -->
  <xacro:macro name="clevis" params="x0 z0 x z gap radius">
    <xacro:macro name="cheek" params="y">
      <xacro:beam x0="${x0}" z0="${z0}" x1="${x}" z1="${z}" y="${y}" width="0.02" depth="${2 * radius}"/>
      <xacro:round along="y" xyz="${x} ${y} ${z}" radius="${radius}" length="0.02" colour="paint"/>
    </xacro:macro>
    <xacro:cheek y="${gap / 2 + 0.01}"/>
    <xacro:cheek y="${-gap / 2 - 0.01}"/>
    <xacro:round along="y" xyz="${x} 0 ${z}" radius="${0.4 * radius}" length="${gap + 0.07}" colour="dark"/>
  </xacro:macro>

  <!-- With a gap, these two draw a pair. -->
  <xacro:macro name="barrel_shape" params="length bore gap:=0 y:=0">
    <xacro:round along="y" xyz="0 ${y + gap / 2} 0" radius="${0.5 * bore}" length="0.09" colour="dark"/>
    <xacro:round along="x" xyz="${length / 2 - 0.04} ${y + gap / 2} 0" radius="${0.6 * bore}"
                 length="${length - 0.14}" colour="dark"/>
    <xacro:round along="x" xyz="${length - 0.12} ${y + gap / 2} 0" radius="${0.68 * bore}" length="0.05"
                 colour="steel"/>
    <xacro:if value="${gap > 0}"><xacro:barrel_shape length="${length}" bore="${bore}" y="${-gap / 2}"/></xacro:if>
  </xacro:macro>

  <xacro:macro name="rod_shape" params="length diameter gap:=0 y:=0">
    <xacro:round along="y" xyz="0 ${y + gap / 2} 0" radius="${0.85 * diameter}" length="0.08" colour="dark"/>
    <xacro:round along="x" xyz="${-length / 2} ${y + gap / 2} 0" radius="${diameter / 2}" length="${length}"
                 colour="chrome"/>
    <xacro:if value="${gap > 0}">
      <xacro:rod_shape length="${length}" diameter="${diameter}" y="${-gap / 2}"/>
    </xacro:if>
  </xacro:macro>

  <!-- A cross beam on stabiliser legs, with the slewing housing and its rack cylinder. -->
  <xacro:macro name="base_shape" params="span">
    <xacro:macro name="leg" params="y">
      <xacro:round along="z" xyz="0 ${y} -0.33" radius="0.06" length="0.36" colour="paint"/>
      <xacro:round along="z" xyz="0 ${y} -0.58" radius="0.035" length="0.2" colour="chrome"/>
      <xacro:round along="z" xyz="0 ${y} -0.685" radius="0.15" length="0.03" colour="dark"/>
    </xacro:macro>
    <xacro:round along="z" xyz="0 0 -0.3" radius="0.22" length="0.26" colour="dark"/>
    <xacro:round along="y" xyz="-0.25 0 -0.28" radius="0.06" length="1.15" colour="steel"/>
    <xacro:block xyz="0 0 -0.46" size="0.3 ${0.6 * span} 0.18" colour="dark"/>
    <xacro:block xyz="0 0 -0.45" size="0.14 ${span} 0.11" colour="steel"/>
    <xacro:block xyz="-0.35 0.38 -0.625" size="1.7 0.14 0.15" colour="dark"/>
    <xacro:block xyz="-0.35 -0.38 -0.625" size="1.7 0.14 0.15" colour="dark"/>
    <xacro:leg y="${span / 2}"/>
    <xacro:leg y="${-span / 2}"/>
  </xacro:macro>

  <!-- x, z: the next joint. pin_x, pin_z: the barrel pin of its cylinder. -->
  <xacro:macro name="pillar_shape" params="x z pin_x pin_z">
    <xacro:round along="z" xyz="0 0 -0.155" radius="0.25" length="0.04" colour="paint"/>
    <xacro:beam x0="-0.03" z0="-0.15" x1="${x + 0.02}" z1="${z - 0.13}" width="0.22" depth="0.22"/>
    <xacro:clevis x0="${x + 0.05}" z0="${z - 0.35}" x="${x}" z="${z}" gap="0.19" radius="0.105"/>
    <xacro:clevis x0="0" z0="${pin_z}" x="${pin_x}" z="${pin_z}" gap="0.11" radius="0.055"/>
    <xacro:block xyz="${x / 2 - 0.14} 0 ${z / 3}" size="0.12 0.2 0.24" colour="steel"/>
  </xacro:macro>

  <!-- rod_x, rod_z: the rod pin of this link's own cylinder. -->
  <xacro:macro name="boom_shape" params="x z pin_x pin_z rod_x rod_z">
    <xacro:round along="y" xyz="0 0 0" radius="0.09" length="0.18" colour="paint"/>
    <xacro:beam x0="0" z0="0" x1="${rod_x + 0.04}" z1="0.135" width="0.168" depth="0.18"/>
    <xacro:beam x0="${rod_x}" z0="0.13" x1="${x - 0.12}" z1="${z + 0.04}" width="0.17" depth="0.19"/>
    <xacro:clevis x0="${rod_x}" z0="0.1" x="${rod_x}" z="${rod_z}" gap="0.1" radius="0.05"/>
    <xacro:clevis x0="${pin_x}" z0="0.1" x="${pin_x}" z="${pin_z}" gap="0.1" radius="0.05"/>
    <xacro:clevis x0="${x - 0.3}" z0="${z + 0.04}" x="${x}" z="${z}" gap="0.165" radius="0.095"/>
  </xacro:macro>

  <xacro:macro name="jib_shape" params="x z rod_x rod_z">
    <xacro:beam x0="0" z0="0" x1="0.2" z1="${z}" width="0.148" depth="0.15"/>
    <xacro:round along="y" xyz="0 0 0" radius="0.075" length="0.16" colour="paint"/>
    <xacro:beam x0="0.02" z0="${z}" x1="${0.6 * x}" z1="${z}" width="0.15" depth="0.18"/>
    <xacro:beam x0="${0.6 * x - 0.08}" z0="${z}" x1="${0.6 * x + 0.01}" z1="${z}" width="0.175" depth="0.205"/>
    <xacro:beam x0="${0.6 * x}" z0="${z}" x1="${0.82 * x}" z1="${z}" width="0.12" depth="0.15" colour="dark"/>
    <xacro:beam x0="${0.82 * x}" z0="${z}" x1="${x - 0.1}" z1="${z}" width="0.095" depth="0.12" colour="steel"/>
    <xacro:clevis x0="${rod_x}" z0="${z}" x="${rod_x}" z="${rod_z}" gap="0.1" radius="0.05"/>
    <!-- The cylinder of the locked extension. -->
    <xacro:round along="x" xyz="${0.36 * x} 0 ${z + 0.145}" radius="0.04" length="${0.48 * x}" colour="dark"/>
    <xacro:round along="x" xyz="${0.7 * x} 0 ${z + 0.145}" radius="0.02" length="${0.22 * x}" colour="chrome"/>
    <xacro:block xyz="${0.81 * x} 0 ${z + 0.12}" size="0.05 0.07 0.12" colour="dark"/>
    <xacro:block xyz="${0.14 * x} 0 ${z + 0.12}" size="0.07 0.1 0.13" colour="paint"/>
    <xacro:round along="x" xyz="${x - 0.09} 0 ${z}" radius="0.105" length="0.18" colour="dark"/>
  </xacro:macro>

  <xacro:macro name="wrist_1_shape" params="length">
    <xacro:round along="x" xyz="0.025 0 0" radius="0.125" length="0.05" colour="paint"/>
    <xacro:clevis x0="0.04" z0="0" x="${length}" z="0" gap="0.2" radius="0.075"/>
  </xacro:macro>

  <xacro:macro name="wrist_2_shape" params="length">
    <xacro:round along="y" xyz="0 0 0" radius="0.095" length="0.19" colour="dark"/>
    <xacro:round along="x" xyz="${length / 2 + 0.02} 0 0" radius="0.085" length="${length - 0.04}"
                 colour="steel"/>
  </xacro:macro>

  <!-- A flange with two jaws, which meet at the tool frame. -->
  <xacro:macro name="wrist_3_shape" params="length">
    <xacro:macro name="jaw" params="side">
      <xacro:beam x0="0.06" z0="${0.06 * side}" x1="${0.62 * length}" z1="${0.125 * side}" width="0.09"
                  depth="0.03" colour="dark"/>
      <xacro:beam x0="${0.58 * length}" z0="${0.125 * side}" x1="${length}" z1="${0.04 * side}" width="0.088"
                  depth="0.03" colour="dark"/>
    </xacro:macro>
    <xacro:round along="x" xyz="0.04 0 0" radius="0.105" length="0.08" colour="paint"/>
    <xacro:jaw side="1"/>
    <xacro:jaw side="-1"/>
  </xacro:macro>
</robot>
