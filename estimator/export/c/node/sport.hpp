// Publish the estimate as a SportModeState, but only while nobody else writes that topic.
#pragma once

#include <atomic>
#include <set>
#include <string>

#include "intake.hpp"
#include "network.hpp"
#include "options.hpp"

constexpr const char *SPORT_MODE_STATE = "unitree_go::msg::dds_::SportModeState_";

// It has a writer only while the topic is free, so that it never makes another node give way.
// One thread may look around while another offers.
class SportPublisher {
public:
    SportPublisher(Network &network, const std::string &topic) : network_(network), topic_(dds_topic(topic)) {
        dds_get_instance_handle(network.participant, &ourselves_);
        announcements_ =
            checked(dds_create_reader(network.participant, DDS_BUILTIN_TOPIC_DCPSPUBLICATION, nullptr, nullptr),
                    "list the other writers");
    }

    void look_around(bool robot_heard, double now) {
        dds_sample_info_t info;
        for (void *loan = nullptr; dds_take(announcements_, &loan, &info, 1, 1) > 0; loan = nullptr) {
            const auto &writer = *static_cast<dds_builtintopic_endpoint_t *>(loan);
            if (info.instance_state != DDS_IST_ALIVE)
                others_.erase(info.instance_handle);
            else if (info.valid_data && writer.topic_name == topic_ && writer.participant_instance_handle != ourselves_)
                others_.insert(info.instance_handle);
            dds_return_loan(announcements_, &loan, 1);
        }
        refused_ = !others_.empty();
        const bool is_free = live::topic_is_free(vacancy_, others_.size(), robot_heard, now);
        if (is_free && !writer_) writer_ = network_.writer(topic_, SPORT_MODE_STATE);
        if (!is_free && writer_) dds_delete(writer_.exchange(0));
    }

    // Publish it if it is fresh.
    void offer(const Estimate &estimate) {
        const double lift = live::floor_lift(floor_, estimate.state);
        const dds_entity_t writer = writer_;
        if (!writer || estimate.age() > live::FRESH) return;
        live::SportModeState message{};
        live::write_sport_state(estimate.state, estimate.sample, lift, estimate.stamp(), message);
        send(writer, std::string(reinterpret_cast<const char *>(&message), sizeof message));
    }

    bool is_refused() const { return refused_; }

    std::string refusal() const {
        return "--sport-topic is refused while another program writes " + topic_ + "; stop it, or name another topic";
    }

private:
    Network &network_;
    const std::string topic_;
    dds_entity_t announcements_;
    std::atomic<dds_entity_t> writer_{0};
    std::atomic<bool> refused_{false};
    dds_instance_handle_t ourselves_ = 0;
    std::set<dds_instance_handle_t> others_;
    live::Vacancy vacancy_{};
    live::Floor floor_{};
};
