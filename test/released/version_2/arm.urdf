<?xml version="1.0"?>
<!-- A waist and two links, each a uniform cylinder. At zero the arm points along x. -->
<robot name="demo_arm">
  <link name="base"/>
  <joint name="waist" type="continuous">
    <parent link="base"/>
    <child link="column"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="60" velocity="4"/>
    <dynamics damping="0.1" friction="0.05"/>
  </joint>
  <link name="column">
    <inertial>
      <origin xyz="0 0 0.15"/>
      <mass value="3.0"/>
      <inertia ixx="0.02318" ixy="0" ixz="0" iyy="0.02318" iyz="0" izz="0.00135"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.15" rpy="0 0 0"/>
      <geometry><cylinder radius="0.03" length="0.3"/></geometry>
    </visual>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="column"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.3"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="60" velocity="4"/>
    <dynamics damping="0.1" friction="0.05"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.2 0 0"/>
      <mass value="2.0"/>
      <inertia ixx="0.00090" ixy="0" ixz="0" iyy="0.02712" iyz="0" izz="0.02712"/>
    </inertial>
    <visual>
      <origin xyz="0.2 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.03" length="0.4"/></geometry>
    </visual>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0.4 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="60" velocity="4"/>
    <dynamics damping="0.1" friction="0.05"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.175 0 0"/>
      <mass value="1.2"/>
      <inertia ixx="0.00054" ixy="0" ixz="0" iyy="0.01252" iyz="0" izz="0.01252"/>
    </inertial>
    <visual>
      <origin xyz="0.175 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.03" length="0.35"/></geometry>
    </visual>
  </link>
  <joint name="flange" type="fixed">
    <parent link="forearm"/>
    <child link="tool"/>
    <origin xyz="0.35 0 0"/>
  </joint>
  <link name="tool"/>
</robot>
