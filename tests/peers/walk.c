// A trot that waits for the start key and follows the sticks. It holds its heading by the IMU's yaw, and its speed by
// rt/sportmodestate.
#include <math.h>
#include <string.h>

#include "robot_link.h"

static const double PERIOD = 0.36, HEIGHT = 0.29, LIFT = 0.07, BEHIND = 0.04, LINK = 0.213;
enum { START = 1 << 2, LX = 4, RX = 8, LY = 20 };

static double stick(int offset) {
  float value;
  memcpy(&value, low.wireless_remote + offset, sizeof value);
  return value;
}

// The foot's place from under its thigh's joint: forward, to the left and down.
static void place_foot(int leg, double x, double y, double down) {
  double knee = -2 * acos(sqrt(x * x + y * y + down * down) / (2 * LINK));
  double q[3] = {atan2(y, down), atan2(-x, hypot(y, down)) - knee / 2, knee};
  for (int joint = 0; joint < 3; joint++) set_motor(3 * leg + joint, q[joint], 0, 80, 3);
}

int main(int argc, char **argv) {
  connect_robot(atoi(argv[argc - 1]));
  double began = -1, last = 0, heading = 0, more = 0, stride[3] = {0};
  while (next_state()) {
    double t = low.tick / 1000.0, dt = t - last, yaw = low.imu_state.rpy[2];
    last = t;
    if (began < 0 && !(low.wireless_remote[2] & START)) continue;
    if (began < 0) began = t;
    heading -= stick(RX) * dt;
    more += dt * (stick(LY) - cos(yaw) * sport.velocity[0] - sin(yaw) * sport.velocity[1]);
    double wanted[3] = {stick(LY) + more, -stick(LX), -stick(RX) + 2 * remainder(heading - yaw, 2 * M_PI)};
    for (int k = 0; k < 3; k++) stride[k] += dt / 0.3 * (wanted[k] * PERIOD / 2 - stride[k]);
    for (int leg = 0; leg < 4; leg++) {
      double phase = fmod((t - began) / PERIOD + (leg == 1 || leg == 2 ? 0.5 : 0), 1);
      double ahead = phase < 0.5 ? 0.5 - 2 * phase : -0.5 * cos(2 * M_PI * (phase - 0.5));
      double up = phase < 0.5 ? 0 : LIFT * sin(2 * M_PI * (phase - 0.5));
      double fore = leg < 2 ? 0.1934 : -0.1934, side = leg % 2 ? 0.142 : -0.142;
      double x = ahead * (stride[0] - side * stride[2]) - BEHIND, y = ahead * (stride[1] + fore * stride[2]);
      place_foot(leg, x, y, HEIGHT - up);
    }
    dds_write(writer, &command);
  }
}
