<!-- A Unitree GO2 in primitives, with the masses, inertias and limits of Unitree's published model.
     Each calf is split at a sliding spring-damper ("flex"): the two halves together have the published inertia. -->
<mujoco model="go2">
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.001" integrator="implicitfast" cone="elliptic" impratio="100" gravity="0 0 -9.81">
    <flag island="disable" midphase="disable"/>
  </option>

  <default>
    <default class="go2">
      <joint axis="0 1 0" damping="0.1" armature="0.01" frictionloss="0.2"/>
      <geom contype="0" conaffinity="0" rgba="0.74 0.76 0.8 1"/>
      <site group="4"/>
      <default class="hip"><joint axis="1 0 0" range="-1.047 1.047"/></default>
      <default class="front_thigh"><joint range="-1.571 3.491"/></default>
      <default class="rear_thigh"><joint range="-0.524 4.538"/></default>
      <default class="knee"><joint range="-2.723 -0.838"/></default>
      <default class="flex">
        <joint type="slide" axis="0 0 1" stiffness="25000" damping="100" armature="0.05" frictionloss="0"/>
      </default>
      <default class="dark"><geom rgba="0.13 0.14 0.16 1"/></default>
      <default class="motor"><geom type="cylinder" size="0.044" rgba="0.45 0.47 0.5 1"/></default>
      <default class="shoulder"><geom type="cylinder" size="0.048" fromto="0 -0.022 0 0 0.022 0"/></default>
      <default class="thigh"><geom type="ellipsoid" size="0.03 0.018 0.125" pos="0 0 -0.1"/></default>
      <default class="kneecap"><geom type="sphere" size="0.02" contype="1"/></default>
      <default class="calf"><geom type="capsule" size="0.013" fromto="0 0 0 0 0 -0.13"/></default>
      <default class="shin"><geom type="capsule" size="0.009" fromto="0 0 0.1 0 0 0" rgba="0.3 0.31 0.34 1"/></default>
      <default class="foot">
        <!-- The foot outranks the floor, so its own friction rules the contact: the world sets it from the patches.
             A softer contact than this lets a gripping foot creep half a millimetre a step. -->
        <geom type="sphere" size="0.022" contype="1" priority="1" condim="3" friction="0.9" solref="0.003 1"
              rgba="0.1 0.1 0.11 1"/>
        <site size="0.03"/>
      </default>
    </default>
  </default>

  <worldbody>
    <body name="base" pos="0 0 0.29" childclass="go2">
      <freejoint name="base"/>
      <inertial mass="6.921" pos="0.0211 0 -0.0054" diaginertia="0.0245 0.0981 0.1070"/>
      <site name="imu" pos="-0.02557 0 0.04232"/>
      <geom name="trunk" type="box" size="0.188 0.047 0.057" contype="1"/>
      <geom type="ellipsoid" size="0.17 0.095 0.062"/>
      <geom type="capsule" size="0.05" fromto="0.18 0 0.012 0.275 0 0.012"/>
      <geom type="capsule" size="0.045" fromto="-0.18 0 0.005 -0.22 0 0.005"/>
      <geom class="dark" type="ellipsoid" size="0.018 0.028 0.03" pos="0.312 0 0.016"/>
      <geom class="dark" type="sphere" size="0.034" pos="0.285 0 -0.05"/>
      <geom class="dark" type="box" size="0.09 0.025 0.004" pos="-0.01 0 0.06"/>

      <body name="FR_hip" pos="0.1934 -0.0465 0">
        <inertial mass="0.678" pos="-0.0054 -0.0019 0" diaginertia="4.8e-4 8.8e-4 6.0e-4"/>
        <joint name="FR_hip" class="hip"/>
        <geom class="motor" fromto="0 -0.015 0 0 -0.07 0"/>
        <body name="FR_thigh" pos="0 -0.0955 0">
          <inertial mass="1.152" pos="-0.0037 0.0223 -0.0327" diaginertia="5.8e-3 5.8e-3 1.0e-3"/>
          <joint name="FR_thigh" class="front_thigh"/>
          <geom class="shoulder"/>
          <geom class="thigh"/>
          <body name="FR_calf" pos="0 0 -0.213">
            <inertial mass="0.201" pos="0.007554 0.000719 -0.127151" diaginertia="1.2064e-3 1.2345e-3 4.5e-5"/>
            <joint name="FR_calf" class="knee"/>
            <geom class="kneecap"/>
            <geom class="calf"/>
            <body name="FR_foot" pos="0 0 -0.213">
              <inertial mass="0.04" pos="0 0 0" diaginertia="7.7e-6 7.7e-6 7.7e-6"/>
              <joint name="FR_flex" class="flex"/>
              <geom class="shin"/>
              <geom name="FR_foot" class="foot"/>
              <site name="FR_foot" class="foot"/>
            </body>
          </body>
        </body>
      </body>

      <body name="FL_hip" pos="0.1934 0.0465 0">
        <inertial mass="0.678" pos="-0.0054 0.0019 0" diaginertia="4.8e-4 8.8e-4 6.0e-4"/>
        <joint name="FL_hip" class="hip"/>
        <geom class="motor" fromto="0 0.015 0 0 0.07 0"/>
        <body name="FL_thigh" pos="0 0.0955 0">
          <inertial mass="1.152" pos="-0.0037 -0.0223 -0.0327" diaginertia="5.8e-3 5.8e-3 1.0e-3"/>
          <joint name="FL_thigh" class="front_thigh"/>
          <geom class="shoulder"/>
          <geom class="thigh"/>
          <body name="FL_calf" pos="0 0 -0.213">
            <inertial mass="0.201" pos="0.007554 -0.000719 -0.127151" diaginertia="1.2064e-3 1.2345e-3 4.5e-5"/>
            <joint name="FL_calf" class="knee"/>
            <geom class="kneecap"/>
            <geom class="calf"/>
            <body name="FL_foot" pos="0 0 -0.213">
              <inertial mass="0.04" pos="0 0 0" diaginertia="7.7e-6 7.7e-6 7.7e-6"/>
              <joint name="FL_flex" class="flex"/>
              <geom class="shin"/>
              <geom name="FL_foot" class="foot"/>
              <site name="FL_foot" class="foot"/>
            </body>
          </body>
        </body>
      </body>

      <body name="RR_hip" pos="-0.1934 -0.0465 0">
        <inertial mass="0.678" pos="0.0054 -0.0019 0" diaginertia="4.8e-4 8.8e-4 6.0e-4"/>
        <joint name="RR_hip" class="hip"/>
        <geom class="motor" fromto="0 -0.015 0 0 -0.07 0"/>
        <body name="RR_thigh" pos="0 -0.0955 0">
          <inertial mass="1.152" pos="-0.0037 0.0223 -0.0327" diaginertia="5.8e-3 5.8e-3 1.0e-3"/>
          <joint name="RR_thigh" class="rear_thigh"/>
          <geom class="shoulder"/>
          <geom class="thigh"/>
          <body name="RR_calf" pos="0 0 -0.213">
            <inertial mass="0.201" pos="0.007554 0.000719 -0.127151" diaginertia="1.2064e-3 1.2345e-3 4.5e-5"/>
            <joint name="RR_calf" class="knee"/>
            <geom class="kneecap"/>
            <geom class="calf"/>
            <body name="RR_foot" pos="0 0 -0.213">
              <inertial mass="0.04" pos="0 0 0" diaginertia="7.7e-6 7.7e-6 7.7e-6"/>
              <joint name="RR_flex" class="flex"/>
              <geom class="shin"/>
              <geom name="RR_foot" class="foot"/>
              <site name="RR_foot" class="foot"/>
            </body>
          </body>
        </body>
      </body>

      <body name="RL_hip" pos="-0.1934 0.0465 0">
        <inertial mass="0.678" pos="0.0054 0.0019 0" diaginertia="4.8e-4 8.8e-4 6.0e-4"/>
        <joint name="RL_hip" class="hip"/>
        <geom class="motor" fromto="0 0.015 0 0 0.07 0"/>
        <body name="RL_thigh" pos="0 0.0955 0">
          <inertial mass="1.152" pos="-0.0037 -0.0223 -0.0327" diaginertia="5.8e-3 5.8e-3 1.0e-3"/>
          <joint name="RL_thigh" class="rear_thigh"/>
          <geom class="shoulder"/>
          <geom class="thigh"/>
          <body name="RL_calf" pos="0 0 -0.213">
            <inertial mass="0.201" pos="0.007554 -0.000719 -0.127151" diaginertia="1.2064e-3 1.2345e-3 4.5e-5"/>
            <joint name="RL_calf" class="knee"/>
            <geom class="kneecap"/>
            <geom class="calf"/>
            <body name="RL_foot" pos="0 0 -0.213">
              <inertial mass="0.04" pos="0 0 0" diaginertia="7.7e-6 7.7e-6 7.7e-6"/>
              <joint name="RL_flex" class="flex"/>
              <geom class="shin"/>
              <geom name="RL_foot" class="foot"/>
              <site name="RL_foot" class="foot"/>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="FR_hip" joint="FR_hip" ctrlrange="-23.7 23.7"/>
    <motor name="FR_thigh" joint="FR_thigh" ctrlrange="-23.7 23.7"/>
    <motor name="FR_calf" joint="FR_calf" ctrlrange="-45.43 45.43"/>
    <motor name="FL_hip" joint="FL_hip" ctrlrange="-23.7 23.7"/>
    <motor name="FL_thigh" joint="FL_thigh" ctrlrange="-23.7 23.7"/>
    <motor name="FL_calf" joint="FL_calf" ctrlrange="-45.43 45.43"/>
    <motor name="RR_hip" joint="RR_hip" ctrlrange="-23.7 23.7"/>
    <motor name="RR_thigh" joint="RR_thigh" ctrlrange="-23.7 23.7"/>
    <motor name="RR_calf" joint="RR_calf" ctrlrange="-45.43 45.43"/>
    <motor name="RL_hip" joint="RL_hip" ctrlrange="-23.7 23.7"/>
    <motor name="RL_thigh" joint="RL_thigh" ctrlrange="-23.7 23.7"/>
    <motor name="RL_calf" joint="RL_calf" ctrlrange="-45.43 45.43"/>
  </actuator>
</mujoco>
