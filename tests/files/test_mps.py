import pytest
from files.samples import INF, MPS, edited

from adacone import ReadError

pytestmark = pytest.mark.filterwarnings("error")

STATED = {
    "A": [[1, 1, 0], [1, 0, -1], [0, 1, 2]],
    "c": [3, 2, -1],
    "row_lower": [-INF, -2, 3],
    "row_upper": [4, INF, 3],
    "lower": [0, -INF, 0],
    "upper": [3, INF, INF],
    "cones": (),
    "row_cones": (),
    "maximize": True,
    "offset": 1.5,
    "row_names": ("cap", "link", "mix"),
    "column_names": ("x", "y", "z"),
}
X_LINK = "    x         link                 1\n"
Z_MIX = "    z         mix                  2\n"
FREE_Y = " FR bnd       y\n"
MARKED_Z = ("    z ", " m 'MARKER' 'INTORG'\n    z ", "RHS\n", " m 'MARKER' 'INTEND'\nRHS\n")


def bounds(*records):
    return "ENDATA", "".join(f" {record}\n" for record in records) + "ENDATA"


def ranges(record):
    return "BOUNDS", f"RANGES\n {record}\nBOUNDS"


FORMS = {
    "as it is": ((), {}),
    "sense on one line": (("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"), {}),
    "sense last": (("OBJSENSE\n    MAX\n", "", "ENDATA", "OBJSENSE\n MAX\nENDATA"), {}),
    "no sense": (("OBJSENSE\n    MAX\n", ""), {"maximize": False}),
    "no name": (("NAME          SAMPLE\n", ""), {}),
    "lower-case keywords": (("ROWS", "rows", " L ", " l ", " UP", " up", "ENDATA", "endata"), {}),
    "column reappears": ((X_LINK, "", Z_MIX, Z_MIX + X_LINK), {}),
    "comments": (
        (" L  cap", "* a\n * b\n L cap $c d", X_LINK, " x link 1 *e f\n", FREE_Y, " FR bnd y $ g\n"),
        {},
    ),
    "comment lines": (("NAME", "# 1 model\nNAME", X_LINK, X_LINK + "$ 2 more\n  *follow\n"), {}),
    "Fortran exponent": (("-1.5", "-.15D1"), {}),
    "no set names": (("rhs ", "", "rhs ", "", "bnd ", "", "bnd ", ""), {}),
    "unindented data": ((X_LINK, "x link 1\n", "    rhs       cap", "RHS cap", "    rhs ", "RHS "), {}),
    "spare N row": (
        (" L ", " N  other\n L ", Z_MIX, " z mix 2 other 7\n", "BOUNDS", " rhs other 9\nBOUNDS"),
        {},
    ),
    "named objective": (("ROWS\n", "OBJNAME\n profit\nROWS\n N  other\n"), {}),
    "lazy rows": ((" E  mix", "LAZYCONS\n E  mix"), {}),
    "empty quadratic section": (("ENDATA", "QUADOBJ\nENDATA"), {}),
    "tiny entry": ((Z_MIX, " z mix 2e-15\n"), {"A": [[1, 1, 0], [1, 0, -1], [0, 1, 2e-15]]}),
    "small entry": ((Z_MIX, " z mix 2e-11\n"), {"A": [[1, 1, 0], [1, 0, -1], [0, 1, 2e-11]]}),
    "huge entry": ((Z_MIX, " z mix 2e25\n"), {"A": [[1, 1, 0], [1, 0, -1], [0, 1, 2e25]]}),
    "huge cost": (("profit               3", "profit 3e21"), {"c": [3e21, 2, -1]}),
    "1e30 is infinite": (bounds("UP bnd z 1e30", "LO bnd z -Inf"), {"lower": [0, -INF, -INF]}),
    "infinite right-hand side": (("cap                  4", "cap 1e30"), {"row_upper": [INF, INF, 3]}),
    "fixed bound": (bounds("FX bnd z 2"), {"lower": [0, -INF, 2], "upper": [3, INF, 2]}),
    "MI keeps the upper": (bounds("MI bnd x"), {"lower": [-INF, -INF, 0]}),
    "negative upper": (bounds("UP bnd z -1", "MI bnd z"), {"lower": [0, -INF, -INF], "upper": [3, INF, -1]}),
    "crossed bounds": (bounds("LO bnd x 5"), {"lower": [5, -INF, 0]}),
    "same bound twice": (bounds("UP bnd x 3"), {}),
    "range on L": (ranges("r cap -3"), {"row_lower": [1, -2, 3]}),
    "range on G": (ranges("r link -3"), {"row_upper": [4, 1, 3]}),
    "range up on E": (ranges("r mix 2"), {"row_upper": [4, INF, 5]}),
    "range down on E": (ranges("r mix -2"), {"row_lower": [-INF, -2, 1]}),
    "infinite range": (ranges("r mix -1e30"), {"row_lower": [-INF, -2, -INF]}),
}


