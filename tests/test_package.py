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


ROOT = Path(__file__).parents[1]
EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{index}")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for index, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_documented_examples_run_without_a_warning(code):
    names = {}
    exec(code, names)
    assert any(isinstance(value, rt.Problem | rt.PhysicsProblem | rt.DensityProblem) for value in names.values())
