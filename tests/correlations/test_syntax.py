import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.correlations.formulas.arithmetic import isolated, simplified, value_of
from fitting.correlations.formulas.notation import as_latex, as_python
from fitting.correlations.formulas.syntax import parse
from fitting.errors import InputError
from fitting.reporting.typesetting import tree_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3*4", 14),
        ("2^3^2", 512),
        ("-x^2", -9),
        ("2^-1*4", 2),
        ("x**2", 9),
        ("12/x/2", 2),
        ("10 − x − 2", 5),
        ("2×x·.5", 3),
        ("1.5e−1*x", 0.45),
        ("max(x, 4) + min(1, x) + abs(-x)", 8),
        ("ln(exp(x)) + log10(100) + sqrt(16)", 9),
        ("cos(pi)", -1),
        ("9^9^9^9", np.inf),
    ],
)
def test_arithmetic_is_as_on_paper_and_survives_being_written_as_python(text, expected):
    tree = parse(f"y = {text}").right
    with np.errstate(over="ignore"):
        assert value_of(tree, {"x": 3}) == pytest.approx(expected)
    if np.isfinite(expected):
        assert eval(as_python(tree), {"np": np, "x": 3.0}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("y = a Re^b", "Re^b", "To multiply, write *"),
        ("y = 2Re", "Re", "To multiply"),
        ("y = a*(Re + 1", "(Re + 1", "never closed"),
        ("y = a*Re) + 1", ") + 1", "never opened"),
        ("y = a * / Re", "/ Re", "is missing"),
        ("y = a*Re^", "", "is missing"),
        ("a * Re^b", "", "no ="),
        ("y = a = b", "= b", "one ="),
        ("y = 0,316*Re", ",316*Re", "decimal mark"),
        ("y = log(Re)", "log(Re)", "ln or log10"),
        ("y = e^x", "e^x", "exp("),
        ("y = [a]", "[a]", "round brackets"),
        ("y = Re²", "Re²", "with ^"),
        ("y = max(a)", ")", "two values"),
        ("y = 1e999", "1e999", "too large"),
        ("y = __import__('os').system('x')", "__import__('os').system('x')", "not a function"),
        ("y = Re.real", ".real", "no meaning"),
        ("y = a if Re else b", "if Re else b", "sign is missing"),
        ("y = " + "(" * 30 + "x" + ")" * 30, "(" * 9 + "x" + ")" * 30, "20 deep"),
    ],
)
def test_a_mistake_is_shown_at_its_place(text, at, says):
    with pytest.raises(InputError) as caught:
        parse(text)
    message, shown, pointer = str(caught.value).split("\n")
    assert says in message
    assert shown[pointer.index("^") :] == at


def test_the_longest_formula_can_be_worked_out_and_a_longer_one_is_refused():
    longest = "y=" + "+".join(["x"] * 249)
    assert value_of(parse(longest).right, {"x": 1}) == 249
    assert as_latex(parse(longest).right).count("+") == 248
    with pytest.raises(InputError, match="limit is 500"):
        parse(longest + "+x")


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"+-*/^(),.=_$\\{}'", "x", "Re", "2", "1e3", "ln", "max", "a_b", "α", " "]), max_size=12)
)
def test_any_text_is_refused_or_is_arithmetic_that_can_be_typeset(pieces):
    try:
        tree = parse("y = " + "".join(pieces)).right
    except InputError as error:
        assert "character" in str(error)
    else:
        with np.errstate(all="ignore"):
            assert np.shape(value_of(tree, {node.text: 2.0 for node in tree.names()})) == ()
        assert tree_of(as_latex(tree)).children


@pytest.mark.parametrize("side", ["1/sqrt(y)", "sqrt(8/y)", "y^-0.5", "3 - ln(y)", "log10(2*y) + 1", "-(y - 4)/2"])
def test_a_side_can_be_undone(side):
    equation = parse(f"{side} = r")
    assert value_of(isolated(equation, "y"), {"r": value_of(equation.left, {"y": 0.3})}) == pytest.approx(0.3)


def test_what_substitution_leaves_is_simplified():
    assert as_python(simplified(parse("y = Re * sqrt((1/(a + b))^2)").right)) == "Re / (a + b)"
