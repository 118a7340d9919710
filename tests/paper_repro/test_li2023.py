from pathlib import Path

import pytest

from paper_repro.harness.cli import main
from paper_repro.li2023 import PAPER

COMMITTED = Path(__file__).parents[2] / "figures" / "li2023"


def test_a_tiny_run_makes_a_table_and_its_figures(rows, tmp_path):
    items = ["--only", "table1", "fig3", "fig4"]
    assert main(PAPER, ["--budget", "smoke", *items, "--jobs", "1", "--out", str(tmp_path)]) == 0
    table = rows(tmp_path / "li2023" / "table1.csv")
    assert [row["method"] for row in table if row["pf"]] == ["MCS", "NOH", "NH", "rt.active_learning"]
    assert all((tmp_path / "li2023" / f"fig{number}.png").stat().st_size for number in (3, 4))


@pytest.mark.parametrize("table", ["table1", "table2", "table3"])
def test_our_committed_row_is_near_the_reference(rows, table):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["source"] == "ours"]
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=0.03)  # its default tolerance
