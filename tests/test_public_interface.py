import runpy
from pathlib import Path


def test_the_public_names_and_signatures_are_those_on_record():
    """Programs depend on every line of the record: add lines, and options with defaults, but change nothing else."""
    found = runpy.run_path(str(Path(__file__).with_name("public_interface.py")))
    recorded = found["RECORD"].read_text(encoding="utf-8").splitlines()
    assert found["interface"]() == recorded, "If you have only added to the interface, run: make interface"
