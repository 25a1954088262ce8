#!/usr/bin/env bash
# Type-checks the whole program for Windows and macOS, from any system. It installs their standard libraries.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

readonly TARGETS=(x86_64-pc-windows-msvc aarch64-apple-darwin)
need_rust
need_targets "${TARGETS[@]}"

for target in "${TARGETS[@]}"; do
    # Nothing is linked, so the build scripts that compile C are overridden, by the names of their native libraries.
    overrides=()
    for library in zstd "ring_core_$(cargo pkgid --locked ring | sed 's/.*@//; y/./_/')_"; do
        overrides+=(--config "target.$target.$library.rustc-link-lib=[]")
    done
    cargo check --locked --all-targets --target "$target" "${overrides[@]}"
done
