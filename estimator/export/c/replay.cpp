// replay log.csv > estimate.tum
// Reads the plain log: a header, and then t, gyro, acc, q, dq, tau and foot_force, in that order.
// Columns quat_w to quat_z, anywhere after those, are the robot's own attitude, and stable_contact_0 to
// stable_contact_3 your own belief that each foot is stuck.
// An empty cell is a missing reading. It mends nothing: `python -m estimator run` reads other files.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <string>
#include <vector>

#include "go2_estimator.h"

static std::vector<std::string> cells_of(const std::string &line) {
    std::vector<std::string> cells(1);
    for (char c : line) {
        if (c == ',') cells.emplace_back();
        else if (c > ' ' && c < 127 && c != '"') cells.back() += c;  // Without spaces, quotes or a byte order mark.
    }
    return cells;
}

static std::vector<std::string> plain_columns() {
    std::vector<std::string> names{"t", "gyro_x", "gyro_y", "gyro_z", "acc_x", "acc_y", "acc_z"};
    for (std::string name : {"q_", "dq_", "tau_"})
        for (int joint = 0; joint < 12; joint++) names.push_back(name + std::to_string(joint));
    for (int leg = 0; leg < 4; leg++) names.push_back("foot_force_" + std::to_string(leg));
    return names;
}

static int fail(const std::string &cause) {
    std::fprintf(stderr, "error: %s\n", cause.c_str());
    return 2;
}

int main(int argc, char **argv) {
    std::ifstream file(argc == 2 ? argv[1] : "");
    std::string line;
    if (!std::getline(file, line)) return fail("give one readable file: replay log.csv");
    const auto names = cells_of(line), plain = plain_columns();
    for (size_t k = 0; k < plain.size(); k++)
        if (k < names.size() ? names[k] != plain[k] : k < 19) return fail("the header lacks " + plain[k] + " in its place");

    std::vector<size_t> places;  // Of each number in a row. One past the last column is a missing reading.
    for (size_t k = 0; k < plain.size(); k++) places.push_back(k);
    for (std::string name : {"quat_w", "quat_x", "quat_y", "quat_z"})
        places.push_back(std::find(names.begin(), names.end(), name) - names.begin());
    for (int leg = 0; leg < 4; leg++)
        places.push_back(std::find(names.begin(), names.end(), "stable_contact_" + std::to_string(leg)) - names.begin());

    static go2_estimator filter;
    go2_reset(&filter);
    for (int number = 2; std::getline(file, line); number++) {
        const auto cells = cells_of(line);
        if (cells.size() == 1 && cells[0].empty()) continue;
        if (cells.size() != names.size()) return fail("line " + std::to_string(number) + " has another length");
        double row[sizeof(go2_sample) / sizeof(double) + 8];
        for (size_t n = 0; n < places.size(); n++) {
            const size_t k = places[n];
            char *end = nullptr;
            row[n] = k < cells.size() && !cells[k].empty() ? std::strtod(cells[k].c_str(), &end) : NAN;
            if (end && *end) return fail("line " + std::to_string(number) + " has text for " + names[k]);
            if (n >= plain.size() + 4 && (row[n] < 0 || row[n] > 1))
                return fail("line " + std::to_string(number) + " has a " + names[k] + " outside 0 to 1");
        }
        go2_sample sample;
        go2_state s;
        std::memcpy(&sample, row, sizeof sample);
        go2_step_with_contact(&filter, &sample, row + plain.size(), row + plain.size() + 4, &s);
        std::printf("%.6f %.12f %.12f %.12f %.12f %.12f %.12f %.12f\n", s.t, s.position[0], s.position[1],
                    s.position[2], s.quat_wxyz[1], s.quat_wxyz[2], s.quat_wxyz[3], s.quat_wxyz[0]);
    }
}
