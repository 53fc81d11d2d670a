// Stands in for the robot: sends rows of the plain log, given as doubles on standard input, at 500 Hz.
#include <stdio.h>
#include <stdlib.h>

#include "dds/dds.h"
#include "go2.h"
#include "loopback.h"

int main(int argc, char **argv) {
  dds_entity_t participant = on_loopback(atoi(argv[argc - 1]));
  dds_entity_t topic = dds_create_topic(participant, &unitree_go_msg_dds__LowState__desc, "rt/lowstate", NULL, NULL);
  dds_entity_t writer = dds_create_writer(participant, topic, NULL, NULL);
  dds_publication_matched_status_t matched = {0};
  for (int tries = 0; !matched.current_count; tries++, dds_sleepfor(DDS_MSECS(50)))
    if (tries == 2000 || dds_get_publication_matched_status(writer, &matched)) return 1;
  dds_sleepfor(DDS_SECS(2));

  unitree_go_msg_dds__LowState_ state = {.sn = {1234, 5678}};
  double row[47];
  for (dds_time_t due = dds_time(); fread(row, sizeof row, 1, stdin) == 1; due += DDS_MSECS(2)) {
    for (int k = 0; k < 3; k++) {
      state.imu_state.gyroscope[k] = row[1 + k];
      state.imu_state.accelerometer[k] = row[4 + k];
    }
    for (int k = 0; k < 12; k++) {
      state.motor_state[k].q = row[7 + k];
      state.motor_state[k].dq = row[19 + k];
      state.motor_state[k].tau_est = row[31 + k];
    }
    for (int k = 0; k < 4; k++) state.foot_force[k] = row[43 + k];
    state.tick = 4294966000u + (uint32_t)(1000 * row[0] + 0.5);  // It wraps on the way.
    if (due > dds_time()) dds_sleepfor(due - dds_time());
    if (dds_write(writer, &state)) return 1;
  }
  dds_sleepfor(DDS_MSECS(300));
  return dds_delete(participant) != 0;
}
