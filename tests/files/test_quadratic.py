"""Quadratic objectives in MPS and LP files."""

import highspy
import numpy as np
import pytest
from files.samples import BRACKET, MPS, QPS, QUADOBJ, QUADRATIC_LP, P, edited

from adacone import ReadError

pytestmark = pytest.mark.filterwarnings("error")

XY = "    x         y                    1\n"
MPS_FORMS = {
    "QUADOBJ": (),
    "the other triangle": (XY, " y x 1\n"),
    "two pairs on a line": ("-2\n" + XY, "-2 y 1\n"),
    "QMATRIX": ("QUADOBJ", "QMATRIX", XY, XY + " y x 1\n"),
    "QSECTION": ("QUADOBJ", "QSECTION profit"),
    "before the bounds": (QUADOBJ, "", "BOUNDS", QUADOBJ + "BOUNDS"),
    "comments": (XY, "* a\n x y 1 $ b\n"),
}
LP_FORMS = {
    "as it is": (),
    "no spaces": (BRACKET, BRACKET.replace(" ", "")),
    "one token a line": (BRACKET, BRACKET.replace(" ", "\n")),
    "as Gurobi writes it": ("A sample", "LP format - for model browsing", *("^ 2", "^2") * 3),
    "subtracted": (f"+ {BRACKET}", "- [ 2 x * x - x * y - y * x + 4 * y^2 + z^2 ]/2"),
    "two brackets": (f"+ {BRACKET}", "+ [ - 2 x^2 + 2 x * y ] / 2 + [ - 4 y^2 - z^2 ] / 2.0"),
    "first": (f"+ {BRACKET}", "", "profit:", f"profit: {BRACKET} +"),
}


@pytest.mark.parametrize("edits", MPS_FORMS.values(), ids=MPS_FORMS)
def test_mps_forms(parse, edits):
    assert parse(edited(QPS, *edits), "m.qps") == parse(MPS, "m.mps") | {"P": P}


@pytest.mark.parametrize("edits", LP_FORMS.values(), ids=LP_FORMS)
def test_lp_forms(parse, edits):
    assert parse(edited(QUADRATIC_LP, *edits), "m.lp") == parse(MPS, "m.mps") | {"P": P}


def test_the_fixed_form_has_spaces_in_names(parse):
    text = QPS.replace(" x  ", " x 1").replace("profit ", "pro fit").replace("profit\n", "pro fit\n")
    assert parse(edited(text, "QUADOBJ", "QSECTION      pro fit"), "m.qps")["P"] == P


def test_terms_of_zero_leave_the_objective_linear(parse):
    assert "P" not in parse(edited(QPS, QUADOBJ, "QUADOBJ\n x y 0\n"), "m.qps")
    assert "P" not in parse(edited(QUADRATIC_LP, BRACKET, "[ 0 x^2 ] / 2"), "m.lp")


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ((XY, XY + " y x 1\n"), "line 25: duplicate quadratic entry .* line 24.*take one triangle"),
        (("QUADOBJ", "QMATRIX"), "line 24: .*'x' and 'y' is 1, but its mirror image is 0"),
        (("QUADOBJ", "QMATRIX", XY, XY + " y x 2\n"), "line 25: .* is 1, but its mirror image is 2"),
        ((XY, " x w 1\n"), "line 24: unknown column 'w'"),
        ((XY, " w x 1\n"), "line 24: unknown column 'w'"),
        ((XY, " x y\n"), "line 24: .* 2 fields"),
        ((XY, " x y inf\n"), "line 24: .* is infinite"),
        (("QUADOBJ", "QCMATRIX"), "line 22: QCMATRIX must name a constraint"),
        (("QUADOBJ", "QSECTION loss"), "line 22: unknown row 'loss'"),
    ],
)
def test_mps_refusals(parse, edits, message):
    with pytest.raises(ReadError, match=message):
        parse(edited(QPS, *edits), "m.qps")


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ((" / 2", ""), r"line 3: .*must end in \] / 2"),
        ((" / 2", " / 4"), r"line 3: .*must end in \] / 2"),
        (("x ^ 2", "x ^ 3"), "line 3: the only power"),
        (("x ^ 2", "x"), r"line 3: expected \^ 2"),
        ((" ] / 2", ""), r"line 4: expected \+, - or \]"),
        ((BRACKET, "[k]"), r"line 3: .*if '\[k\]' is a name"),
    ],
)
def test_lp_refusals(parse, edits, message):
    with pytest.raises(ReadError, match=message):
        parse(edited(QUADRATIC_LP, *edits), "m.lp")


@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_what_highs_writes_is_read_back(parse, tmp_path, kind):
    n = 12
    factor = np.random.default_rng(0).integers(-2, 3, (5, n)) / 2
    hessian = factor.T @ factor
    columns, rows = np.triu_indices(n)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(n, np.zeros(n), np.ones(n))
    highs.changeColsCost(n, np.arange(n), np.ones(n))
    highs.passHessian(n, rows.size, 1, np.searchsorted(columns, range(n + 1)), rows, hessian[rows, columns])
    highs.writeModel(str(tmp_path / f"m.{kind}"))
    assert parse((tmp_path / f"m.{kind}").read_bytes(), f"m.{kind}")["P"] == hessian.tolist()
