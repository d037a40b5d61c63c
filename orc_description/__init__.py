"""What the machine is: URDF reader, transmissions, kinematics and inverse kinematics."""
