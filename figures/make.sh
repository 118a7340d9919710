#!/bin/sh
# The commands behind this folder. They train only what has no record, and nothing if given --redraw.
set -e
python=${PYTHON:-python}

# Cells that the default budget leaves out. The next command shows them with its own.
# Table 5's rows of 15,000 and 20,000 points are from the same options with --only table5, which goes on to the rest.
"$python" -m paper_repro.chakraborty2020 --out figures --only table2 table3 table9 table10 --set cells=all "$@"

"$python" -m paper_repro --out figures "$@"

# Every size of network on Burgers, with fewer points and iterations than the default budget's one size.
"$python" -m paper_repro.chakraborty2020 --out figures --only table6 table7 \
    --set cells=all burgers.points=6000 burgers.lbfgs_iterations=8000 "$@"

# At the papers' own settings. These replace the default budget's tables and figures of the same names.
"$python" -m paper_repro.chakraborty2020 --out figures --budget paper --only table1 "$@"
"$python" -m paper_repro.chakraborty2020 --out figures --budget paper --only table4 fig3 --set burgers.trials=1 "$@"
"$python" -m paper_repro.chakraborty2020 --out figures --budget paper --only table8 fig4 fig5 --set cascade.trials=1 "$@"
"$python" -m paper_repro.zhang2022 --out figures --budget paper --only table1 fig2 fig3 fig4 fig5 table4 fig16 "$@"
