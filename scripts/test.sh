#!/usr/bin/env bash
# Installs what is missing, and runs all tests and examples. Any arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_rust
need_packages "${VULKAN[@]}" "${WINDOW[@]}" vulkan-validationlayers xauth xdotool xvfb
command -v nginx >/dev/null || [[ -x /usr/sbin/nginx ]] || need_packages nginx-light

cargo test --locked --no-fail-fast "$@"
