// Idles as Unitree's examples do, so that the robot sinks; then folds its legs, and stands it up. Prints its height.
#include <math.h>
#include <stdio.h>

#include "robot_link.h"

static const float FOLDED[3] = {0, 1.36, -2.65}, STANDING[3] = {0, 0.67, -1.3};

static float blend(float from, float to, double share) { return from + (to - from) * fmin(fmax(share, 0), 1); }

int main(int argc, char **argv) {
  connect_robot(atoi(argv[argc - 1]));
  float lying[12];
  while (next_state()) {
    double t = low.tick / 1000.0;
    for (int k = 0; k < 12; k++) {
      if (t < 1.5) {
        set_motor(k, 2.146e9, 16000, 0, 0);
      } else if (t < 2.5) {
        lying[k] = low.motor_state[k].q;
        set_motor(k, 0, 0, 0, 2);
      } else {
        set_motor(k, blend(blend(lying[k], FOLDED[k % 3], t - 2.5), STANDING[k % 3], (t - 3.5) / 1.5), 0, 60, 5);
      }
    }
    if (t > 1) dds_write(writer, &command);
  }
  printf("%f\n", sport.position[2]);
}
