from math import sqrt

import pytest
from files.samples import DENSE_SDPA, INF, SDPA, edited

from adacone import PsdCone, ReadError

pytestmark = pytest.mark.filterwarnings("error")


def test_blocks_become_rows_in_the_files_order(parse):
    assert parse(SDPA, "m.dat-s") == {
        "A": [[1, 0], [0, 0], [0, 1], [1, 0], [-1, 0]],
        "c": [1, 2],
        "row_lower": [1, -3 * sqrt(2), 0, 2, -9],
        "row_upper": [INF] * 5,
        "lower": [-INF] * 2,
        "upper": [INF] * 2,
        "cones": (),
        "row_cones": (PsdCone(0, 2),),
        "maximize": False,
        "offset": 0,
        "row_names": None,
        "column_names": None,
    }


def test_a_block_is_its_lower_triangle_by_columns(parse):
    entries = "".join(f"1 2 {i} {j} {10 * i + j}\n" for j in (1, 2, 3) for i in range(1, j + 1))
    stated = parse(f"1\n2\n1 3\n1\n{entries}", "m.dat-s")
    assert stated["row_cones"] == (PsdCone(1, 3),)
    assert stated["A"] == [[0], [11], [12 * sqrt(2)], [13 * sqrt(2)], [22], [23 * sqrt(2)], [33]]


FORMS = {
    "remarks": ("2\n2\n2 -2", "* more\n 2 = mDIM\n 2=nBLOCK\n (2, -2) = bLOCKsTRUCT"),
    "braces": ("2 -2\n1.0 2.0", "{2,-2}\n{+1.0,+2.0}"),
    "costs on several lines": ("1.0 2.0", "1.0\n.2D1"),
    "lower triangle": ("0 1 1 2", "0 1 2 1"),
    "commas and comments": ("0 1 1 2 -3", "* a\n0, 1, 1, 2, -3 * b"),
    "any order": ("0 1 1 1 1\n", "", "2 1 2 2 1\n", "2 1 2 2 1\n0 1 1 1 1\n"),
}


@pytest.mark.parametrize("name", ["m.dat-s", "model"])
@pytest.mark.parametrize("edits", FORMS.values(), ids=FORMS)
def test_forms(parse, edits, name):
    assert parse(edited(SDPA, *edits), name) == parse(SDPA, "m.dat-s")


def test_integers_are_refused_unless_relaxed(parse):
    text = SDPA + "*INTEGER\n*2\n"
    with pytest.raises(ReadError, match=r"1 integer variable \(first: variable 2\)"):
        parse(text, "m.dat-s")
    assert parse(text, "m.dat-s", relax_integers=True) == parse(SDPA, "m.dat-s")


LAST = "2 1 2 2 1\n"
REFUSALS = [
    (("2\n2\n", "0\n2\n"), "line 2: the model has no variables"),
    (("2\n2\n", "2\n-2\n"), "line 3: expected a whole number"),
    (("2\n2\n", "9000000000000\n2\n"), "line 13: the file ends where the 9000000000000 costs"),
    (("2 -2", "2 0"), "line 4: a block cannot have size 0"),
    (("2 -2", "2 -2 3"), "line 4: expected the 2 sizes of the blocks, but there are more"),
    (("2 -2", "100000 -2"), "line 4: .*order up to 100,000.*past the size limit.*37.3 GiB"),
    (("1.0 2.0", "1,5 2,5"), "line 5: expected the 2 costs, but there are more"),
    (("1.0 2.0", "1.0"), "line 6: expected the 2 costs"),
    (("1.0 2.0", "1.0 nan"), "line 5: 'nan' is not a number"),
    ((LAST, "2 1 2 2 1,5\n"), "line 13: expected SDPA entry 8 of 8"),
    ((LAST, "2 1 2 2 inf\n"), "line 13: .* is infinite"),
    ((LAST, "2 1 1 2 1.7e308\n"), "line 13: .* is too large"),
    ((LAST, "3 1 2 2 1\n"), "line 13: SDPA names matrix 3, which is out of range"),
    ((LAST, "2 0 2 2 1\n"), "line 13: SDPA names block 0, .* declares 2, counted from 1"),
    ((LAST, "2 1 2 3 1\n"), "line 13: SDPA names matrix column 3"),
    ((LAST, "2 2 1 2 1\n"), "line 13: block 2 is diagonal"),
    ((LAST, LAST + "0 1 2 1 -3\n"), "line 14: duplicate SDPA entry: line 7 .* mirror image"),
    ((LAST, ""), "the entries stop at matrix 1 of 2: the file looks truncated"),
    ((LAST, LAST + "*RANK1\n*1\n"), "rank constraints"),
]


@pytest.mark.parametrize(("edits", "message"), REFUSALS)
def test_refusals_name_the_cause_and_the_line(parse, edits, message):
    with pytest.raises(ReadError, match=message):
        parse(edited(SDPA, *edits), "m.dat-s")


@pytest.mark.parametrize("name", ["m.dat", "M.DAT", "m.dat-s", "model"])
@pytest.mark.parametrize("between", [", ", "\n"])
def test_the_dense_form_is_told_by_its_content(parse, name, between):
    assert parse(DENSE_SDPA.replace(", ", between), name) == parse(SDPA, name) == parse(SDPA, "m.dat-s")


def test_the_name_decides_where_both_forms_fit(parse):
    text = "1\n1\n-5\n1\n0 1 1 1 7\n1 1 2 2 3\n"
    assert parse(text, "m.dat")["row_lower"] == [0, 1, 1, 1, 7]
    assert parse(text, "m.dat-s")["row_lower"] == [7, 0, 0, 0, 0]


def test_a_dense_file_may_end_with_an_empty_matrix(parse):
    assert parse("2\n1\n1\n1 0\n3\n1\n0\n", "m.dat")["A"] == [[1, 0]]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (("{0, 1} } {0, 0} }", ""), "line 9: .* need 18 numbers, but there are 14: the file looks truncated"),
        (("{1, -1}", "{1, -1,5}"), "line 9: .* need 18 numbers, but there are 19$"),
        (("{-3, 0}", "{0, 0}"), r"line 6: block 1 of matrix 0 is not symmetric: entry \(1, 2\) is -3"),
        (("{1, -3}", "{1, 0}"), r"line 7: block 1 of matrix 0 is not symmetric: entry \(2, 1\) is -3"),
        (("{1, -1}", "{1, x}"), "line 8: 'x' is not a number"),
    ],
)
def test_refusals_of_the_dense_form(parse, edits, message):
    with pytest.raises(ReadError, match=message):
        parse(edited(DENSE_SDPA, *edits), "m.dat")
