"""Damaged files give a problem or a ReadError, and files that HiGHS writes are read back."""

import re

import highspy
import numpy as np
import pytest
from files.samples import EVERY_SAMPLE, INF, SAMPLES
from hypothesis import example, given, settings
from hypothesis import strategies as st

from adacone import ReadError
from adacone._files.lp import plain, words
from adacone._files.mps import lines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WORDS = [
    *sorted({word for text in EVERY_SAMPLE.values() for word in text.split()}),
    *("RANGES", "OBJNAME", "'MARKER'", "'INTORG'", "MI", "BV", "FX", "LO", "INT", "Q", "QR", "bin", "gen"),
    *("QMATRIX", "QSECTION", "SVECPSD", "GMEANABS", "@1:POW"),
    *(
        "inf",
        "-inf",
        "nan",
        "1e308",
        "-1e30",
        "1e-320",
        "-0",
        "9" * 20,
        "$",
        "*",
        "#",
        "\\",
        ":",
        "[",
        "\n",
        "",
    ),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 3), st.sampled_from(WORDS) | st.text(max_size=3)),
    min_size=1,
    max_size=4,
)
EVERY_PLAIN_FORM = """\
min
 obj: 2 x - y +.5e1
 z[1,2] - -3 größe + x + [ 90 x ^ 2 + y * x +80 y ^2 - 2 x
 * z[1,2] + 70 z[1,2] * z[1,2] + x ^ 2 ] / 2 - x + y + 4
st
 a: +1 x -2 y +3 x +4 z[1,2] +5 y <= +4
 x + 2 y - bin
 - größe => -1e30
b:
- 1 y
= 3
 empty: = +0
 3 y > -2
bounds
 x free
 -inf <= y <= 5
 1 <= z[1,2]
 x <= 1e25
 größe = 2
 y >= -1
 0 <= bin <= +Inf
gen
 x y
 z[1,2]
binary
 y x
end
"""


def damaged(text, edits):
    pieces = re.split(r"(\s+)", text)
    for place, removed, word in edits:
        start = place % len(pieces)
        pieces[start : start + removed] = [word]
    return "".join(pieces)


def outcome(parse, text, kind):
    try:
        return parse(text, f"m.{kind}", relax_integers=True)
    except ReadError as error:
        return str(error)


@pytest.mark.parametrize("kind", EVERY_SAMPLE)
@settings(max_examples=100)
@given(edits=EDITS)
def test_damage_is_refused_or_leaves_a_sound_problem(parse, kind, edits):
    stated = outcome(parse, damaged(EVERY_SAMPLE[kind], edits), kind)
    if isinstance(stated, str):
        assert "\n" not in stated
    else:
        assert np.isfinite(stated["A"]).all()
        assert np.isfinite(stated.get("P", 0)).all()
        assert np.isfinite([*stated["c"], stated["offset"]]).all()


@settings(max_examples=100)
@given(edits=st.just([]) | EDITS, size=st.integers(1, 200))
def test_mps_reads_alike_in_pieces_of_any_size(parse, edits, size):
    text = damaged(SAMPLES["mps"], edits)
    whole = outcome(parse, text, "mps")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_PIECE", size)
        assert outcome(parse, text, "mps") == whole


@settings(max_examples=300)
@given(
    edits=st.just([]) | EDITS,
    mark=st.sampled_from(["", "\\ LP format - for model browsing\n"]),
    size=st.sampled_from([1, 40, 10**6]),
)
@example(edits=[], mark="", size=10**6)
def test_plain_lp_statements_read_as_the_grammar_reads_them(parse, edits, mark, size):
    text = mark + damaged(EVERY_PLAIN_FORM, edits)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(words, "_STRETCH", size)
        fast = outcome(parse, text, "lp")
        patch.setattr(plain.Plain, "read", lambda self, part, offset, sign: offset)
        assert outcome(parse, text, "lp") == fast
    assert edits or isinstance(fast, dict)


@pytest.mark.parametrize("kind", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(10))
def test_what_highs_writes_is_read_back(parse, tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 30, size=2)
    A = rng.integers(-40, 40, (m, n)) / 8 * (rng.random((m, n)) < 0.4)
    c = rng.choice([-2.5, 1, 1e-3], n)
    sides = [(-INF, -1.5), (2, INF), (0, INF), (3, 3)]
    rows = rng.choice(sides + [(-1, 4)] * (kind == "mps"), m)  # HiGHS writes a ranged row to LP as two
    columns = rng.choice([*sides, (-INF, INF), (-1, 4), (0, 2)], n)

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(n, *columns.T)
    highs.changeColsCost(n, np.arange(n), c)
    for row, (lower, upper) in zip(A, rows, strict=True):
        highs.addRow(lower, upper, n, np.arange(n), row)
    highs.changeObjectiveOffset(-7.0)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel(str(tmp_path / f"m.{kind}"))

    stated = parse((tmp_path / f"m.{kind}").read_bytes(), f"m.{kind}")
    assert (stated["A"], stated["c"]) == (A.tolist(), c.tolist())
    assert [stated["row_lower"], stated["row_upper"]] == rows.T.tolist()
    assert [stated["lower"], stated["upper"]] == columns.T.tolist()
    assert (stated["offset"], stated["maximize"]) == (-7, True)
