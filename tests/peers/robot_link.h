// What a deployed controller has of a GO2: the latest states, and a command to fill in and send.
#pragma once
#include "go2.h"
#include "loopback.h"

static unitree_go_msg_dds__LowState_ low;
static unitree_go_msg_dds__SportModeState_ sport;
static unitree_go_msg_dds__LowCmd_ command = {.head = {0xFE, 0xEF}, .level_flag = 0xFF};
static dds_entity_t low_reader, sport_reader, writer;

static void connect_robot(dds_domainid_t domain) {
  dds_entity_t participant = on_loopback(domain);
#define TOPIC(type, name) dds_create_topic(participant, &unitree_go_msg_dds__##type##__desc, name, NULL, NULL)
  low_reader = dds_create_reader(participant, TOPIC(LowState, "rt/lowstate"), NULL, NULL);
  sport_reader = dds_create_reader(participant, TOPIC(SportModeState, "rt/sportmodestate"), NULL, NULL);
  writer = dds_create_writer(participant, TOPIC(LowCmd, "rt/lowcmd"), NULL, NULL);
}

static bool take(dds_entity_t reader, void *message) {
  dds_sample_info_t info;
  return dds_take(reader, &message, &info, 1, 1) == 1 && info.valid_data;
}

// Waits for the next LowState. False after 2 s without one, or 100 s before the first.
static bool next_state(void) {
  static dds_duration_t patience = DDS_SECS(100);
  for (dds_time_t end = dds_time() + patience; !take(low_reader, &low); dds_sleepfor(DDS_USECS(200)))
    if (dds_time() > end) return false;
  patience = DDS_SECS(2);
  take(sport_reader, &sport);
  return true;
}

static void set_motor(int k, float q, float dq, float kp, float kd) {
  command.motor_cmd[k] = (unitree_go_msg_dds__MotorCmd_){.mode = 1, .q = q, .dq = dq, .kp = kp, .kd = kd};
}
