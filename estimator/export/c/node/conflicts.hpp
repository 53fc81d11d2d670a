// Notice another node that sends a transform of ours. A frame has one parent, so the two would fight.
#pragma once

#include <cmath>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "network.hpp"
#include "options.hpp"
#include "ros_messages.hpp"

class TransformConflicts {
public:
    TransformConflicts(Network &network, const Options &options) : options_(options) {
        const std::string moving = options.tf_topic, fixed = moving + "_static";
        if (moving.empty()) return;
        readers[moving] = network.reader(dds_topic(moving), TRANSFORMS, live::CONFLICT_DEPTH);
        readers[fixed] = network.reader(dds_topic(fixed), TRANSFORMS, live::CONFLICT_DEPTH, true);
    }

    // `ours` are the frames to which this node gives a parent.
    std::vector<std::string> problems(const std::set<std::string> &ours, double now) {
        for (const auto &reader : readers) {
            const double until = reader.first == options_.tf_topic ? now + live::CONFLICT_MEMORY : INFINITY;
            Inbox().drain(reader.second, [&](const std::string &message, const dds_sample_info_t &) {
                for (const auto &frames : frames_in(message)) {
                    const std::string child = without_prefix(frames.second, "/");
                    if (ours.count(child)) seen_[child] = {frames.first, reader.first, until};
                }
            });
        }
        std::vector<std::string> found;
        for (const auto &each : seen_)
            if (now < each.second.until)
                found.push_back("another node also gives " + each.first + " a parent, " + each.second.parent + ", on " +
                                each.second.topic + ", and the two fight; turn its transform off, or ours with " +
                                flag_for(each.first));
        return found;
    }

    std::map<std::string, dds_entity_t> readers;

private:
    struct Seen {
        std::string parent, topic;
        double until;
    };

    std::string flag_for(const std::string &child) const {
        if (!options_.is_extra(child)) return "--no-odom-tf";
        return child == options_.urdf_frame ? "--urdf-frame ''" : "--footprint-frame ''";
    }

    const Options &options_;
    std::map<std::string, Seen> seen_;
};
