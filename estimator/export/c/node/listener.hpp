// Run the filter on every LowState, and hand the estimate to the publishers.
#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "intake.hpp"
#include "network.hpp"
#include "options.hpp"
#include "ros_node.hpp"
#include "sport.hpp"

struct Status {
    int64_t received, lost, malformed;
    bool two_robots, is_fresh;
    go2_state state;
};

// A message is dealt with on the DDS thread that receives it, which saves waking another.
// The main thread calls the public methods.
class Listener {
public:
    Listener(const Options &options, Network &robot, Network &ros) : options_(options), node_(ros, options) {
        if (!options.sport_topic.empty()) sport_ = std::make_unique<SportPublisher>(robot, options.sport_topic);
        reader_ = robot.reader(live::LOW_STATE_TOPIC, LOW_STATE, live::DEPTH);
        dds_listener_t *callbacks = dds_create_listener(this);
        dds_lset_data_available(callbacks,
                                [](dds_entity_t, void *self) { static_cast<Listener *>(self)->on_messages(); });
        dds_set_listener(reader_, callbacks);
        dds_delete_listener(callbacks);
    }

    ~Listener() { dds_delete(reader_); }  // This waits for a callback that is running.

    // The slower inputs, and the reports while the robot is silent.
    void look_around() {
        if (sport_) sport_->look_around(status().received > 0, steady_time());
        const Lock lock(mutex_);
        if (node_.asked_to_rezero()) intake_.rezero();
        report_if_due();
    }

    Status status() {
        const Lock lock(mutex_);
        const live::Arrivals &arrivals = intake_.arrivals;
        const bool two_robots = arrivals.robot.concurrent > 0, is_fresh = intake_.current() != nullptr;
        return {arrivals.received, lost(), intake_.malformed, two_robots, is_fresh, intake_.latest.state};
    }

    std::string what_to_check() {
        const Status now = status();
        const std::string where =
            live::LOW_STATE_TOPIC + (" on " + options_.interface + ", domain " + std::to_string(options_.domain));
        dds_subscription_matched_status_t publishers{};
        dds_get_subscription_matched_status(reader_, &publishers);
        if (now.malformed && !now.received)
            return std::to_string(now.malformed) + " messages came on " + where + ", but none is a GO2's LowState";
        if (now.two_robots) return "the robot on " + where + " is silent, and the other one there is ignored";
        if (publishers.current_count)
            return where + " has a publisher, but no message comes; check that it runs, and any firewall on UDP";
        return "nothing is heard of " + where + ". Check the cable, that this interface has an address in " +
               "192.168.123.x, any firewall on UDP, and --domain: a robot uses 0, and simulators use 1 on lo";
    }

private:
    using Lock = std::lock_guard<std::mutex>;

    void on_messages() {
        const Lock lock(mutex_);
        inbox_.drain(reader_, [this](const std::string &message, const dds_sample_info_t &info) {
            if (!intake_.use(message, info)) return;
            if (sport_) sport_->offer(intake_.latest);
            node_.offer(intake_.latest);
        });
        report_if_due();
    }

    // By the gaps in the robot's tick, or by DDS's own count if that is more.
    int64_t lost() const {
        dds_sample_lost_status_t dropped{};
        dds_get_sample_lost_status(reader_, &dropped);
        return std::max<int64_t>(intake_.arrivals.gaps.missing, dropped.total_count);
    }

    // Twice a second, or when the trust changes.
    void report_if_due() {
        const double now = steady_time();
        const go2_state *state = intake_.current();
        const unsigned trust = !state ? live::STALE : state->status ? live::WARN : live::OK;
        if (now < next_report_ && trust == reported_) return;
        next_report_ = now + live::REPORT_PERIOD;
        reported_ = trust;

        std::vector<std::string> problems;
        if (intake_.arrivals.robot.concurrent)
            problems.push_back(
                "more than one robot publishes here, and only the first is used; give each a domain of its own");
        for (int k = 0; state && k < 12; ++k)
            if (state->dead_joints >> k & 1) problems.push_back(std::string(live::JOINTS[k]) + live::DEAD_JOINT);
        if (sport_ && sport_->is_refused()) problems.push_back(sport_->refusal());
        for (const std::string &problem : node_.problems(now)) problems.push_back(problem);
        for (const std::string &problem : problems)
            if (said_.insert(problem).second) warn(problem);
        Facts facts = {{"received", std::to_string(intake_.arrivals.received)},
                       {"lost", std::to_string(lost())},
                       {"malformed", std::to_string(intake_.malformed)},
                       {"robot", live::ROBOT}};
        if (state) add_slip_facts(*state, facts);
        node_.report(state, facts, problems);
    }

    const Options &options_;
    std::unique_ptr<SportPublisher> sport_;
    dds_entity_t reader_;

    std::mutex mutex_;  // For all that follows.
    Intake intake_;
    RosNode node_;
    Inbox inbox_;
    double next_report_ = 0;
    unsigned reported_ = live::STALE;
    std::set<std::string> said_;
};
