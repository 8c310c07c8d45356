import re

import pytest
from files.samples import INF, LP, MPS, edited

from adacone import ReadError

pytestmark = pytest.mark.filterwarnings("error")

CAP = "cap: x + y <= 4"
FORMS = {
    "as it is": ((), {}),
    "short keywords": (("Maximize\n", "max", "Subject To\n", "s.t.", "Bounds", "BOUND", "End", "end"), {}),
    "keywords with colons": (("Maximize", "Maximize:", "Subject To", "such  that:", "Bounds", "Bounds:"), {}),
    "minimise": (("Maximize", "MINIMISE"), {"maximize": False}),
    "no spaces": (("3 x + 2 y - z", "3x+2y-z", CAP, "cap:x+y=<4"), {}),
    "one token a line": ((CAP, "cap:\n+\n1\nx\n+\ny\n<\n+\n4"), {}),
    "comments": ((CAP, "\\* a *\\\n" + CAP + " \\ b >= 2"), {}),
    "repeated variable": ((CAP, "cap: 3 x + y - 2 x <= 4"), {}),
    "constant among the terms": ((CAP, "cap: x + 2 + y <= 6"), {}),
    "constant first": ((CAP, "cap: 4 >= x + y"), {}),
    "signs and stars": ((CAP, "cap: - - x + .1e1 * y <= 4."), {}),
    "two rows on a line": (("\n link", " link"), {}),
    "ranged": ((CAP, "cap: 0.1 <= x + y <= 4"), {"row_lower": [0.1, -2, 3]}),
    "ranged downwards": ((CAP, "cap: 5 >= x + y + 1 >= -inf"), {}),
    "free row": ((CAP, "cap: x + y <= 1e30"), {"row_upper": [INF, INF, 3]}),
    "no labels": (("profit:", "", "cap:", "", "link:", ""), {"row_names": ("R1", "R2", "mix")}),
    "labels that clash": (("cap:", "", "link:", "R1:", "mix:", "R1:"), {"row_names": ("R1#1", "R1", "R1#3")}),
    "odd labels": (("cap:", "2nd-stage:", "link:", "end:"), {"row_names": ("2nd-stage", "end", "mix")}),
    "lazy rows": ((" mix", "Lazy Constraints\n mix"), {}),
    "two-sided bounds": (("x <= 3", "3 >= x >= 0", "y free", "-infinity <= y <= +Inf"), {}),
    "a later bound overrides": (("x <= 3", "x free\n x <= 3"), {"lower": [-INF, -INF, 0]}),
    "fixed": (("x <= 3", "x = 3"), {"lower": [3, -INF, 0]}),
    "empty sections": (("End", "bin\ngen\nsemi\nsos\nEnd"), {}),
    "tiny entry": (("2 z", "2e-30 z"), {"A": [[1, 1, 0], [1, 0, -1], [0, 1, 2e-30]]}),
    "empty row": (
        (CAP, "cap: <= 4", "link:", ""),
        {"A": [[0, 0, 0], [1, 0, -1], [0, 1, 2]], "row_names": ("cap", "R2", "mix")},
    ),
}


@pytest.mark.parametrize(("edits", "changes"), FORMS.values(), ids=FORMS)
def test_forms(parse, edits, changes):
    assert parse(edited(LP, *edits), "m.lp") == parse(MPS, "m.mps") | changes


@pytest.mark.parametrize(
    "name",
    ["bin", "end", "st", "max", "free", "e1", "y[1,-2]", "y(a.b)#~", ".y", "größe", "y₁", "kg/2", "log(oak)"],
)
def test_awkward_variable_names(parse, name):
    text = LP.replace(" y ", f" {name} ").replace("mix:", "mix:\n")
    assert parse(text, "m.lp") == parse(MPS, "m.mps") | {"column_names": ("x", name, "z")}


def test_integers_are_refused_unless_relaxed(parse):
    text = edited(LP, "End", "General\n z\nBinary\n x y\nEnd")
    with pytest.raises(ReadError, match="3 integer variables"):
        parse(text, "m.lp")
    stated = parse(text, "m.lp", relax_integers=True)
    assert (stated["lower"], stated["upper"]) == ([0, 0, 0], [1, 1, INF])


@pytest.mark.parametrize(
    ("bound", "warning", "upper"),
    [("X <= 3", r"'X'\) are in neither", [INF, INF, INF, 3]), ("x <= -3", "still 0", [-3, INF, INF])],
)
def test_likely_slips_give_a_warning(parse, bound, warning, upper):
    with pytest.warns(UserWarning, match=warning):
        assert parse(edited(LP, "x <= 3", bound), "m.lp")["upper"] == upper


