// ROS 2's messages, field by field as they go on the wire.
#pragma once

#include <cmath>
#include <cstdio>
#include <string>
#include <utility>
#include <vector>

#include "cdr.hpp"
#include "go2_live.hpp"

constexpr const char *ODOMETRY = "nav_msgs::msg::dds_::Odometry_";
constexpr const char *TRANSFORMS = "tf2_msgs::msg::dds_::TFMessage_";
constexpr const char *DIAGNOSTICS = "diagnostic_msgs::msg::dds_::DiagnosticArray_";
constexpr const char *JOINT_STATE = "sensor_msgs::msg::dds_::JointState_";
constexpr const char *IMU = "sensor_msgs::msg::dds_::Imu_";
constexpr const char *EMPTY = "std_msgs::msg::dds_::Empty_";
constexpr const char *NODES = "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_";

inline CdrWriter &put_header(CdrWriter &out, double stamp, const std::string &frame) {
    const double seconds = std::floor(stamp);
    return out.number<int32_t>(static_cast<int64_t>(seconds)).number<uint32_t>((stamp - seconds) * 1e9).text(frame);
}

inline CdrWriter &put_quaternion(CdrWriter &out, const double *wxyz) {
    return out.doubles(wxyz + 1, 3).number(wxyz[0]);
}

inline std::string odometry_message(const go2_state &state, const live::Motion &motion, double stamp,
                                    const std::string &frame, const std::string &child) {
    CdrWriter out;
    put_header(out, stamp, frame).text(child).doubles(state.odom_position, 3);
    put_quaternion(out, state.odom_quat_wxyz).doubles(motion.odom_covariance, 36);
    out.doubles(motion.body_velocity, 3).doubles(state.angular_velocity, 3).doubles(motion.twist_covariance, 36);
    return out.finish();
}

struct Link {
    std::string parent, child;
    const double *position, *quat_wxyz;
};

inline std::string transforms_message(const std::vector<Link> &links, double stamp) {
    CdrWriter out;
    out.length(links.size());
    for (const Link &link : links) {
        put_header(out, stamp, link.parent).text(link.child).doubles(link.position, 3);
        put_quaternion(out, link.quat_wxyz);
    }
    return out.finish();
}

// The parent and the child of each transform. None, if the message is damaged.
inline std::vector<std::pair<std::string, std::string>> frames_in(const std::string &message) try {
    std::vector<std::pair<std::string, std::string>> frames;
    CdrReader in(message);
    for (uint32_t count = in.next<uint32_t>(); count; count--) {
        for (int k = 0; k < 2; k++) in.next<uint32_t>();  // The stamp.
        const std::string parent = in.text();
        frames.emplace_back(parent, in.text());
        for (int k = 0; k < 7; k++) in.next<double>();  // The pose.
    }
    return frames;
} catch (const std::out_of_range &) {
    return {};
}

inline std::string joints_message(const go2_sample &sample, double stamp) {
    CdrWriter out;
    put_header(out, stamp, "").length(12);
    for (const char *name : live::JOINTS) out.text(name);
    for (const double *values : {sample.q, sample.dq, sample.tau}) out.length(12).doubles(values, 12);
    return out.finish();
}

// The estimated attitude, and the readings less their estimated biases.
inline std::string imu_message(const go2_state &state, const live::Motion &motion, const go2_sample &sample,
                               double stamp, const std::string &frame) {
    CdrWriter out;
    const auto put_variance = [&](double variance) {
        for (int k = 0; k < 9; k++) out.number(k % 4 == 0 ? variance : 0.0);
    };
    put_quaternion(put_header(out, stamp, frame), state.quat_wxyz);
    for (int row = 3; row < 6; row++) out.doubles(&motion.pose_covariance[row][3], 3);
    out.doubles(state.angular_velocity, 3);
    put_variance(live::GYRO_VARIANCE);
    for (int k = 0; k < 3; k++) out.number(sample.acc[k] - state.acc_bias[k]);
    put_variance(live::ACC_VARIANCE);
    return out.finish();
}

using Facts = std::vector<std::pair<std::string, std::string>>;

inline void add_slip_facts(const go2_state &state, Facts &facts) {
    const auto add = [&](const std::string &name, double value) {
        char text[32];
        std::snprintf(text, sizeof text, "%.3f", value);
        facts.emplace_back(name, std::isnan(value) ? "nan" : text);
    };
    const char *legs[4] = {"FR", "FL", "RR", "RL"};
    for (int leg = 0; leg < 4; leg++) add(std::string("slip_speed_") + legs[leg], state.slip_speed[leg]);
    add("friction", state.friction);
}

inline std::string diagnostics_message(uint8_t level, const std::string &text, const Facts &facts, double stamp) {
    CdrWriter out;
    put_header(out, stamp, "").length(1).number(level).text(std::string(live::NODE) + ": odometry").text(text).text("");
    out.length(facts.size());
    for (const auto &fact : facts) out.text(fact.first).text(fact.second);
    return out.finish();
}

// What lists the node in ROS 2. Up to Humble an id has 24 bytes, and later 16. The later kind of message begins with a
// hidden node, whose empty namespace an earlier release takes for a count of 0, rather than reading rubbish.
inline std::string node_message(const std::string &participant, const std::vector<std::string> &readers,
                                const std::vector<std::string> &writers, const std::string &distro) {
    bool long_ids = false;
    for (const char *release : live::LONG_IDS) long_ids = long_ids || distro == release;
    const std::string padding(long_ids ? 8 : 0, '\0');
    CdrWriter out;
    out.bytes += participant + padding;
    out.length(long_ids ? 1 : 2);
    if (!long_ids) out.text("").text(std::string("_") + live::NODE).length(0).length(0);
    out.text("/").text(live::NODE);
    for (const auto &ids : {readers, writers}) {
        out.length(ids.size());
        for (const std::string &id : ids) out.bytes += id + padding;
    }
    return out.finish();
}
