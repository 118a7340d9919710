import shutil
from pathlib import Path

import pytest

from paper_repro.gomes2024 import PAPER
from paper_repro.harness.cli import main

RECORDS = Path(__file__).parents[2] / "figures" / "gomes2024" / "records"


def test_a_tiny_run_makes_a_table_and_its_figure(rows, tmp_path):
    assert main(PAPER, ["--budget", "smoke", "--only", "table3", "fig3", "--jobs", "1", "--out", str(tmp_path)]) == 0
    table = rows(tmp_path / "gomes2024" / "table3.csv")
    assert [row["latent"] for row in table if row["method"] == "DNN-MCS"] == ["1", "2", "3"]
    assert [row["method"] for row in table if not row["difference"]] == ["MCS"]
    assert {row["budget"] for row in table} == {"smoke"}
    assert (tmp_path / "gomes2024" / "fig3.png").stat().st_size


def test_sizes_out_of_order_are_refused(capsys):
    with pytest.raises(SystemExit):
        main(PAPER, ["--set", "max_calls=10"])
    assert "initial_calls <= max_calls" in capsys.readouterr().err


def test_more_seeds_of_latent_size_one_reach_its_claim_and_leave_the_share_of_all_runs(rows, tmp_path):
    def seeds(*settings):
        options = ["--redraw", "--only", "table1", "differences", "--out", str(tmp_path), "--set", "trials=20"]
        assert main(PAPER, [*options, *settings]) == 0
        every = rows(tmp_path / "gomes2024" / "claims.csv")
        claims = [row for row in every if "within 2%" in row["claim"] and row["item"] != "table3"]
        return {row["claim"].partition(" within")[0]: int(row["seeds"]) for row in claims}

    shutil.copytree(RECORDS, tmp_path / "gomes2024" / "records")
    before = seeds()
    assert before == {"Latent size 1 is": 25, "Latent size 2 is": 20, "Latent size 3 is": 20, "Runs are": 125}
    assert seeds("branches.latent1_trials=120") == before | {"Latent size 1 is": 120}
