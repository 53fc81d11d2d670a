// From Unitree's LowState to a sample. It takes unitree_sdk2's unitree_go::msg::dds_::LowState_.
#pragma once

#include <chrono>
#include <cmath>

#include "go2_estimator.h"

// t is in seconds, and must advance with every message. Take it from go2_clock_time, and not from this computer's
// clock: messages arrive in bursts. A sample whose time does not advance is left out.
template <class LowState>
go2_sample go2_sample_from(const LowState &message, double t) {
    go2_sample sample;
    sample.t = t;
    for (int k = 0; k < 3; k++) {
        sample.gyro[k] = message.imu_state().gyroscope()[k];
        sample.acc[k] = message.imu_state().accelerometer()[k];
    }
    for (int joint = 0; joint < 12; joint++) {
        sample.q[joint] = message.motor_state()[joint].q();
        sample.dq[joint] = message.motor_state()[joint].dq();
        sample.tau[joint] = message.motor_state()[joint].tau_est();
    }
    for (int leg = 0; leg < 4; leg++) sample.foot_force[leg] = message.foot_force()[leg];
    return sample;
}

// One step on a message, with the robot's own attitude, which a loop slower than 80 Hz needs.
template <class LowState>
void go2_step_on(go2_estimator *filter, const LowState &message, double t, go2_state *state) {
    const go2_sample sample = go2_sample_from(message, t);
    double quat_wxyz[4];
    for (int k = 0; k < 4; k++) quat_wxyz[k] = message.imu_state().quaternion()[k];
    go2_step_with_attitude(filter, &sample, quat_wxyz, state);
}

// The same, timed by the robot's tick. `arrived` is this computer's time in seconds, which only bridges a tick that
// restarts or stays 0. False, with the state left as it was, for a message that a later one has overtaken.
template <class LowState>
bool go2_step_on(go2_estimator *filter, go2_clock *clock, const LowState &message, double arrived, go2_state *state) {
    const double t = go2_clock_time(clock, message.tick(), arrived, arrived);
    if (std::isnan(t)) return false;
    go2_step_on(filter, message, t, state);
    return true;
}

// The same, for a message that has just arrived. This is the one to call from a subscriber.
template <class LowState>
bool go2_step_on(go2_estimator *filter, go2_clock *clock, const LowState &message, go2_state *state) {
    const std::chrono::duration<double> now = std::chrono::steady_clock::now().time_since_epoch();
    return go2_step_on(filter, clock, message, now.count(), state);
}