@pytest.mark.parametrize(("edits", "changes"), FORMS.values(), ids=FORMS)
def test_forms(parse, edits, changes):
    assert parse(edited(MPS, *edits), "m.mps") == STATED | changes


@pytest.mark.parametrize("name", ["RHS", "OBJSENSE", "ENDATA", "MARKER", "$z", "*", "12", "z" * 300])
def test_awkward_column_names(parse, name):
    assert parse(MPS.replace(" z ", f" {name} "), "m.mps") == STATED | {"column_names": ("x", "y", name)}


def test_fixed_form_has_spaces_in_names_blank_fields_and_card_numbers(parse):
    text = edited(MPS, X_LINK, X_LINK.replace("x", " ").rstrip().ljust(72) + "00000011\n")
    text = text.replace("link", "l nk").replace(" y  ", " y 1").replace("y\n", "y 1\n").replace("rhs", "   ")
    names = {"row_names": ("cap", "l nk", "mix"), "column_names": ("x", "y 1", "z")}
    assert parse(text, "m.mps") == STATED | names
    with pytest.raises(ReadError, match="line 15: unknown row 'mux'"):
        parse(edited(text, Z_MIX, Z_MIX.replace("mix", "mux")), "m.mps")


def test_a_column_with_only_a_tiny_entry_keeps_its_place(parse):
    stated = parse(edited(MPS, X_LINK, X_LINK + " w cap 1e-20\n"), "m.mps")
    assert stated["column_names"] == ("x", "w", "y", "z")
    assert stated["A"][0] == [1, 1e-20, 1, 0]


@pytest.mark.parametrize(
    ("edits", "changes"),
    [
        (MARKED_Z, {"upper": [3, INF, 1]}),
        (MARKED_Z + bounds("LO bnd z 2"), {"lower": [0, -INF, 2]}),
        (bounds("BV bnd z"), {"upper": [3, INF, 1]}),
        (bounds("LI bnd z 1", "UI bnd z 5"), {"lower": [0, -INF, 1], "upper": [3, INF, 5]}),
    ],
)
def test_integers_are_refused_unless_relaxed(parse, edits, changes):
    with pytest.raises(ReadError, match=r"1 integer variable \(first: 'z'\).*relax_integers"):
        parse(edited(MPS, *edits), "m.mps")
    assert parse(edited(MPS, *edits), "m.mps", relax_integers=True) == STATED | changes


@pytest.mark.parametrize(
    ("edits", "warning", "changes"),
    [
        (bounds("UP other z 7"), "all of them are applied", {"upper": [3, INF, 7]}),
        (bounds("UP other z 7", "UP other x 9"), "only the first, 'bnd'", {}),
        (("BOUNDS", " other cap 9\nBOUNDS"), "only the first, 'rhs'", {}),
        (ranges("r profit 1"), "range on the objective", {}),
        (("ENDATA\n", "ENDATA\nthanks\n"), "after ENDATA, from line 23", {}),
        (("NAME", "*SENSE:Maximize\nNAME", "OBJSENSE\n    MAX\n", ""), "maximising, as PuLP means", {}),
        (("NAME", "*SENSE:Maximize\nNAME", " MAX", " MIN"), "as OBJSENSE says", {"maximize": False}),
    ],
)
def test_what_may_not_be_meant_gives_a_warning(parse, edits, warning, changes):
    with pytest.warns(UserWarning, match=warning):
        assert parse(edited(MPS, *edits), "m.mps") == STATED | changes


