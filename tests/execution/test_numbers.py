"""The solver reads the number that was drawn, and the log holds the number that the solver read."""

import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.execution.templates import Template

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is cat")

SIZES = st.builds(lambda digits, power: digits * 10.0**power, st.floats(-10, 10, width=32), st.integers(-12, 12))
FORCE, SMALL = stats.norm(80e3, 8e3), stats.norm(1.2e-5, 1e-6)


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def filled(text, **inputs):
    return Template(text, "deck").fill(inputs)


def deck(folder):
    return (folder / "stdout.txt").read_text()


def last_number(folder):
    return float(deck(folder).replace(",", " ").split()[-1])


def solver(text, read=last_number):
    """It prints its deck. The calls' folders are kept, to be counted."""
    Path("deck").write_text(text)
    return rt.external_program(["cat", "deck"], templates="deck", read=read, timeout=60, folder="calls", keep=True)


def calls():
    return len(list(Path("calls").glob("*")))


@settings(max_examples=200)
@given(st.floats(-1e308, 1e308), st.sampled_from(["", ":.17g", ":.16e", ":26.18E"]))
@example(1.234567890123457e-05, "")
@example(-1.2345678901234567e-105, "")
def test_no_number_has_more_than_20_characters_or_fewer_than_13_digits(number, style):
    text = filled("{{x" + style + "}}", x=number).strip()
    assert len(text) <= 20
    assert float(text) == pytest.approx(number, rel=5e-13, abs=0)
    if len(repr(number)) <= 20 and not style:
        assert (float(text), "." in text) == (number, True)


@settings(max_examples=300)
@given(
    SIZES, st.sampled_from(["", " ", "+", "<", "0"]), st.integers(10, 16), st.integers(1, 6), st.sampled_from("feEg")
)
def test_a_field_keeps_its_width_and_reads_back(number, flag, width, decimals, kind):
    style = f"{flag}{width}.{decimals}{kind}"
    template, plain = "{{x:" + style + "}}|", format(number, style)
    text = filled(template, x=number)[:-1]
    assert len(text) == width
    if len(plain) == width:
        assert text == plain
    else:
        assert float(text) == pytest.approx(float(plain), rel=5e-4)  # ten characters hold four digits
        assert "." in text
        assert flag not in (" ", "+") or text[0] in " +-"
    assert float(filled(template, x=float(text))[:-1]) == float(text)  # which is why the log can hold it


@pytest.mark.parametrize(
    ("template", "number", "text"),
    [
        ("{{x: .3e}}", 1.5, " 1.500e+00"),
        ("{{x: .3e}}", -1.5, "-1.500e+00"),
        ("{{ x : +.1f }}", 1.5, "+1.5"),
        ("{{x:_<6.1f}}", 1.5, "1.5___"),
        ("{{x}}", 1e-5, "1.0e-05"),
        ("{{x:3d}}", 6.7, "  7"),
        ("{{x:8.2f}}", 123456.78, "123456.8"),
        ("{{x:8.2f}}", 2.1e11, "2.100e11"),
        ("{{x:8.3e}}", 81234.0, "8.1230e4"),
        ("{{x:5.3f}}", -0.0123, "-0.01"),
        ("{{x:8.2f}}, 1", 123456.78, "123456.78, 1"),
        ("x = {{x:8.2f}}", 123456.78, "x = 123456.78"),
        ("{{x:1.4f}}", 12.5, "12.5000"),
    ],
)
def test_what_a_format_writes(template, number, text):
    assert filled(template, x=number) == text


def test_a_force_that_outgrows_its_columns_gives_the_right_probability():
    columns = solver("{{F:8.2f}}{{A:8.2f}}", lambda folder: 350 - float(deck(folder)[:8]) / float(deck(folder)[8:16]))
    result = rt.form(rt.Problem({"F": FORCE, "A": 300}, columns))
    assert result.pf == pytest.approx(stats.norm.sf(25 / 8), rel=1e-3)  # F is rounded by 6e-6 of its scatter


@pytest.mark.parametrize(
    ("text", "x", "message"),
    [
        ("a\n{{x:.2f}}", SMALL, r"deck, line 2, has \{\{x:.2f\}\}.* as 0.00. That rounds away the scatter of 'x'"),
        ("{{x:.2e}}", stats.norm(2.1e5, 200), "rounds away"),
        ("{{x:.0f}}", stats.norm(3, 0.1), "rounds away"),
        ("{{x:d}}", SMALL, "rounds away"),
        ("** {{x}}\n{{x:.2f}}", SMALL, "line 2.*rounds away"),
        ("{{x[0]}} {{x[1]:.2f}}", rt.iid(SMALL, 2), r"x\[1\]:.2f.*rounds away"),
        ("{{x:5.0f}}", FORCE, "does not fit in 5 characters. Widen"),
        ("{{x:5.1f}}{{y}}", FORCE, "does not fit in 5 characters"),
        ("{{x:.2f}}", 1.2e-5, "as 0.00, so the solver gets another 'x'"),
        ("{{x:d}}", 2.5, "gets another 'x'"),
        ("{{x:3d}}", 1000, "does not fit"),
    ],
)
def test_a_format_that_cannot_write_an_input_is_refused_before_any_call(text, x, message):
    with pytest.raises(ValueError, match=message):
        rt.Problem({"x": x, "y": stats.norm()}, solver(text + " {{y}}"), log="log")
    assert [path.name for path in Path().iterdir()] == ["deck"]


