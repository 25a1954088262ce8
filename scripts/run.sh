#!/usr/bin/env bash
# Installs what is missing, and opens the sample. With no display, it renders it to a PNG file.
# Any arguments go to hqterrain instead.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
source "$project/scripts/setup.sh"

need_rust
need_packages "${VULKAN[@]}"
[[ -z ${DISPLAY:-} ]] || need_packages "${WINDOW[@]}"
hqterrain() { cargo run --locked --manifest-path "$project/Cargo.toml" -- "$@"; }

if (($#)) || [[ -n ${DISPLAY:-}${WAYLAND_DISPLAY:-} || $(uname) != Linux ]]; then
    hqterrain "$@"
else
    picture=$project/target/sample.png
    mkdir -p "$project/target"
    hqterrain render sample -o "$picture"
    say "There is no display, so the sample was drawn to $picture"
fi
