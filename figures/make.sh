#!/bin/sh
# The commands behind this folder. They train only what has no record, and nothing if given --redraw.
set -e
python=${PYTHON:-python}

"$python" -m paper_repro --out figures "$@"
