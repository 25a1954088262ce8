#!/usr/bin/env bash
# Tests and times hqterrain on this machine's GPU, and prints one report in Markdown.
#
#     scripts/hardware-report.sh [PROGRAM [ADAPTER]] > report.md
#
# PROGRAM is the path of an hqterrain executable. With it, the script needs no data, network or compiler. Without it,
# the script builds one. ADAPTER is a part of an adapter's name. The exit status is 1 if a step fails, and 2 if the
# arguments are wrong.
set -euo pipefail

# A step that is still running after this many seconds of the report is stopped.
LIMIT_SECONDS=290
# The time that the frames of the slowest profile may take together.
PROFILE_MS=12000

usage() { sed -n '2,8s/^# \{0,1\}//p' "$0"; }
refuse() { { echo "error: $1" && echo && usage; } >&2 && exit 2; }
case ${1:-} in
-h | --help) usage && exit 0 ;;
-?*) refuse "there is no option $1" ;;
esac
(($# <= 2)) || refuse "there are too many arguments"

# Every call of this function is made in a subshell, which Cargo replaces.
# shellcheck disable=SC2317
build_and_run() { exec cargo run --release --locked --quiet --manifest-path "$(dirname "$0")/../Cargo.toml" -- "$@"; }
program=${1:-build_and_run}
adapter=${2:-}
[[ $program == */* || ! -f $program ]] || program=./$program
[[ ${1:-} ]] || echo "Building hqterrain, which takes a few minutes the first time" >&2
# Without a PROGRAM, this first call builds it. The time limit starts afterwards.
[[ $("$program" --version </dev/null) == hqterrain* ]] || refuse "${1:-the build} does not run, or is not hqterrain"
SECONDS=0
export LC_ALL=C

details=""
status=0
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT

# Runs the program with these arguments, and leaves its standard output in $output. If it fails or the time is up, the
# reason is added there, and the report goes on.
run() {
    if ((SECONDS >= LIMIT_SECONDS)); then
        output="**This step was skipped, because the time was up.**" status=1
        return
    fi
    echo "hqterrain $*" >&2
    "$program" "$@" ${adapter:+--adapter "$adapter"} >"$scratch/output" 2>"$scratch/log" &
    local process=$! failure=""
    while kill -0 $process 2>/dev/null && ((SECONDS < LIMIT_SECONDS)); do sleep 0.1; done
    if ((SECONDS >= LIMIT_SECONDS)) && kill $process 2>/dev/null; then
        failure="**This step was stopped, because the time was up.**"
    elif ! wait $process; then
        failure=$'**This step failed.**\n\n'$(sed 's/^/    /' "$scratch/log")
    fi
    output=$(cat "$scratch/output")
    [[ -z $failure ]] || output+=$'\n\n'$failure status=1
}

# Prints the median frame time of each case in the profile in $output, one to a line.
frame_times() {
    awk -F '|' '$2 ~ /^ frame \(ms\)/ { for (at = 3; at < NF; at++) print $at + 0 }' <<<"$output"
}

# Runs a profile of CASES cases, adds it to the details, and adds the cases' frame times to the summary's current row.
# A case that was not timed gets a dash.
profile() {
    local cases=$1 title=$2 times
    run profile "$terrain" --no-cache --frames "$frames" --warm-up 2 "${@:3}"
    details+=$'\n'"### $title"$'\n\n'"$output"$'\n'
    times=$(frame_times)
    summary+=$(awk -v cases="$cases" '{ time[NR] = $0 }
        END { for (at = 1; at <= cases; at++) printf " %s |", time[at] == "" ? "-" : time[at] }' <<<"$times")
}

run doctor
doctor=$output

run profile synthetic:9 --size 16x16 --frames 1 --warm-up 1
device=$output
if [[ -z $(frame_times) ]]; then
    printf '%s\n\n' "# hqterrain hardware report" "## Checks" "$doctor" "## Profiles" "No frame could be timed.$device"
    exit 1
elif [[ $device == *"emulated on the CPU"* ]]; then
    terrain=synthetic:513 sizes="480x270 960x540" frames=3
    remark=" The adapter is emulated on the CPU, so the terrain and the pictures are smaller than usual."
else
    terrain=synthetic:4097 sizes="1920x1080 3840x2160" remark=""
    # Time one frame of the slowest profile, and choose as many frames as fit, from 3 to 60.
    run profile "$terrain" --no-cache --frames 1 --warm-up 1 --size 3840x2160 --scenic --method hqt,tiles,cpu,grid
    frames=$(frame_times | awk -v allowed=$PROFILE_MS '{ sum += $0 }
        END { frames = sum > 0 ? int(allowed / sum) : 3; print (frames < 3 ? 3 : frames > 60 ? 60 : frames) }')
fi

summary=""
for look in Hillshade "Default look"; do
    scenic=""
    [[ $look == Hillshade ]] || scenic=--scenic
    for size in $sizes; do
        summary+="| $look | $size |"
        profile 2 "$look at $size: shading" --size "$size" $scenic --shading deferred,forward
        profile 4 "$look at $size: baselines" --size "$size" $scenic --method hqt,tiles,cpu,grid
        summary+=$'\n'
    done
done

cat <<END
# hqterrain hardware report

$(grep -E '^- (Version|Adapter|Driver):' <<<"$device")

The table gives the median frame time in milliseconds, over $frames frames of \`flyover\` on \`$terrain\`. The two
ways of shading were timed in one run, and the four methods in another.$remark

| Look | Size | Deferred | Forward | \`hqt\` | \`tiles\` | \`cpu\` | \`grid\` |
| --- | --- | --: | --: | --: | --: | --: | --: |
$summary
## Checks

$doctor

## Profiles
$details
The report took $SECONDS seconds.
END
exit $status
