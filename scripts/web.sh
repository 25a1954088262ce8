#!/usr/bin/env bash
# Installs what is missing, and builds the viewer as a static site in target/web.
# With `--quick`, it uses Cargo's dev profile, which builds much sooner and gives a larger and slower program.
# With `--serve [PORT]`, it then serves the site on loopback, with range requests.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

readonly SITE=$PWD/target/web
profile=wasm profile_folder=wasm
if [[ ${1:-} == --quick ]]; then
    profile=dev profile_folder=debug
    shift
fi
if [[ ! "$*" =~ ^(--serve( [0-9]+)?)?$ ]]; then
    say "Usage: scripts/web.sh [--quick] [--serve [PORT]]"
    exit 2
fi

need_rust
need_web_target
# It must be of the same version as the crate that the program is built with.
version=$(cargo pkgid --locked wasm-bindgen | sed 's/.*@//')
bindgen=$(command -v wasm-bindgen || true)
if [[ -z $bindgen || $("$bindgen" --version) != "wasm-bindgen $version" ]]; then
    tools=$BUILD_CACHE/wasm-bindgen-$version
    bindgen=$tools/bin/wasm-bindgen
    # Without optimisation, it builds minutes sooner and runs seconds longer.
    [[ -x $bindgen ]] || CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS=fallback \
        env -u CARGO_TARGET_DIR cargo install --debug --root "$tools" --bin wasm-bindgen "wasm-bindgen-cli@$version"
fi

cargo build --locked --profile "$profile" --target "$WEB_TARGET" --bin hqterrain
mkdir -p "$SITE"
"$bindgen" --target web --no-typescript --remove-name-section --out-dir "$SITE" \
    "${CARGO_TARGET_DIR:-target}/$WEB_TARGET/$profile_folder/hqterrain.wasm"
cp assets/web/* LICENSE-MIT LICENSE-APACHE "$SITE"
sed "s/PROGRAM_BYTES/$(($(wc -c <"$SITE/hqterrain_bg.wasm")))/" assets/web/index.html >"$SITE/index.html"
say "The site is in $SITE. Its program is $(($(gzip -c "$SITE/hqterrain_bg.wasm" | wc -c) / 1000)) kB gzipped."

(($#)) || exit 0
need_node 12
say "Serving it at http://127.0.0.1:${2:-8080}/ until Ctrl+C"
exec npx --yes http-server@14.1.1 "$SITE" -a 127.0.0.1 -p "${2:-8080}" -c-1 --silent
