// From LowState messages to the estimate of one robot.
#pragma once

#include <cmath>
#include <functional>
#include <string>

#include "cdr.hpp"
#include "go2_live.hpp"
#include "network.hpp"

constexpr const char *LOW_STATE = "unitree_go::msg::dds_::LowState_";

struct Estimate {
    go2_state state;
    go2_sample sample;
    double happened;  // When the robot sent its readings, by steady_time.

    double age() const { return steady_time() - happened; }
    double stamp() const { return time_of_day() - age(); }
};

class Intake {
public:
    Intake() { go2_reset(&filter_); }

    // True if the message gave a new estimate.
    bool use(const std::string &message, const dds_sample_info_t &info) {
        const CdrReader in(message);
        const size_t size = message.size();
        if (!in.is_plain_cdr() || size < live::LOW_STATE_SIZE || size >= live::LOW_STATE_SIZE + 8) {
            malformed++;
            return false;
        }
        const double t = live::sample_time(arrivals, in.at<uint32_t>(live::TICK_AT), std::hash<std::string>()(message),
                                           info.publication_handle, info.source_timestamp / 1e9, time_of_day(),
                                           steady_time(), QUEUED);
        if (std::isnan(t)) return false;
        double quat_wxyz[4];
        for (int k = 0; k < 4; k++) quat_wxyz[k] = in.at<float>(live::ATTITUDE_AT + 4 * k);
        latest.sample = sample_in(in, t);
        latest.happened = arrivals.happened;
        go2_step_with_attitude(&filter_, &latest.sample, quat_wxyz, &latest.state);
        return true;
    }

    void rezero() { go2_rezero(&filter_); }

    // Null before the first state, and while the last one is stale.
    const go2_state *current() const {
        return arrivals.received && latest.age() < live::SILENCE ? &latest.state : nullptr;
    }

    live::Arrivals arrivals{};
    Estimate latest{};
    int64_t malformed = 0;

private:
    static constexpr bool QUEUED = false;  // It works off any backlog within milliseconds.

    static go2_sample sample_in(const CdrReader &in, double t) {
        double row[sizeof(go2_sample) / sizeof(double)] = {t}, *next = row + 1;
        for (const size_t offset : live::READINGS_AT) *next++ = in.at<float>(offset);
        for (int leg = 0; leg < 4; leg++) *next++ = in.at<int16_t>(live::FORCES_AT + 2 * leg);
        go2_sample sample;
        std::memcpy(&sample, row, sizeof sample);
        return sample;
    }

    alignas(64) go2_estimator filter_;
};

inline std::string trust_in(const go2_state *state) {
    if (!state) return "no data";
    std::string reasons;
    for (int bit = 0; bit < 8; bit++)
        if (state->status & 1 << bit) reasons += (reasons.empty() ? "" : ", ") + std::string(live::REASONS[bit]);
    return state->status ? "untrusted: " + reasons : "trusted";
}
