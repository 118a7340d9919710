"""A log knows its limit state in any layout, and refuses it after any real change."""

import io
import itertools
import random
import sys
import tokenize
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.execution.fingerprint import fingerprint
from reliability_tf.execution.identity import Version

EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "y", "1.5", "2", "limit", "z[..., 0]", "z[1:]"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "({} - {} * {})",
                "({} if {} > x else {})",
                "(x < {} and {} or {})",
                "max({}, {}, key={})",
                "sum([{} * k for k in {} if {}])",
                "(lambda a, b: a - b + {})({}, {})",
            ]
        ),
        inner,
        inner,
        inner,
    ),
    max_leaves=6,
)
SOURCES = st.builds(
    """
def g(x, y, z):
    total = ({})
    for step in range(y):
        if ({}):
            total = (total + step)
    try:
        return ({})
    except ValueError:
        return (total)
""".format,
    EXPRESSIONS,
    EXPRESSIONS,
    EXPRESSIONS,
)
FILES = itertools.count()


@pytest.fixture(scope="module")
def version(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")

    def of(source, with_file):
        path, variables = folder / f"study_{next(FILES)}.py", {"__name__": "__main__", "limit": 3.0}
        if with_file:
            path.write_text(source)
        exec(compile(source, str(path), "exec"), variables)
        return Version({}, fingerprint(variables["g"], "g"))

    return of


def laid_out_anew(source, seed):
    """Lines are wrapped and commented at random inside brackets, and the function moves down its file."""
    chance, depth, tokens = random.Random(seed), 0, []
    for kind, text, *_ in tokenize.generate_tokens(io.StringIO(source).readline):
        depth += (text in ("(", "[")) - (text in (")", "]"))
        tokens.append((kind, text))
        if depth and chance.random() < 0.3:
            tokens += [(tokenize.COMMENT, "# why"), (tokenize.NL, "\n")]
    return "\n" * chance.randrange(9) + tokenize.untokenize(tokens)


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@settings(max_examples=60)
@given(SOURCES, st.integers(0, 999), st.booleans(), st.booleans())
def test_no_layout_is_a_change(version, source, seed, first_has_file, second_has_file):
    stored = version(source, first_has_file).to_store()
    assert version(laid_out_anew(source, seed), second_has_file).differences(stored) == []


@pytest.mark.parametrize("with_file", [True, False])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("g = lambda z: z[..., 0]", "g = lambda z: z[..., 1]"),
        ("g = lambda x: (lambda a, b: a - b)(x, 1)", "g = lambda x: (lambda b, a: a - b)(x, 1)"),
        ("h = lambda a, b: a - b\ng = lambda x: h(x, 1)", "h = lambda b, a: a - b\ng = lambda x: h(x, 1)"),
        ("h, g = lambda x: x, lambda x: -x", "g, h = lambda x: x, lambda x: -x"),
        ("g = lambda x: 1 if x else 2", "g = lambda x: 1 if not x else 2"),
        ("g = lambda x, y: x and y", "g = lambda x, y: x or y"),
        ("g = lambda x: f'{x!r}'", "g = lambda x: f'{x!s}'"),
        ("def g(x):\n try:\n  a(x)\n  b(x)\n except: pass", "def g(x):\n a(x)\n try:\n  b(x)\n except: pass"),
        ("def g(x):\n for k in x:\n  a(k)\n  b(k)", "def g(x):\n for k in x:\n  a(k)\n b(k)"),
        *(
            [f"class Beam:\n{body.format(n)}\ng = lambda x: Beam(x).margin()" for n in (1, 2)]
            for body in (
                " def __init__(self, x): self.x = {} * x\n def margin(self): return self.x",
                " def limit(self): return {}\n def margin(self): return self.limit()",
                " limit = {}\n def margin(self): return self.limit",
            )
        ),
    ],
)
def test_a_change_that_is_easy_to_miss_is_noticed(version, before, after, with_file):
    stored = version(before, with_file).to_store()
    assert not version(before, with_file).differences(stored)
    assert version(after, with_file).differences(stored)


@given(st.data(), st.booleans())
def test_any_edit_that_changes_a_value_is_noticed(version, data, with_file):
    choices = ["xy", "+-*", "23", "xy", "<>", "xy", "+-*", "xy", "23", "+-*", "23"]
    first = [data.draw(st.sampled_from(options)) for options in choices]
    second, place = list(first), data.draw(st.integers(0, len(choices) - 1))
    second[place] = data.draw(st.sampled_from(choices[place].replace(first[place], "")))
    text = "g = lambda x, y: {} {} {} if {} {} 1 else sum([{} {} k for k in ({}, {})]) {} {}"
    stored = version(text.format(*first), with_file).to_store()
    assert version(text.format(*second), with_file).differences(stored) == ["g: the code"]


def test_a_file_that_was_edited_after_it_ran_does_not_stand_for_the_running_code(version, tmp_path):
    path, variables = tmp_path / "study.py", {}
    exec(compile("g = lambda x: x - 1", str(path), "exec"), variables)
    path.write_text(edited := "g = lambda x: x - 2")
    assert version(edited, True).differences(Version({}, fingerprint(variables["g"], "g")).to_store())


def test_a_solver_script_survives_a_new_layout_and_a_new_interpreter(tmp_path, monkeypatch):
    def problem(script):
        Path("solver.py").write_text(script)
        command = [sys.executable, "-I", "-S", "solver.py", "{{x}}"]
        solver = rt.external_program(command, files="solver.py", read=lambda folder: 1, timeout=60)
        return rt.Problem({"x": stats.norm()}, solver, log="log")

    monkeypatch.chdir(tmp_path)
    problem("print(1 + 2)").evaluate(x=0)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no such python"))
    assert problem("# Adds.\r\nprint(\r\n    1 + 2\r\n)").evaluate(x=0) == 1
    with pytest.raises(ValueError, match=r"the file solver\.py"):
        problem("print(1 + 3)")
