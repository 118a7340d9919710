import pytest

from paper_repro.gomes2024 import PAPER
from paper_repro.harness.cli import main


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
