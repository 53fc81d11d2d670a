// The flags, which mean what those of `python -m estimator live` do.
#pragma once

#include <regex.h>

#include <cmath>
#include <cstdlib>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "errors.hpp"
#include "go2_live.hpp"

inline bool matches(const std::string &text, const char *pattern, int flags = 0) {
    regex_t compiled;
    if (regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB | flags)) throw std::logic_error(pattern);
    const bool found = regexec(&compiled, text.c_str(), 0, nullptr, 0) == 0;
    regfree(&compiled);
    return found;
}

inline std::string without_prefix(const std::string &text, const std::string &prefix) {
    return text.compare(0, prefix.size(), prefix) == 0 ? text.substr(prefix.size()) : text;
}

// /odom is rt/odom to DDS.
inline std::string dds_topic(const std::string &ros_name) {
    const std::string name = "/" + without_prefix(without_prefix(ros_name, "rt/"), "/");
    if (!matches(name, "^(/[A-Za-z_][A-Za-z0-9_]*)+$"))
        throw InputError(quote(ros_name) + " is not a ROS topic name, such as /odom");
    return "rt" + name;
}

struct Options : live::Outputs {
    std::string interface, ros_interface;
    int domain = 0, ros_domain = -1;
    double duration = INFINITY;
    bool help = false;

    // Whether a frame needs a transform of its own.
    bool is_extra(const std::string &frame) const {
        return !frame.empty() && frame != odom_frame && frame != base_frame;
    }

    std::string static_topic() const { return !tf_topic.empty() && is_extra(urdf_frame) ? tf_topic + "_static" : ""; }
};

inline std::map<std::string, std::string *> name_flags(Options &o) {
    return {
        {"--odom-topic", &o.odom_topic},
        {"--tf-topic", &o.tf_topic},
        {"--diagnostics-topic", &o.diagnostics_topic},
        {"--joints-topic", &o.joints_topic},
        {"--imu-topic", &o.imu_topic},
        {"--rezero-topic", &o.rezero_topic},
        {"--sport-topic", &o.sport_topic},
        {"--odom-frame", &o.odom_frame},
        {"--base-frame", &o.base_frame},
        {"--urdf-frame", &o.urdf_frame},
        {"--footprint-frame", &o.footprint_frame},
    };
}

inline void print_help() {
    Options usual;
    std::printf(
        "usage: go2_node --interface NAME [flags]\n\n"
        "Estimate from a GO2's LowState as it comes, and publish ROS 2 odometry. It never sends the robot a "
        "command.\n\n"
        "  --interface NAME          the network interface that the robot is on, such as eth0; required\n"
        "  --domain N                the robot's DDS domain (default: 0; simulators use 1)\n"
        "  --duration S              how long to run (default: until Ctrl-C)\n"
        "  --rate HZ                 how often odometry is published (default: %g)\n"
        "  --ros-interface NAME      the network interface that ROS 2 is on (default: --interface)\n"
        "  --ros-domain N            ROS 2's domain (default: ROS_DOMAIN_ID, or else --domain)\n"
        "  --no-odom-tf              leave odom -> base_link to another node, such as robot_localization\n\n"
        "These name the ROS 2 topics and frames. An empty name turns a topic or a frame off.\n\n",
        usual.rate);
    for (const auto &flag : name_flags(usual))
        std::printf("  %-25s default: %s\n", (flag.first + " NAME").c_str(),
                    flag.second->empty() ? "off" : flag.second->c_str());
    std::puts("\n--sport-topic rt/sportmodestate gives the estimate to controllers, on the robot's own domain.");
}

inline InputError bad_flag(const std::string &cause) { return InputError(cause + " (see go2_node --help)"); }

inline InputError unknown_flag(const std::string &flag, const std::string &word) {
    if (matches(flag, "^--(robot|filter|model|config)$"))
        return InputError(flag + " is built in; give it to `python -m estimator export`, and build again");
    if (matches(flag, "^--(poses-.*|map-frame|fused-topic|out|max-size)$"))
        return InputError(flag + " is for fusion or recording, which only `python -m estimator live` does");
    if (flag == "--ros-args")
        return bad_flag("--ros-args: ROS's remappings and parameters are not read; name the topics with flags");
    return bad_flag("unrecognized argument " + quote(word));
}

