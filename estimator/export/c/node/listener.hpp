// Run the filter on every LowState, and hand the estimate to the publishers.
#pragma once

#include <algorithm>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "intake.hpp"
#include "network.hpp"
#include "options.hpp"
#include "ros_node.hpp"
#include "sport.hpp"

class Listener {
public:
    Listener(const Options &options, Network &robot, Network &ros) : options_(options), node_(ros, options) {
        if (!options.sport_topic.empty()) sport_ = std::make_unique<SportPublisher>(robot, options.sport_topic);
        reader_ = robot.reader(live::LOW_STATE_TOPIC, LOW_STATE, live::DEPTH);
        waitset_ = checked(dds_create_waitset(robot.participant), "wait for messages");
        checked(dds_waitset_attach(waitset_, dds_create_readcondition(reader_, DDS_ANY_STATE), 0), "wait for messages");
    }

    // Wait for messages for at most `timeout` seconds, and deal with them.
    void work(double timeout) {
        dds_waitset_wait(waitset_, nullptr, 0, static_cast<dds_duration_t>(timeout * 1e9));
        bool is_new = false;
        int count = 0;
        for (; count < BATCH && take(reader_, message_); count++)
            if (intake.use(message_, queued_)) is_new = true;
        queued_ = count == BATCH;
        if (is_new) {
            if (sport_) sport_->offer(intake.latest);
            node_.offer(intake.latest);
        }
        const double now = steady_time();
        if (now >= next_look_) look_around(now);
    }

    // By the gaps in the robot's tick, or by DDS's own count if that is more.
    long lost() const {
        dds_sample_lost_status_t status{};
        dds_get_sample_lost_status(reader_, &status);
        return std::max<long>(intake.arrivals.gaps.missing, status.total_count);
    }

    std::string what_to_check() const {
        const std::string where =
            live::LOW_STATE_TOPIC + (" on " + options_.interface + ", domain " + std::to_string(options_.domain));
        dds_subscription_matched_status_t publishers{};
        dds_get_subscription_matched_status(reader_, &publishers);
        if (intake.malformed && !intake.has_heard())
            return std::to_string(intake.malformed) + " messages came on " + where + ", but none is a GO2's LowState";
        if (intake.arrivals.robot.rivals) return "the robot on " + where + " is silent, and the other one there is ignored";
        if (publishers.current_count)
            return where + " has a publisher, but no message comes; check that it runs, and any firewall on UDP";
        return "nothing is heard of " + where + ". Check the cable, that this interface has an address in 192.168.123.x, " +
               "any firewall on UDP, and --domain: a robot uses 0, and simulators use 1 on lo";
    }

    Intake intake;

private:
    static constexpr int BATCH = 32;

    // The slower inputs; and a report twice a second, or when the trust changes.
    void look_around(double now) {
        next_look_ = now + 0.005;
        if (sport_) sport_->look_around(intake.has_heard(), now);
        if (node_.asked_to_rezero()) intake.rezero();
        const go2_state *state = intake.current();
        const unsigned trust = !state ? live::STALE : state->status ? live::WARN : live::OK;
        if (now < next_report_ && trust == reported_) return;
        next_report_ = now + live::REPORT_PERIOD;
        reported_ = trust;

        std::vector<std::string> problems;
        if (intake.arrivals.robot.rivals)
            problems.push_back("more than one robot publishes here, and only the first is used; give each a domain of its own");
        if (sport_ && !sport_->problem().empty()) problems.push_back(sport_->problem());
        for (const std::string &problem : node_.problems(now)) problems.push_back(problem);
        for (const std::string &problem : problems)
            if (said_.insert(problem).second) warn(problem);
        const Facts facts = {{"received", std::to_string(intake.arrivals.received)},
                             {"lost", std::to_string(lost())},
                             {"malformed", std::to_string(intake.malformed)},
                             {"robot", live::ROBOT}};
        node_.report(state, facts, problems);
    }

    const Options &options_;
    RosNode node_;
    std::unique_ptr<SportPublisher> sport_;
    dds_entity_t reader_, waitset_;
    Message message_;
    bool queued_ = false;
    double next_look_ = 0, next_report_ = 0;
    unsigned reported_ = live::STALE;
    std::set<std::string> said_;
};
