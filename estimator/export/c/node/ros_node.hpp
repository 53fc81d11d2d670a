// The ROS 2 side: what goes out when, and the topic that zeroes the odometry.
#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "intake.hpp"
#include "network.hpp"
#include "options.hpp"
#include "conflicts.hpp"
#include "ros_messages.hpp"

inline bool all_finite(const double *values, int count) {
    return std::all_of(values, values + count, [](double value) { return std::isfinite(value); });
}

// An entity of 0 is a topic that is turned off.
class RosNode {
public:
    RosNode(Network &network, const Options &options) : options_(options), conflicts_(network, options) {
        std::vector<std::string> readers, writers;
        const auto writer = [&](const std::string &topic, const char *type, bool latched = false) {
            const dds_entity_t entity = topic.empty() ? 0 : network.writer(dds_topic(topic), type, latched);
            if (entity) writers.push_back(guid_of(entity));
            return entity;
        };
        odometry_ = writer(options.odom_topic, ODOMETRY);
        transforms_ = writer(options.tf_topic, TRANSFORMS);
        diagnostics_ = writer(options.diagnostics_topic, DIAGNOSTICS);
        joints_ = writer(options.joints_topic, JOINT_STATE);
        imu_ = writer(options.imu_topic, IMU);
        const double here[3] = {0, 0, 0}, unturned[4] = {1, 0, 0, 0};
        send_links(writer(options.static_topic(), TRANSFORMS, true),
                   {{options.base_frame, options.urdf_frame, here, unturned}}, time_of_day());

        if (!options.rezero_topic.empty()) {
            rezero_ = network.reader(dds_topic(options.rezero_topic), EMPTY, 1);
            readers.push_back(guid_of(rezero_));
        }
        for (const auto &reader : conflicts_.readers) readers.push_back(guid_of(reader.second));
        const char *distro = std::getenv("ROS_DISTRO");
        send(network.writer("ros_discovery_info", NODES, true),
             node_message(guid_of(network.participant), readers, writers, distro ? distro : ""));
    }

    // Publish it if it is fresh, and the rate allows.
    void offer(const Estimate &estimate) {
        if (!live::is_due(schedule_, estimate.happened, steady_time(), options_.rate)) return;
        const go2_state &state = estimate.state;
        const go2_sample &sample = estimate.sample;
        const double stamp = estimate.stamp();
        live::Motion motion;
        live::write_motion(state, motion);
        if (odometry_)
            send(odometry_, odometry_message(state, motion, stamp, options_.odom_frame, options_.base_frame));
        std::vector<Link> links;
        if (options_.odom_tf)
            links.push_back({options_.odom_frame, options_.base_frame, state.odom_position, state.odom_quat_wxyz});
        if (options_.is_extra(options_.footprint_frame))
            links.push_back(
                {options_.base_frame, options_.footprint_frame, motion.footprint_position, motion.footprint_quat_wxyz});
        send_links(transforms_, links, stamp);
        if (joints_ && all_finite(sample.q, 12)) send(joints_, joints_message(sample, stamp));
        if (imu_ && all_finite(sample.gyro, 3) && all_finite(sample.acc, 3))
            send(imu_, imu_message(state, motion, sample, stamp, options_.base_frame));
    }

    // Without a state, the robot is silent.
    void report(const go2_state *state, const Facts &facts, const std::vector<std::string> &problems) {
        std::string text = trust_in(state);
        for (const std::string &problem : problems) text += "; " + problem;
        const unsigned level = !state ? live::STALE : state->status || !problems.empty() ? live::WARN : live::OK;
        if (diagnostics_) send(diagnostics_, diagnostics_message(level, text, facts, time_of_day()));
    }

    bool asked_to_rezero() {
        bool asked = false;
        if (rezero_) Inbox().drain(rezero_, [&](const std::string &, const dds_sample_info_t &) { asked = true; });
        return asked;
    }

    std::vector<std::string> problems(double now) { return conflicts_.problems(children_, now); }

private:
    void send_links(dds_entity_t writer, const std::vector<Link> &links, double stamp) {
        if (!writer || links.empty()) return;
        for (const Link &link : links) children_.insert(link.child);
        send(writer, transforms_message(links, stamp));
    }

    const Options &options_;
    TransformConflicts conflicts_;
    live::Schedule schedule_{};
    std::set<std::string> children_;  // The frames that it has given a parent.
    dds_entity_t odometry_, transforms_, diagnostics_, joints_, imu_, rezero_ = 0;
};
