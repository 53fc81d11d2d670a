// CDR, the encoding of DDS: four bytes that give the byte order, and then each number aligned to its own size.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <utility>

constexpr size_t CDR_HEADER = 4;

inline size_t aligned(size_t offset, size_t size) { return offset + (size - (offset - CDR_HEADER) % size) % size; }

// Little-endian, as both of the library's targets are.
class CdrWriter {
public:
    CdrWriter() { bytes.reserve(1024); }

    template <class Number>
    CdrWriter &number(Number value) {
        bytes.resize(aligned(bytes.size(), sizeof value));
        bytes.append(reinterpret_cast<const char *>(&value), sizeof value);
        return *this;
    }

    CdrWriter &doubles(const void *values, size_t count) {
        bytes.resize(aligned(bytes.size(), sizeof(double)));
        bytes.append(static_cast<const char *>(values), count * sizeof(double));
        return *this;
    }

    // Of a sequence.
    CdrWriter &length(size_t count) { return number<uint32_t>(count); }

    CdrWriter &text(const std::string &value) {
        length(value.size() + 1).bytes.append(value.c_str(), value.size() + 1);
        return *this;
    }

    std::string finish() { return std::move(bytes); }

    std::string bytes{0, 1, 0, 0};
};

// It throws std::out_of_range where a message ends too soon.
class CdrReader {
public:
    explicit CdrReader(const std::string &bytes) : bytes_(bytes) {}

    bool is_plain_cdr() const {
        return bytes_.size() >= CDR_HEADER && bytes_[0] == 0 && (bytes_[1] == 0 || bytes_[1] == 1);
    }

    template <class Number>
    Number at(size_t offset) const {
        char digits[sizeof(Number)];
        if (offset + sizeof digits > bytes_.size()) throw std::out_of_range("a short message");
        std::memcpy(digits, &bytes_[offset], sizeof digits);
        if (bytes_[1] == 0) std::reverse(digits, digits + sizeof digits);
        Number value;
        std::memcpy(&value, digits, sizeof value);
        return value;
    }

    template <class Number>
    Number next() {
        offset_ = aligned(offset_, sizeof(Number)) + sizeof(Number);
        return at<Number>(offset_ - sizeof(Number));
    }

    std::string text() {
        const size_t size = next<uint32_t>();
        offset_ += size;
        return bytes_.substr(offset_ - size, size).c_str();
    }

private:
    const std::string &bytes_;
    size_t offset_ = CDR_HEADER;
};