@pytest.mark.parametrize(
    ("terms", "name"),
    [("x² + y²", "x²"), ("2×x", "×x"), ("x·y", "x·y"), ("½x", "½x"), ("2 (x + y)", "(x")]
    + [(name, name) for name in ("x/2", "|x|", "sqrt(x)")],
)
def test_a_formula_that_is_read_as_a_name_gives_a_warning(parse, terms, name):
    with pytest.warns(UserWarning, match=re.escape(f"{name!r} is read as the name")):
        parse(edited(LP, CAP, f"cap: {terms} <= 4"), "m.lp")


REFUSALS = [
    ((CAP, "cap: x y <= 4"), "line 5: expected .* found 'y'"),
    ((CAP, "cap: x + y"), "line 6: expected .* found the label 'link'"),
    ((CAP, "cap: x + <= 4"), "line 5: expected a variable"),
    ((CAP, "cap: x <= y"), "line 5: expected a number"),
    ((CAP, "cap: x <= 4 - y"), "line 5: .*variables belong on one side"),
    ((CAP, "cap: x + y <= 4 000"), "line 5: expected the end of the constraint"),
    ((CAP, "cap: 1,5x + y <= 4"), "line 5: .*decimal point"),
    ((CAP, "cap: x−y <= 4"), "line 5: .*found '−'"),
    ((CAP, "cap: 1.2.3 x <= 4"), "line 5: .*found '.3'"),
    ((CAP, "cap: 1e999 x <= 4"), "line 5: .*infinite"),
    ((CAP, "cap: x + nan <= 4"), "line 5: expected a variable"),
    ((CAP, "cap: 1 <= x >= 4"), "line 5: the two relations"),
    ((CAP, "cap: x = inf"), "line 5: 'cap' cannot equal"),
    (("x <= 3", "1 <= x >= 3"), "line 9: the two relations"),
    (("x <= 3", "x <= -inf"), "line 9: 'x' cannot be at most"),
    (("Subject To\n", ""), "line 4: expected .*Subject To"),
    (("Subject To", "gen\nSubject To"), "line 5: the constraints must come before"),
    (("Maximize", "Optimize"), "line 2: expected Minimize or Maximize"),
    (("Bounds", "Minimize\n x\nBounds"), "line 8: a second objective"),
    (("Bounds", "Bonds"), "line 9: expected"),
    (("End\n", ""), "without End"),
    (("End\n", "End\n z <= 1\n"), "line 12: text follows End"),
    (("2 z", "2 bin", "End", "General\nbin\nx\nEnd"), "line 12: 'bin' could be a variable or a section"),
    (("+ 1.5", "+ x^2"), "line 3: quadratic terms outside"),
    ((CAP, "cap: x * y <= 4"), "line 5: quadratic terms"),
    ((CAP, "cap: z = 1 -> x <= 4"), "line 5: indicator constraints"),
    (("End", "Semi-Continuous\n x\nEnd"), "line 12: semi-continuous"),
    (("End", "SOS\n s: S1:: x:1 z:2\nEnd"), "line 12: SOS constraints"),
    (("End", "General Constraints\n g: x = ABS ( y )\nEnd"), "line 12: general constraints"),
    ((LP, "/* lp_solve */\nmax: 3x + 2y;\nc1: x + y <= 4;\n"), "lp_solve"),
    ((CAP, "max: x + y <= 4;"), "line 5: .*no mark at its end"),
    ((CAP, "maxhours: x <= 4 \\ a; b\n x y <= 1"), "line 6: expected .* found 'y'$"),
    ((CAP, "cap: [ x ** 2 ] <= 4"), r"line 5: expected .*a square as 3 x \^ 2"),
    ((CAP, "cap: x * 2 <= 4"), "line 5: expected .*comes before its variable"),
    ((CAP, "cap: x <= 10^3"), "line 5: expected the end of the constraint, .*one plain number"),
    ((CAP, "cap: x <= 1/2"), "line 5: expected the end of the constraint, .*one plain number"),
    ((CAP, "cap: x <= 3y"), r"line 5: .*one side\), found 'y'$"),
    ((CAP, "cap: x <- 3"), "line 5: expected .* found '<-'$"),
    ((CAP, "cap:: x <= 3"), "line 5: expected .* found '::'"),
    ((CAP, "cap: x <= 3, y <= 1"), "line 5: .*a line of its own"),
    ((CAP, "/* cap */ x <= 4"), "line 5: expected .*backslash"),
    (("Maximize", "* my model\nMaximize"), "line 2: expected Minimize .*backslash"),
    (("End", "Ends"), "line 11: the file ends with 'Ends'"),
    ((LP, "min\nst\nend\n"), "no variables"),
]


@pytest.mark.parametrize(("edits", "message"), REFUSALS)
def test_refusals_name_the_cause_and_the_line(parse, edits, message):
    with pytest.raises(ReadError, match=message):
        parse(edited(LP, *edits), "m.lp", relax_integers=True)
