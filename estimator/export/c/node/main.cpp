// go2_node: a GO2's LowState in, and ROS 2 odometry out. It never sends the robot a command.
// It follows Python's estimator/live. The code that the two share is declared in go2_live.hpp.
#include <signal.h>

#include <algorithm>
#include <chrono>
#include <cinttypes>
#include <cstdio>
#include <memory>
#include <thread>

#include "listener.hpp"

constexpr double LOOK_PERIOD = 0.05;  // s.

static volatile sig_atomic_t stopped = 0;

static void show_status(const Status &status, double rate) {
    clear_status_line();
    std::fprintf(stderr, "%4.0f Hz | lost %" PRId64 " | ", rate, status.lost);
    if (status.malformed) std::fprintf(stderr, "malformed %" PRId64 " | ", status.malformed);
    if (status.is_fresh) {
        live::Motion motion;
        live::write_motion(status.state, motion);
        const double *v = motion.body_velocity;
        std::fprintf(stderr, "v %+.2f %+.2f %+.2f m/s | ", v[0], v[1], v[2]);
    }
    if (status.two_robots) std::fputs("TWO ROBOTS | ", stderr);
    std::fputs(trust_in(status.is_fresh ? &status.state : nullptr).c_str(), stderr);
}

// Until the time is up, or Ctrl-C or SIGTERM comes. Returns what it has advised on the present silence, if anything.
static std::string watch(Listener &listener, double duration) {
    const double began = steady_time();
    const bool has_status_line = on_terminal();
    double now = began, heard = began, shown = began;
    int64_t counted = 0;
    std::string advice;
    while (!stopped && now < began + duration) {
        std::this_thread::sleep_for(std::chrono::duration<double>(std::min(LOOK_PERIOD, began + duration - now)));
        listener.look_around();
        now = steady_time();
        const Status status = listener.status();
        if (status.is_fresh) {
            heard = now;
            advice.clear();
        }
        if (now - heard > live::PATIENCE && advice.empty()) warn(advice = listener.what_to_check());
        if (has_status_line && now - shown >= 0.5) {
            show_status(status, (status.received - counted) / (now - shown));
            shown = now;
            counted = status.received;
        }
    }
    clear_status_line();
    return advice;
}

static void run(const Options &options) {
    for (const std::string &interface : {options.interface, options.ros_interface}) is_loopback(interface);
    if (options.tf_topic.empty())
        warn(
            "--tf-topic '' turns off every transform, /tf_static and the footprint's too; to leave only "
            "odom -> base_link to another node, give --no-odom-tf instead");
    Network robot(options.interface, options.domain);
    std::unique_ptr<Network> apart;
    if (options.ros_interface != options.interface || options.ros_domain != options.domain)
        apart = std::make_unique<Network>(options.ros_interface, options.ros_domain);
    Listener listener(options, robot, apart ? *apart : robot);
    std::printf("Listening on %s, domain %d; ROS 2 on %s, domain %d; robot %s; Ctrl-C stops\n",
                options.interface.c_str(), options.domain, options.ros_interface.c_str(), options.ros_domain,
                live::ROBOT);
    std::fflush(stdout);

    const std::string advice = watch(listener, options.duration);
    const Status status = listener.status();
    if (!status.received)
        throw InputError(advice == listener.what_to_check() ? "the robot was never heard" : listener.what_to_check());
    std::printf("%" PRId64 " messages received, %" PRId64 " lost, %" PRId64 " malformed\n", status.received,
                status.lost, status.malformed);
}

int main(int argc, char **argv) try {
    for (int number : {SIGINT, SIGTERM}) signal(number, [](int) { stopped = 1; });
    signal(SIGPIPE, SIG_IGN);  // Losing the reader of its messages must not end the odometry.
    const Options options = parse_options({argv + 1, argv + argc});
    if (options.help)
        print_help();
    else
        run(options);
} catch (const InputError &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 2;
}
