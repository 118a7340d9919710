import re
import subprocess
import sys
from pathlib import Path

import pytest

import reliability_tf as rt


def test_black_box_work_never_loads_tensorflow():
    script = (
        "import sys, reliability_tf as rt; rt.form(rt.catalog.decay().black_box); sys.exit('tensorflow' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("name", rt.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(rt, name).__doc__


def test_the_readme_black_box_example_runs(capsys):
    readme = (Path(__file__).parents[1] / "README.md").read_text()
    exec(next(code for code in re.findall(r"```python\n(.*?)```", readme, re.S) if "rt.Problem(" in code), {})
    assert "95% interval" in capsys.readouterr().out