def test_a_format_in_the_command_is_checked_too():
    with pytest.raises(ValueError, match=r"argument '--k=.*rounds away"):
        rt.Problem({"k": SMALL}, rt.external_program(["echo", "--k={{k:.2f}}"], read=last_number, timeout=60))


@pytest.mark.parametrize(
    ("text", "x", "message"),
    [
        ("{{x:.1f}}", stats.norm(), r"up to 0\.0(5|4\d) standard deviations"),
        ("{{x:.0f}}", stats.uniform(1, 5), r"write \{\{x:d\}\}"),
        ("Title {{x:.2f}}\n{{x}}", SMALL, "rounds away"),
        ("{{x:,.2f}}", FORCE, "Drop the comma"),
    ],
)
def test_a_doubtful_format_is_warned_of(text, x, message):
    with pytest.warns(rt.ReliabilityWarning, match=message):
        rt.Problem({"x": x}, solver(text))


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("{{x:.2f}}", stats.norm(10, 0.5)),
        ("{{x:.3f}}", stats.uniform()),
        ("{{x:.0f}}", FORCE),
        ("{{x:12.5e}}", stats.lognorm(2)),
        ("{{x:d}}", stats.uniform(0.5, 6)),
        ("** Case {{x:.2f}}\r\n{{x}}", SMALL),
        ("{{x:.0f}}", 5),
        ("{{x:.4f}}", np.pi),
        ("{{x:.1f}}", 0),
    ],
)
def test_a_format_that_serves_is_taken_in_silence(text, x):
    problem = rt.Problem({"x": x, "y": stats.norm()}, solver("{{y}}\n" + text))
    samples = problem.inputs.sample(1, rng=0)
    assert problem.evaluate(**samples) == pytest.approx(samples["x"], rel=0.5 if ":d" in text else 1e-3)


def test_a_comment_does_not_round_what_read_gets():
    problem = rt.Problem({"x": SMALL}, solver("# x is {{x:.2f}}", lambda folder, x: x))
    assert problem.evaluate(x=1.25e-5) == 1.25e-5


def test_a_value_beyond_the_expected_range_fails_its_call_and_is_not_written():
    with pytest.raises(rt.EvaluationError, match=r"x=1.*1000000 does not fit in 6 characters"):
        rt.Problem({"x": FORCE}, solver("{{x:6.0f}}")).evaluate(x=1e6)
    assert calls() == 0


@pytest.mark.parametrize(("values", "message"), [([1.2e-5], "1.2e-05 as 0.00"), (5 + np.arange(20) / 1e4, "20 differ")])
def test_a_program_that_is_called_by_hand_warns_of_lost_scatter(values, message):
    program = solver("{{x:.2f}}")
    with pytest.warns(rt.ReliabilityWarning, match=message):
        [program(x=x) for x in values]


@pytest.mark.parametrize(
    ("text", "x"),
    [("{{x:8.2f}}", stats.norm(1e5, 8e3)), ("{{x}}", SMALL), ("{{x[0]}} {{x[1]:.3f}}", rt.iid(stats.norm(), 2))],
)
def test_the_log_holds_what_was_written_and_replays_it(text, x):
    problem = rt.Problem({"x": x}, solver(text), log="log")
    drawn = problem.inputs.sample(8, rng=0)
    values = problem.evaluate(**drawn).tolist()
    stored = rt.read_log("log")
    assert stored.samples["x"].reshape(8, -1)[:, -1].tolist() == stored.values.tolist() == values
    assert values != drawn["x"].reshape(8, -1)[:, -1].tolist()
    assert problem.evaluate(**drawn).tolist() == problem.evaluate(**stored.samples).tolist() == values
    assert calls() == 8


def test_values_that_are_written_alike_are_one_call():
    problem = rt.Problem({"x": stats.uniform(0.5, 6)}, solver("{{x:d}}"), log="log")
    assert (problem.evaluate(x=[1.9, 2.2, 3]).tolist(), calls()) == ([2, 2, 3], 2)


def test_read_and_every_mode_get_the_number_that_was_written():
    modes = rt.series(a=solver("{{x:.3f}}"), b=solver("{{x:.5f}}"), c=solver("{{x}}", lambda _, x: x), d=lambda x: x)
    rt.Problem({"x": stats.norm()}, modes, log="log").evaluate(x=0.1234567)
    stored = rt.read_log("log")
    assert np.concatenate([stored.samples["x"], *stored.values.values()]).tolist() == [0.123] * 5


def test_rounding_never_leaves_the_range_of_an_input():
    problem = rt.Problem({"x": rt.uniform(0.1234, 9.8766)}, solver("{{x:.3f}}"))
    assert problem.evaluate(x=[0.12341, 9.87659]).tolist() == [0.124, 9.876]
