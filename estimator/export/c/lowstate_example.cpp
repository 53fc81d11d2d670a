// The filter in a LowState callback. So that it builds without Unitree's SDK, a stand-in with the same
// accessors plays a standing robot. With the SDK, delete the stand-in and subscribe on_low_state to rt/lowstate.
#include <array>
#include <cstdio>

#include "lowstate.hpp"

struct Imu {
    std::array<float, 4> quaternion() const { return {{1, 0, 0, 0}}; }
    std::array<float, 3> gyroscope() const { return {{0, 0, 0}}; }
    std::array<float, 3> accelerometer() const { return {{0, 0, 9.81f}}; }
};
struct Motor {
    float angle, torque;
    float q() const { return angle; }
    float dq() const { return 0; }
    float tau_est() const { return torque; }
};
struct LowState {
    uint32_t milliseconds;
    uint32_t tick() const { return milliseconds; }
    Imu imu_state() const { return {}; }
    std::array<Motor, 12> motor_state() const {
        const Motor hip{0, 0}, thigh{0.8f, 0}, knee{-1.6f, 5.6f};
        return {{hip, thigh, knee, hip, thigh, knee, hip, thigh, knee, hip, thigh, knee}};
    }
    std::array<int16_t, 4> foot_force() const { return {{37, 37, 37, 37}}; }
};

static go2_estimator filter;
static go2_clock tick_clock;
static go2_state state;

static void on_low_state(const LowState &message) {
    go2_step_on(&filter, &tick_clock, message, &state);
}

int main() {
    go2_reset(&filter);
    go2_clock_reset(&tick_clock);
    for (uint32_t n = 0; n < 1000; n++) on_low_state(LowState{2 * n});
    std::printf("%s, %.2f m above the ground\n", state.status ? "not trusted" : "trusted", state.height);
}