// NaN if it is no finite number.
inline double number_in(const std::string &text) {
    char *end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    return text.empty() || *end || !std::isfinite(value) ? NAN : value;
}

inline int domain_in(const std::string &text, const std::string &source) {
    if (!matches(text, "^\\s*[0-9]+\\s*$") || std::atof(text.c_str()) > live::MAX_DOMAIN)
        throw bad_flag(source + ": " + quote(text) + " is not a whole number from 0 to " +
                       std::to_string(live::MAX_DOMAIN));
    return std::atoi(text.c_str());
}

inline void set_flag(Options &o, const std::string &flag, const std::string &value) {
    if (flag == "--interface") {
        o.interface = value;
    } else if (flag == "--ros-interface") {
        o.ros_interface = value;
    } else if (flag == "--domain") {
        o.domain = domain_in(value, flag);
    } else if (flag == "--ros-domain") {
        o.ros_domain = domain_in(value, flag);
    } else if (flag == "--duration") {
        o.duration = number_in(value);
        if (!(o.duration >= 0.01)) throw bad_flag(flag + ": " + quote(value) + " is not a number of at least 0.01");
    } else if (flag == "--rate") {
        o.rate = number_in(value);
        if (!(o.rate > 0 && o.rate <= 10000))
            throw InputError("the rate must be over 0 and at most 10,000 Hz, not " + quote(value));
    } else {
        *name_flags(o).at(flag) = value;
    }
}

inline void check_names(const Options &o) {
    std::set<std::string> taken;
    bool distinct = !o.odom_frame.empty() && !o.base_frame.empty() && o.odom_frame != o.base_frame;
    const auto check = [&](const std::string &topic, bool is_sport) {
        if (topic.empty()) return;
        const std::string name = dds_topic(topic);
        if (matches(name, live::UNITREE_TOPICS, REG_ICASE) && !(is_sport && matches(name, live::SPORT_TOPICS)))
            throw InputError(name.substr(2) + " is one of Unitree's topics, and this only ever listens to the robot");
        if (!taken.insert(name).second) distinct = false;
    };
    for (const auto &topic :
         {o.odom_topic, o.tf_topic, o.diagnostics_topic, o.joints_topic, o.imu_topic, o.rezero_topic})
        check(topic, false);
    check(o.static_topic(), false);
    check(o.sport_topic, true);
    if (!distinct) throw InputError("each topic, and each frame, needs a name of its own");
}

inline Options parse_options(const std::vector<std::string> &words) {
    Options o;
    for (size_t k = 0; k < words.size(); k++) {
        const size_t equals = words[k].find('=');
        const std::string flag = words[k].substr(0, equals);
        if (words[k] == "--help" || words[k] == "-h") {
            o.help = true;
            return o;
        } else if (words[k] == "--no-odom-tf") {
            o.odom_tf = false;
        } else if (words[k] == "--ros-args" && k + 1 == words.size()) {
            break;  // ROS's launch system adds it, with nothing after it.
        } else if (!name_flags(o).count(flag) && !matches(flag, "^--((ros-)?(interface|domain)|duration|rate)$")) {
            throw unknown_flag(flag, words[k]);
        } else if (equals != std::string::npos) {
            set_flag(o, flag, words[k].substr(equals + 1));
        } else if (k + 1 < words.size() && words[k + 1].compare(0, 2, "--") != 0) {
            set_flag(o, flag, words[++k]);
        } else {
            throw bad_flag(flag + " needs a value");
        }
    }
    const char *stated = std::getenv("ROS_DOMAIN_ID");
    if (o.ros_domain < 0)
        o.ros_domain = stated && matches(stated, "\\S") ? domain_in(stated, "ROS_DOMAIN_ID") : o.domain;
    if (o.ros_interface.empty()) o.ros_interface = o.interface;
    check_names(o);
    return o;
}
