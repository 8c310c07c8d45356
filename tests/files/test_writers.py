"""Files as other programs write them, with samples in written/."""

from pathlib import Path

import highspy
import numpy as np
import pytest
from files.samples import INF, LP, edited

import adacone
from adacone import ReadError

WRITTEN = Path(__file__).with_name("written")
REFERENCES = {
    "name_with_hyphen.lp": (28, r"'leg_A-B'\) are read whole, as Gurobi"),
    "name_with_colon.lp": (76, r"'out_07:30'\) are read whole, as PuLP"),
    "ortools_upper_only.lp": (-8, r"'net'\) have only an upper bound"),
    "ortools_unused_column.mps": (76, r"'spare'\) are only in BOUNDS"),
    "glpk_constant_sign.mps": (100, "constant is 100, as GLPK"),
    "glpk_constant_comment.lp": (326, "includes the constant 250"),
    "pulp_sense_comment.mps": (76, "maximising, as PuLP"),
    "highs_column_only_in_quadobj.mps": (-4 / 15, r"'y'\) are only in BOUNDS or the quadratic terms"),
    "picos_unused_variable.dat-s": (2, "stop at matrix 2 of 3, as PICOS"),
}


def written(name):
    return (WRITTEN / name).read_text()


def unmarked(name):
    return "".join(line for line in written(name).splitlines(keepends=True) if line[0] not in "*\\")


@pytest.mark.parametrize("name", REFERENCES)
def test_a_file_is_read_as_its_writer_meant_it(name):
    objective, warning = REFERENCES[name]
    with pytest.warns(UserWarning, match=warning):
        result = adacone.solve(adacone.read(WRITTEN / name))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-7)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", REFERENCES)
def test_the_mark_survives_an_editor(parse, name):
    saved = ("\n" + written(name)).replace(" ", "\t").replace("\n", " \r\n").encode("utf-16")
    assert parse(saved, name) == parse(written(name), name)


@pytest.mark.filterwarnings("error")
def test_without_the_mark_the_format_decides(parse):
    assert parse(unmarked("name_with_hyphen.lp"), "m.lp")["column_names"] == ("leg_A", "B", "C")
    assert parse(unmarked("ortools_upper_only.lp"), "m.lp")["lower"] == [0, 0]
    assert parse(unmarked("glpk_constant_sign.mps"), "m.mps")["offset"] == -100
    assert parse(written("glpk_constant_comment.lp").partition("\n")[2], "m.lp")["offset"] == 0
    with pytest.raises(ReadError, match="unknown column 'spare'"):
        parse(unmarked("ortools_unused_column.mps"), "m.mps")


@pytest.mark.parametrize(
    ("file", "old", "name"),
    [
        *[("name_with_hyphen.lp", "leg_A-B", name) for name in ("2nd", "[k]", "x[1", "-a", "a<=b", "a\\b")],
        *[("name_with_colon.lp", "out_07:30", name) for name in ("2nd", "1_2", "a*b", "a^2", "a<b", "7:30")],
        ("ortools_upper_only.lp", "net", "a^2"),
    ],
)
def test_odd_names_are_read_whole(parse, file, old, name):
    with pytest.warns(UserWarning, match="other readers"):
        before, stated = (parse(written(file).replace(old, new), file) for new in (old, name))
    assert stated == before | {"column_names": (name, before["column_names"][1])}


def test_odd_labels_are_read_whole(parse):
    text = written("name_with_colon.lp").replace("out_0", "t").replace(":30", "").replace(":00", "")
    assert parse(edited(text, "saw:", "7:30<=a:"), "m.lp")["row_names"] == ("7:30<=a",)


@pytest.mark.parametrize(
    "edits", [("5 leg_A-B", "5 12"), ("send: leg_A-B", "send: 12"), ("+ leg_A-C", "+ 12")]
)
def test_a_name_that_is_a_number_is_refused(parse, edits):
    with pytest.raises(ReadError, match="the name '12' cannot be told from a number"):
        parse(edited(written("name_with_hyphen.lp"), *edits), "m.lp")


