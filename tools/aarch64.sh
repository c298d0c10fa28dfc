#!/usr/bin/env bash
# Run Python for 64-bit ARM under emulation, with the package's requirements. It sets itself up in build/aarch64.
# Needs Debian or a system whose apt sources have arm64, and qemu-user. Nothing is installed outside that folder.
set -euo pipefail
cd "$(dirname "$0")/.."
home=$PWD/build/aarch64
root=$home/root
command -v qemu-aarch64 >/dev/null || { echo "qemu-aarch64 is missing; install qemu-user" >&2; exit 1; }

if [[ ! $home/ready -nt constraints.txt ]]; then
    rm -rf "$home"
    mkdir -p "$home"/{lists,archives}/partial "$root"
    touch "$home/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o APT::Sandbox::User="$(id -un)" -o Dir::State::Lists="$home/lists" -o Dir::State::Status="$home/status"
        -o Dir::Cache="$home")
    "${apt[@]}" update || echo "Some sources could not be read; going on with the others." >&2
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6
    for package in "$home"/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    read -ra requirements < <(sed -n 's/^requirements = //p' settings.ini)
    python -m pip install --quiet --target "$home/packages" --constraint constraints.txt --only-binary :all: \
        --python-version "$(readlink "$root/usr/bin/python3" | tr -cd 0-9.)" \
        --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
        "${requirements[@]}"
    touch "$home/ready"
fi
PYTHONPATH=$PWD:$home/packages NUMBA_CACHE_DIR=$home/cache exec qemu-aarch64 -cpu cortex-a72 -L "$root" "$root/usr/bin/python3" "$@"
