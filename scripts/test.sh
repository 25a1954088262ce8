#!/usr/bin/env bash
# Installs what is missing, and runs all tests and examples. Any arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_rust
need_packages "${VULKAN[@]}" "${WINDOW[@]}" ffmpeg gdal-bin vulkan-validationlayers xauth xdotool xvfb
command -v nginx >/dev/null || [[ -x /usr/sbin/nginx ]] || need_packages nginx-light

# Every use of Vulkan goes through the validation layer, which stops a process at its first finding.
export VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation VK_LAYER_SETTINGS_PATH=$PWD/tests/vk_layer_settings.txt
cargo test --locked --no-fail-fast "$@"
(($# == 0)) || exit 0

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
VK_LOADER_DEBUG=layer cargo run --locked --quiet --example headless -- "$scratch/sample.png" 2>"$scratch/log" || { cat "$scratch/log"; exit 1; }
grep -q "Insert.* layer.*$VK_INSTANCE_LAYERS" "$scratch/log" || { say "The validation layer was not loaded"; exit 1; }
cargo run --locked --quiet --example error_shader
xvfb-run --auto-servernum cargo run --locked --quiet --example embed -- 5
