"""One small LP in each format, and ways to compare problems."""

import numpy as np
from scipy import sparse

INF = np.inf

# max 3x + 2y - z + 1.5,  x + y <= 4,  x - z >= -2,  y + 2z = 3,  0 <= x <= 3,  y free,  z >= 0
OPTIMUM = 11.5
MPS = """\
NAME          SAMPLE
OBJSENSE
    MAX
ROWS
 N  profit
 L  cap
 G  link
 E  mix
COLUMNS
    x         profit               3   cap                  1
    x         link                 1
    y         profit               2   cap                  1
    y         mix                  1
    z         profit              -1   link                -1
    z         mix                  2
RHS
    rhs       cap                  4   link                -2
    rhs       mix                  3   profit            -1.5
BOUNDS
 UP bnd       x                    3
 FR bnd       y
ENDATA
"""
LP = """\
\\ A sample
Maximize
 profit: 3 x + 2 y - z + 1.5
Subject To
 cap: x + y <= 4
 link: x - z >= -2
 mix: y + 2 z = 3
Bounds
 x <= 3
 y free
End
"""
CBF = """\
# A sample
VER
3

OBJSENSE
MAX

VAR
3 3
L+ 1
F 1
L+ 1

CON
4 4
L- 1
L+ 1
L= 1
L- 1

OBJACOORD
3
0 3
1 2
2 -1

OBJBCOORD
1.5

BCOORD
4
0 -4
1 2
2 -3
3 -3

ACOORD
7
0 0 1
0 1 1
1 0 1
1 2 -1
2 1 1
2 2 2
3 0 1
"""
SAMPLES = {"mps": MPS, "lp": LP, "cbf": CBF}

# The same, with ½(-2x² + 2xy - 4y² - z²) added to the objective.
P = [[-2, 1, 0], [1, -4, 0], [0, 0, -1]]
QUADOBJ = """\
QUADOBJ
    x         x                   -2
    x         y                    1
    y         y                   -4
    z         z                   -1
"""
QPS = MPS.replace("ENDATA", QUADOBJ + "ENDATA")
BRACKET = "[ - 2 x ^ 2 + 2 x * y - 4 y ^ 2 - z ^ 2 ] / 2"
QUADRATIC_LP = LP.replace("1.5", f"1.5 + {BRACKET}")

# min x₁ + 2x₂ with [[x₁ - 1, 3], [3, x₂]] semidefinite, x₁ ≥ 2 and -x₁ ≥ -9
SDPA = """\
"A sample
2
2
2 -2
1.0 2.0
0 1 1 1 1
0 1 1 2 -3
0 2 1 1 2
0 2 2 2 -9
1 1 1 1 1
1 2 1 1 1
1 2 2 2 -1
2 1 2 2 1
"""
DENSE_SDPA = """\
"The same in the dense form
2
2
2 -2
{1.0, 2.0}
{ { {1, -3},
    {-3, 0} } {2, -9} }
{ { {1, 0}, {0, 0} } {1, -1} }
{ { {0, 0}, {0, 1} } {0, 0} }
"""
# Every section, and cones that are ours as well as cones that are rewritten.
CONIC_CBF = "\n".join(
    [
        *("VER", "3", "POWCONES", "1 2", "2", "1", "3", "POW*CONES", "1 3", "3", "1", "1", "2"),
        *("OBJSENSE", "MIN", "PSDVAR", "1", "2", "VAR", "6 2", "EXP 3", "@0:POW 3", "PSDCON", "1", "2"),
        *("CON", "8 2", "@0:POW* 5", "EXP* 3", "OBJFCOORD", "1", "0 1 0 2", "OBJACOORD", "1", "0 1"),
        *("FCOORD", "1", "0 0 1 1 4", "ACOORD", "2", "1 2 5", "7 3 6", "BCOORD", "1", "2 7"),
        *("HCOORD", "1", "0 4 1 0 8", "DCOORD", "1", "0 1 1 9", ""),
    ]
)
# By the end of the file's name.
EVERY_SAMPLE = SAMPLES | {"qps": QPS, "quadratic.lp": QUADRATIC_LP, "dat-s": SDPA, "conic.cbf": CONIC_CBF}
EVERY_SAMPLE["dat"] = DENSE_SDPA


def contents(problem):
    """Everything that a problem states, as plain values."""
    vectors = ("c", "row_lower", "row_upper", "lower", "upper")
    others = ("cones", "row_cones", "maximize", "offset", "row_names", "column_names")
    return {
        "A": sparse.csr_array(problem.A).toarray().tolist(),
        **({} if problem.P is None else {"P": sparse.csr_array(problem.P).toarray().tolist()}),
        **{name: getattr(problem, name).tolist() for name in vectors},
        **{name: getattr(problem, name) for name in others},
    }


def edited(text, *pairs):
    """`text` with old, new, old, new, ... replaced in turn. Each old piece must be there."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text