REFUSALS = [
    ((Z_MIX, " z mux 2\n"), "line 15: unknown row 'mux'"),
    (("rhs       mix", "rhs       mux"), "line 18: unknown row 'mux'"),
    (ranges("r mux 1"), "line 20: unknown row 'mux'"),
    (bounds("UP bnd w 1"), "line 22: unknown column 'w'"),
    (
        (Z_MIX, Z_MIX + X_LINK),
        "line 16: duplicate entry for column 'x' in row 'link', first given on line 11",
    ),
    ((Z_MIX, " z mix 2 profit 5\n"), "line 15: duplicate entry for column 'z' in row 'profit'"),
    ((" E  mix", " E  cap"), "line 8: duplicate row name 'cap'"),
    (("BOUNDS", " rhs cap 5\nBOUNDS"), "line 19: duplicate right-hand side for 'cap'"),
    (bounds("UP bnd y 2"), "line 22: duplicate upper bound for 'y'"),
    (bounds("UP bnd z -1"), "line 22: 'z' has a negative upper bound and no lower bound"),
    (bounds("LO bnd z 1e30"), "line 22: 'z' cannot be at least"),
    (bounds("UP bnd z"), "line 22: the UP bound has no value"),
    (bounds("XX bnd z 1"), "line 22: unknown bound type 'XX'"),
    (("mix                  3", "mix inf"), "line 18: 'mix' cannot equal"),
    (("-1.5", "inf"), "line 18: the objective's constant is infinite"),
    (("cap                  4", "cap inf", *ranges("r cap 1")), "range and an infinite right-hand side"),
    *[
        ((Z_MIX, f" z mix {bad}\n"), "line 15: .* is not a number")
        for bad in ("2x", "nan", "1_0", "0x2", "２")
    ],
    ((Z_MIX, " z mix 2,5\n"), "line 15: .*decimal point"),
    ((Z_MIX, " z mix 1e999\n"), "line 15: .* is infinite"),
    ((Z_MIX, " z mix\n"), "line 15: .* 2 fields"),
    ((Z_MIX, " z mix 2 cap\n"), "line 15: .* 4 fields"),
    (("            -1.5", ""), "line 18: row 'profit' has no value"),
    ((" G  link", " Q  link"), "line 7: unknown row type 'Q'"),
    (("BOUNDS", "BONDS"), "line 19: unknown section 'BONDS'"),
    (("    MAX", "    UP"), "line 3: OBJSENSE must be MIN or MAX"),
    (("ENDATA", "OBJSENSE MIN\nENDATA"), "line 22: .*both MIN and MAX"),
    (("ROWS", "OBJNAME cap\nROWS"), "OBJNAME names 'cap'"),
    (("ENDATA\n", ""), "without ENDATA"),
    (("ENDATA\n", "ENDATA\n" + MPS), "line 23: a NAME section after ENDATA"),
    (("ENDATA", "QCMATRIX cap\n x x -2\nENDATA"), "quadratic constraint 'cap' is not convex"),
    (("ENDATA", "CSECTION k 0 QUAD\n x\nENDATA"), "line 22: cones in an MPS file"),
    (("ENDATA", "SOS\n S1 SOS s 1\nENDATA"), "line 23: SOS constraints"),
    ((Z_MIX, " s 'MARKER' 'SOSORG'\n"), "line 15: SOS constraints"),
    (("ENDATA", "INDICATORS\n IF cap z 1\nENDATA"), "line 23: indicator constraints"),
    (bounds("SC bnd z 4"), "line 22: semi-continuous"),
]


@pytest.mark.parametrize(("edits", "message"), REFUSALS)
def test_refusals_name_the_cause_and_the_line(parse, edits, message):
    with pytest.raises(ReadError, match=message):
        parse(edited(MPS, *edits), "m.mps", relax_integers=True)
