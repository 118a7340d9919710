#!/bin/sh
# The commands behind this folder. They train only what has no record, and nothing if given --redraw.
# A later command replaces an earlier one's tables and figures of the same names. long_runs.sh has what is still to run.
set -e
python=${PYTHON:-python}
run() {
    paper=$1
    shift
    "$python" -m "paper_repro.$paper" --out figures "$@"
}

# Cells that the default budget leaves out. The default run shows them with its own.
# Table 5's rows of 15,000 and 20,000 points are from the same options with --only table5, which goes on to the rest.
run chakraborty2020 --only table2 table3 --set cells=all "$@"
run chakraborty2020 --only table9 table10 --set cells=all cascade.start=zero "$@"

"$python" -m paper_repro --out figures "$@"

# Every size of network on Burgers, with fewer points and iterations than the default budget's one size.
run chakraborty2020 --only table6 table7 --set cells=all burgers.points=6000 burgers.lbfgs_iterations=8000 "$@"

# At the papers' own settings, but for the cascade's start where that is given.
run chakraborty2020 --budget paper --only table1 "$@"
run chakraborty2020 --budget paper --only table4 fig3 --set burgers.trials=1 burgers.check_cap=no "$@"
run chakraborty2020 --budget paper --only table8 fig4 fig5 "$@"
run zhang2022 --budget paper --only table1 fig2 fig3 fig4 fig5 "$@"
run zhang2022 --budget paper --only table4 --set cascade.start=zero "$@"
run zhang2022 --budget paper --only table4 fig16 --set cascade.trials=3 "$@"
run li2023 --budget paper "$@"
run gomes2024 --budget paper --set branches.trials=150 branches.latent1_trials=1200 "$@"
run pourtakdoust2022 --budget paper --only agreement swish fig8 "$@"

# The oscillator at the paper's settings, and the beams at the default's.
run pourtakdoust2022 --only lstm --set oscillator.iterations=50000 oscillator.redraw_every=1 oscillator.lstm_trials=3 "$@"

# Our own experiments.
run chakraborty2020 --only cascade_start "$@"
run zhang2022 --only cascade_start cascade_control burgers_control "$@"
run zhang2022 --only burgers_readings --set burgers.reading_trials=1 "$@"
run zhang2022 --budget paper --only ode_readings "$@"
run pourtakdoust2022 --only spline smoothing narrow_fig8 "$@"
run li2023 --only pilot readings branch_study "$@"
run gomes2024 --only rounds "$@"
