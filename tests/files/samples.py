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


def contents(problem):
    """Everything that a problem states, as plain values."""
    vectors = ("c", "row_lower", "row_upper", "lower", "upper")
    others = ("cones", "row_cones", "maximize", "offset", "row_names", "column_names")
    return {
        "A": sparse.csr_array(problem.A).toarray().tolist(),
        **{name: getattr(problem, name).tolist() for name in vectors},
        **{name: getattr(problem, name) for name in others},
    }


def edited(text, *pairs):
    """`text` with old, new, old, new, ... replaced in turn. Each old piece must be there."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text
