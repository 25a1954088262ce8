#!/usr/bin/env bash
# Runs the fuzz targets one after the other, each on one core and under a memory cap.
set -euo pipefail
shopt -s nullglob

usage() {
    cat >&2 <<'TEXT'
usage: tests/fuzz/run.sh SECONDS [TARGET...] [FOLDER...]

  SECONDS  for each target. With 0, it only builds them and tries the inputs that it has
  TARGET   hqt, shader, camera_path, overlay, url or elevation; all of them by default
           elevation:EXTENSION starts from the seeds of one extension, and elevation:folder from the folders of tiles
           elevation:each runs all of those in turn
  FOLDER   has more seeds, at any depth. Write it with a slash if it has a target's name

A target stops at its first finding. To go on, set LIBFUZZER_FLAGS="-fork=1 -ignore_crashes=1".
TEXT
    exit 2
}

readonly MEMORY_MIB=2048 TIMEOUT_SECONDS=10 MAX_SEED_BYTES=$((128 << 10)) MAX_SEED_FILES=16

fuzz=$(cd "$(dirname "$0")" && pwd)
project=$(cd "$fuzz/../.." && pwd)
[[ ${1:-} =~ ^(0|[1-9][0-9]*)$ ]] || usage
seconds=$1
shift
targets=()
folders=("$project/tests/data" "$project/shaders" "$fuzz/seeds")
for argument in "$@"; do
    case $argument in
        hqt | shader | camera_path | overlay | url | elevation | elevation:?*) targets+=("$argument") ;;
        *) if [[ -d $argument ]]; then folders+=("$(cd "$argument" && pwd)"); else usage; fi ;;
    esac
done
((${#targets[@]})) || targets=(hqt shader camera_path overlay url elevation)
read -ra extra_flags <<<"${LIBFUZZER_FLAGS:-}"

seeds=$(mktemp -d)
trap 'rm -rf "$seeds"' EXIT
count=0

# Makes standard input a seed in the folder $1, unless it is too large.
add_seed() {
    local seed=$seeds/$1/$((++count))
    mkdir -p "$seeds/$1"
    head -c $((MAX_SEED_BYTES + 1)) >"$seed"
    if (($(wc -c <"$seed") > MAX_SEED_BYTES)); then rm "$seed" && rmdir --ignore-fail-on-non-empty "$seeds/$1"; fi
}

# Makes one seed of the family $1 from the files $3... of the folder $2.
add_elevation_seed() {
    add_seed "elevation/$1" < <(cd "$2" && tail -v -n +1 -- "${@:3:MAX_SEED_FILES}")
}

while IFS= read -rd '' file; do
    name=${file##*/}
    extension=${name##*.}
    extension=${extension,,}
    case $extension in
        hqt | url) add_seed "$extension" <"$file" ;;
        wgsl) add_seed shader <"$file" ;;
        path) add_seed camera_path <"$file" ;;
        clr | geojson | gpx | kml | kmz | shp) add_seed overlay <"$file" ;;
        md | rs | aux | hdr | prj | xml | msk | wld | [bgjpt][fglp]w) ;;
        *)
            sidecars=()
            for other in "${file%.*}".*; do
                if [[ -f $other && $other != "$file" ]]; then sidecars+=("${other##*/}"); fi
            done
            add_elevation_seed "$extension" "${file%/*}" "$name" "${sidecars[@]}"
            ;;
    esac
done < <(find "${folders[@]}" -type f -name '?*.*' -size -$((MAX_SEED_BYTES + 1))c -print0)

while IFS= read -rd '' folder; do
    mapfile -d '' files < <(find "$folder" -type f ! -name '*.wgsl' ! -name '*.rs' -printf '%P\0' | sort -z)
    if ((${#files[@]} > 1)); then add_elevation_seed folder "$folder" "${files[@]}"; fi
done < <(find "${folders[@]}" -mindepth 1 -type d -print0)

runs=()
for target in "${targets[@]}"; do
    if [[ $target == elevation:each ]]; then
        for family in "$seeds"/elevation/*; do runs+=("elevation:${family##*/}"); done
    elif [[ -d $seeds/${target/://} ]]; then
        runs+=("$target")
    else
        echo "There is no seed of at most $((MAX_SEED_BYTES >> 10)) KiB for $target: name a folder that has one" >&2
        exit 2
    fi
done

# There is no unsafe code for a sanitizer to check. With -O, Cargo.toml decides which crates have debug assertions.
cargo +nightly fuzz build --fuzz-dir "$fuzz" --target-dir "$fuzz/target" -O --sanitizer none --codegen-units 16
programs=$fuzz/target/$(rustc +nightly --print host-tuple)/release

status=0
for run in "${runs[@]}"; do
    target=${run%%:*}
    corpus=$fuzz/corpus/${run/:/-}
    artifacts=$fuzz/artifacts/${run/:/-}
    mkdir -p "$corpus" "$artifacts"
    flags=(-rss_limit_mb="$MEMORY_MIB" -timeout="$TIMEOUT_SECONDS" -artifact_prefix="$artifacts/" -print_final_stats=1)
    if ((seconds)); then flags+=(-max_total_time="$seconds"); else flags+=(-runs=0); fi
    if [[ -f $fuzz/dictionaries/$target.dict ]]; then flags+=(-dict="$fuzz/dictionaries/$target.dict"); fi
    if [[ $target == shader ]]; then flags+=(-max_len=4096); fi
    if (
        # libFuzzer looks at the resident memory once a second. This stops a larger allocation at once.
        ulimit -v $((2 * MEMORY_MIB << 10)) -c 0
        export RAYON_NUM_THREADS=1 TMPDIR=$artifacts
        exec "$programs/$target" "${flags[@]}" "${extra_flags[@]}" "$corpus" "$seeds/${run/://}"
    ) >"$artifacts.log" 2>&1; then
        result="no finding"
    else
        result="FAILED, see $artifacts.log"
        status=1
    fi
    executions=$(sed -nE 's/^(stat::number_of_executed_units: *|#)([0-9]+).*/\2/p' "$artifacts.log" | tail -n 1)
    findings=("$artifacts"/{crash,oom,timeout}-*)
    if ((${#findings[@]})); then result="${#findings[@]} findings in $artifacts, see $artifacts.log" status=1; fi
    echo "$run: ${executions:-unknown} executions, $result"
done
exit "$status"
