#!/usr/bin/env bash
# Runs `hqterrain doctor` and the tests of pictures on SwiftShader, a second implementation of Vulkan on the CPU.
# It comes with Debian's Chromium. SWIFTSHADER_ICD names the manifest of another copy.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_rust
need_packages "${VULKAN[@]}"
[[ -v SWIFTSHADER_ICD ]] || need_packages chromium-common
export VK_ICD_FILENAMES=${SWIFTSHADER_ICD:-/usr/lib/chromium/vk_swiftshader_icd.json}

cargo test --locked --no-fail-fast --test suite -- look:: embedding:: baselines::
# The tests have built the program. With `--adapter`, it fails if the driver is another.
"${CARGO_TARGET_DIR:-target}/debug/hqterrain" doctor --adapter SwiftShader
