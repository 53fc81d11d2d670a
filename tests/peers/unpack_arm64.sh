#!/bin/sh
# Unpack Debian's Cyclone DDS for arm64, and the libraries that it needs, into a folder. Nothing is installed.
set -eu
mkdir -p "$1/apt/lists/partial" "$1/apt/archives/partial"
cd "$1"
fetch() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1 \
        -o Dir::State::lists="$PWD/apt/lists" -o Dir::Cache="$PWD/apt" -o Dir::State::status=/dev/null "$@"
}
fetch update
fetch -y --download-only --no-install-recommends install libddsc0debian
fetch download cyclonedds-dev
for package in ./*.deb apt/archives/*.deb; do dpkg-deb -x "$package" .; done
rm -r apt ./*.deb