@pytest.mark.parametrize("row", ["c: x + 2y <= 4", "c: x+2y<=4", " c: x + 2 y <= 4"])
def test_a_person_may_open_a_file_as_pulp_does(parse, row):
    stated = parse(f"\\* mine *\\\nMaximize\nobj: 3x + y\nSubject To\n{row}\nEnd\n", "m.lp")
    assert (stated["c"], stated["A"]) == ([3, 1], [[1, 2]])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("out_07:30", "colon"),
        ("07:30", "colon"),
        ("2nd", "leading digit"),
        ("2024_a", "leading digit"),
        ("[k]", "bracket"),
        ("y]", "bracket"),
        ("y[New York]", "bracket"),
    ],
)
@pytest.mark.parametrize("place", ["2 y", "y free"])
def test_without_a_mark_the_refusal_quotes_the_whole_name(parse, name, cause, place):
    with pytest.raises(ReadError) as refusal:
        parse(edited(LP, place, place.replace("y", name)), "m.lp")
    assert f"if {name!r} is a name, its {cause} is the cause" in str(refusal.value)


@pytest.mark.filterwarnings("ignore:.*as PuLP means by the comment")
def test_a_negative_upper_bound_keeps_the_writers_lower_bound(parse):
    with pytest.warns(UserWarning, match="by which PuLP means 0"):
        stated = parse(edited(written("pulp_sense_comment.mps"), " 1.2", "-1.2"), "m.mps")
    assert (stated["lower"], stated["upper"]) == ([0, 0], [-12, INF])


def test_pulp_may_put_the_sense_before_the_name(parse):
    assert parse("OBJSENSE\n MAX\n" + unmarked("pulp_sense_comment.mps"), "model")["maximize"]


def test_dense_sdpa_is_solved():
    assert adacone.solve(adacone.read(WRITTEN / "sdpa_dense.dat")).objective == pytest.approx(2.5, rel=1e-7)


@pytest.mark.parametrize("edits", [("generated by picos", ""), ("1.0, 0.0}", "1.0, 3.0}")])
def test_only_picos_leaves_out_matrices_and_only_those_without_a_cost(parse, edits):
    with pytest.raises(ReadError, match="stop at matrix 2 of 3: the file looks truncated"):
        parse(edited(written("picos_unused_variable.dat-s"), *edits), "m.dat-s")


@pytest.mark.filterwarnings("ignore:.*only in BOUNDS")
@pytest.mark.parametrize("seed", range(5))
def test_highs_may_leave_columns_out_of_columns(parse, tmp_path, seed):
    rng, n = np.random.default_rng(seed), 12
    c, diagonal = rng.choice([0.0, 2.0], (2, n))
    c[0] = diagonal[-1] = 1
    lower, upper = rng.choice([(0, INF), (-INF, INF), (-1, 4), (3, 3)], n).T
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(n, lower, upper)
    highs.changeColsCost(n, np.arange(n), c)
    squared = np.flatnonzero(diagonal)
    highs.passHessian(n, squared.size, 1, np.searchsorted(squared, np.arange(n)), squared, diagonal[squared])
    highs.writeModel(str(tmp_path / "m.mps"))

    stated = parse((tmp_path / "m.mps").read_text(), "m.mps")
    order = [stated["column_names"].index(f"c{j}") for j in range(n)]
    found = np.array([stated["c"], np.diag(stated["P"]), stated["lower"], stated["upper"]])
    np.testing.assert_array_equal(found[:, order], [c, diagonal, lower, upper])


def test_a_column_only_in_bounds_needs_the_set_names_of_highs(parse):
    text = edited(written("highs_column_only_in_quadobj.mps"), "QUADOBJ", "BOUNDS\n UP BOUND w 4\nQUADOBJ")
    with pytest.warns(UserWarning, match=r"2 of the columns \(first: 'w'\)"):
        stated = parse(text, "m.mps")
    assert (stated["column_names"], stated["upper"]) == (("x", "w", "y"), [INF, 4, INF])
    for edits in (("BOUND w", "bnd w"), ("RHS\n", "RHS\n rhs OBJ 1\n")):
        with pytest.raises(ReadError, match="unknown column 'w'"):
            parse(edited(text, *edits), "m.mps")


def test_a_leading_digit_in_a_whole_name_is_warned_of(parse):
    text = "\\ LP format - for model browsing\nMinimize\n 2nd + y\nSubject To\n c: 2nd + y >= 1\nEnd\n"
    with pytest.warns(UserWarning, match="'2nd'.* are read whole"):
        assert parse(text, "m.lp")["column_names"] == ("2nd", "y")
