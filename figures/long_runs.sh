#!/bin/sh
# The runs that would settle the open headlines, from the cheapest to the dearest. Times are of one core,
# and differ twofold between processors.
# It can be stopped at any point, and goes on from the records and checkpoints. Options such as --jobs 1 are passed on.
# When a command has finished, move it to the end of make.sh.
set -e
run() {
    paper=$1
    shift
    "${PYTHON:-python}" -m "paper_repro.$paper" --out figures --budget paper "$@"
}

run zhang2022 --only table4 fig16 "$@"  # 1.6 h
run gomes2024 --set branches.trials=150 branches.latent1_trials=3600 "$@"  # 1.9 h
run pourtakdoust2022 --only sampling "$@"  # 2 h
run chakraborty2020 --only table8 fig4 fig5 --set cascade.trials=8 "$@"  # 2 h
run zhang2022 --only table2 fig9 fig10 --set burgers.trials=5 "$@"  # 2.8 h
run zhang2022 --only table3 fig13 fig14 fig15 --set plate.trials=5 "$@"  # 3.3 h
run pourtakdoust2022 --only lstm "$@"  # 4 h
run zhang2022 --only fig6 fig7 fig8 "$@"  # 4.1 h
run chakraborty2020 --only table4 fig3 "$@"  # 6.8 h

# The last headline needs every one of these.
run chakraborty2020 --only table2 table3 "$@"  # 3 h
run chakraborty2020 --only table9 table10 "$@"  # 13 h
run chakraborty2020 --only table5 "$@"  # 15 h
run chakraborty2020 --only table6 table7 "$@"  # 50 h
