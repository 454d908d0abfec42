#!/bin/sh
# Judges one commit for git bisect. Copy it to a place outside the repository, and run:
#
#   git bisect run ../bisect.sh make rest --firmware build/watch.elf --baseline ../good
#
# The first argument is the command that builds the firmware. The rest go to ppgrig run.
GOOD=0 BAD=1 SKIP=125 STOP=255

[ $# -ge 2 ] || { echo "Usage: $0 BUILD_COMMAND ARGUMENTS_OF_PPGRIG_RUN..." >&2; exit $STOP; }
command -v ppgrig > /dev/null || { echo "ppgrig is not on the PATH." >&2; exit $STOP; }
work=$(mktemp -d) || exit $STOP
trap 'rm -rf "$work"' EXIT

# Without this, the image of the commit before would be judged in its place.
sh -c "$1" || exit $SKIP
shift

# A copy, so that tolerances follow the bench's scatter while old commits stay out of the trends.
history=${PPGRIG_HISTORY:-.ppgrig/history.sqlite}
if [ -f "$history" ]; then cp "$history" "$work/history.sqlite"; fi

ppgrig run "$@" --out "$work/results" --history "$work/history.sqlite"
case $? in
0) exit $GOOD ;;
1) if [ -f "$work/results/results.json" ]; then exit $BAD; fi; exit $STOP ;; # or else ppgrig never started
2 | 3) exit $SKIP ;; # bad input, such as no image, or a bench fault: nothing is known about this commit
*) exit $STOP ;; # Ctrl-C
esac
