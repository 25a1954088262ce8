#!/usr/bin/env bash
# Installs what is missing, and builds the viewer as a static site in target/web.
# With `--serve [PORT]`, it then serves that on loopback, with range requests.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

readonly SITE=$PWD/target/web
if [[ ! "$*" =~ ^(--serve( [0-9]+)?)?$ ]]; then
    say "Usage: scripts/web.sh [--serve [PORT]]"
    exit 2
fi

need_rust
need_web_target
# It must be of the same version as the crate that the program is built with.
version=$(cargo pkgid --locked wasm-bindgen | sed 's/.*@//')
bindgen=$(command -v wasm-bindgen || true)
if [[ -z $bindgen || $("$bindgen" --version) != "wasm-bindgen $version" ]]; then
    bindgen=target/tools/bin/wasm-bindgen
    # Without optimisation, it builds minutes sooner and runs seconds longer.
    CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS=fallback \
        cargo install --debug --root target/tools --bin wasm-bindgen "wasm-bindgen-cli@$version"
fi

cargo build --locked --profile wasm --target "$WEB_TARGET" --bin hqterrain
mkdir -p "$SITE"
"$bindgen" --target web --no-typescript --remove-name-section --out-dir "$SITE" \
    "${CARGO_TARGET_DIR:-target}/$WEB_TARGET/wasm/hqterrain.wasm"
cp assets/web/* LICENSE-MIT LICENSE-APACHE "$SITE"
sed "s/PROGRAM_BYTES/$(($(wc -c <"$SITE/hqterrain_bg.wasm")))/" assets/web/index.html >"$SITE/index.html"
say "The site is in $SITE. Its program is $(($(gzip -c "$SITE/hqterrain_bg.wasm" | wc -c) / 1000)) kB gzipped."

(($#)) || exit 0
need_node 12
say "Serving it at http://127.0.0.1:${2:-8080}/ until Ctrl+C"
exec npx --yes http-server@14.1.1 "$SITE" -a 127.0.0.1 -p "${2:-8080}" -c-1 --silent
