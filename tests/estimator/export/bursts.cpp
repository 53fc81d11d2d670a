// Rows of the plain log come as doubles on standard input. They are played as LowState, with 20 ms held back in each
// 100, to two filters: one timed by the tick and zeroed before the row that the argument names, and one timed by
// arrival, as the first release's header advised. Both states go to standard output.
#include <array>
#include <cstdio>
#include <cstdlib>

#include "lowstate.hpp"

struct Imu {
    const go2_sample &row;
    std::array<double, 4> quaternion() const { return {{NAN, NAN, NAN, NAN}}; }
    const double *gyroscope() const { return row.gyro; }
    const double *accelerometer() const { return row.acc; }
};
struct Motor {
    double angle, speed, torque;
    double q() const { return angle; }
    double dq() const { return speed; }
    double tau_est() const { return torque; }
};
struct LowState {
    go2_sample row;
    uint32_t tick() const { return 4294966000u + static_cast<uint32_t>(1000 * row.t + 0.5); }  // It wraps on the way.
    Imu imu_state() const { return {row}; }
    const double *foot_force() const { return row.foot_force; }
    std::array<Motor, 12> motor_state() const {
        std::array<Motor, 12> motors;
        for (int k = 0; k < 12; k++) motors[k] = {row.q[k], row.dq[k], row.tau[k]};
        return motors;
    }
};

int main(int, char **argv) {
    static go2_estimator by_tick, by_arrival;
    go2_clock clock;
    go2_reset(&by_tick);
    go2_reset(&by_arrival);
    go2_clock_reset(&clock);
    LowState message;
    go2_state states[2];
    for (int n = 0; std::fread(&message.row, sizeof message.row, 1, stdin); n++) {
        const double arrived = message.row.t + (n % 50 >= 40 ? (50 - n % 50) * 0.00199 : 0);
        if (n == std::atoi(argv[1])) go2_rezero(&by_tick);
        if (!go2_step_on(&by_tick, &clock, message, arrived, &states[0])) return 1;
        go2_step_on(&by_arrival, message, arrived, &states[1]);
        std::fwrite(states, sizeof states, 1, stdout);
    }
}
