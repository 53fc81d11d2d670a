// Messages for the user.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <stdexcept>
#include <string>

// Bad input. The program ends with this one line, and the exit code 2.
struct InputError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

inline bool on_terminal() { return isatty(STDERR_FILENO); }

inline void clear_status_line() {
    if (on_terminal()) std::fputs("\r\x1b[K", stderr);
}

inline void warn(const std::string &text) {
    clear_status_line();
    std::fprintf(stderr, "warning: %s\n", text.c_str());
}

inline std::string quote(const std::string &text) { return "'" + text + "'"; }
