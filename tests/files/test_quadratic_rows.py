"""Quadratic constraints. Each answer is held to the optimality conditions of the rows as written."""

import json

import numpy as np
import pytest

import adacone
from adacone._interfaces.cli import main

NAMES = "xyuv"
COSTS = np.array([-3.0, -4, 1, 2])
#: A row over x and y, which are free, and u and v in [0, 2]: its Q, its linear terms, and its bound.
ROWS = {
    "ball": (np.diag([1, 1, 0, 0]), [0, 0, 0, 0], 4),
    "ball off the origin": (np.diag([1, 2, 0, 0]), [-6, 1, 0, 0], -5),
    "paraboloid": ([[2, 1, 0, 0], [1, 3, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]], [1, 0, -1, 0], 0),
    "ellipsoid": ([[9, 1, 1, 1], [1, 3, 0, 0], [1, 0, 2, 0], [1, 0, 0, 5]], [-9, 0, 0, 1], -1),
    "singular": (np.outer([3, 4, 0, 0], [3, 4, 0, 0]), [0, 0, 0, -1], 1),
    "cone": (np.diag([1, 1, -4, 0]), [0, 0, 0, 0], 0),
    "hyperboloid": (np.diag([1, 1, -4, 0]), [2, 0, 0, 0], -3),
    "rotated cone": ([[1, 0, 0, 0], [0, 2, 0, 0], [0, 0, 0, -1.5], [0, 0, -1.5, 0]], [0, 0, 0, 0], 0),
}


def as_lp(Q, a, sense, b):
    linear = " ".join(f"{value:+} {name}" for value, name in zip(a, NAMES, strict=True) if value)
    products = " ".join(f"{Q[j, k]:+} {NAMES[j]} * {NAMES[k]}" for j, k in np.argwhere(Q))
    rows = f" bend: {linear} + [ {products} ] {sense} {b}\n idle: x + y <= 99"
    return f"min\n -3 x - 4 y + u + 2 v\nst\n{rows}\nbounds\n x free\n y free\n u <= 2\n v <= 2\nend\n"


def as_mps(Q, a, sense, b, section="QCMATRIX"):
    Q = Q if section == "QCMATRIX" else 2 * np.triu(Q)
    lines = ["NAME", "ROWS", " N cost", f" {'L' if sense == '<=' else 'G'} bend", " L idle", "COLUMNS"]
    lines += [f" {name} cost {c} bend {value}" for name, c, value in zip(NAMES, COSTS, a, strict=True)]
    lines += ["RHS", f" R bend {b} idle 99", "BOUNDS", " FR B x", " FR B y", " UP B u 2", " UP B v 2"]
    lines += [f"{section} bend", *(f" {NAMES[j]} {NAMES[k]} {Q[j, k]}" for j, k in np.argwhere(Q))]
    return "\n".join([*lines, "ENDATA\n"])


@pytest.mark.parametrize("write", [as_lp, as_mps, lambda *row: as_mps(*row, "QSECTION")])
@pytest.mark.parametrize(("sign", "sense"), [(1, "<="), (-1, ">=")])
@pytest.mark.parametrize("kind", ROWS)
def test_the_row_has_its_value_and_dual_as_written(tmp_path, kind, sign, sense, write):
    Q, a, b = (sign * np.array(part, float) for part in ROWS[kind])
    (path := tmp_path / "model").write_text(write(Q, a, sense, b))
    assert main(["solve", str(path), "--tol", "1e-10", "-q", "-o", str(tmp_path / "out.json")]) == 0
    answer = json.loads((tmp_path / "out.json").read_text())
    x, z = (np.array([column[part] for column in answer["columns"]]) for part in ("value", "dual"))
    bend, idle = answer["rows"][:2]
    assert (bend["name"], idle["name"]) == ("bend", "idle")
    assert (x @ Q @ x + a @ x, bend["value"]) == pytest.approx((b, b), abs=1e-6)
    assert sign * bend["dual"] < 0
    np.testing.assert_allclose(bend["dual"] * (2 * Q @ x + a) + z, COSTS, atol=1e-4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("[ free ^ 2 ] >= 0.5", "'bend' is not convex"),
        ("[ x ^ 2 ] = 1", "'bend' is not convex: it is an equality"),
        ("1 <= [ x ^ 2 ] <= 2", "'bend' is not convex: .* two sides"),
        ("[ x ^ 2 + 3 x * y + y ^ 2 ] <= 1", "'bend' is not convex"),
        ("[ x ^ 2 - free ^ 2 ] <= 0", "'bend' is not convex"),
        ("[ x ^ 2 - y ^ 2 ] <= 1", "'bend' is not convex"),
        ("y + [ x ^ 2 - y ^ 2 ] <= 0", "'bend' is not convex"),
        ("[ x * y ] <= 0", "'bend' is not convex"),
        ("[ x ^ 2 ] / 2 <= 1", "line 4: .*no divisor"),
        ("x ^ 2 <= 1", "line 4: .*outside square brackets"),
    ],
)
def test_refusals(parse, row, message):
    with pytest.raises(adacone.ReadError, match=message):
        parse(f"min\n x + y + free\nst\n bend: {row}\nbounds\n -1 <= free <= 1\nend\n", "m.lp")


def test_a_qcmatrix_with_one_triangle_is_refused(parse):
    Q, a, b = ROWS["paraboloid"]
    with pytest.raises(adacone.ReadError, match="'x' and 'y' is 1, but its mirror image is 0"):
        parse(as_mps(np.triu(Q), a, "<=", b), "m.mps")


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_what_gurobi_writes_has_its_answer(tmp_path, kind):
    gurobi = pytest.importorskip("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0, "QCPDual": 1}) as env, gurobi.Model(env=env) as model:
        x, y, t, u = (
            model.addVar(low, 4, name=name) for low, name in zip((-4, -4, 0, 0), "xytu", strict=True)
        )
        model.setObjective(3 * x + 4 * y - t - 0.1 * u * u, gurobi.GRB.MAXIMIZE)
        rows = {
            "cone": x * x + y * y <= t * t,
            "rotated": x * x <= u * t,
            "bowl": t * t + t * u + u * u + y <= 9,
        }
        rows = {name: model.addQConstr(row, name) for name, row in rows.items()}
        model.optimize()
        model.write(str(path := tmp_path / f"m.{kind}"))
        result = adacone.solve(problem := adacone.read(path))
        assert result.objective == pytest.approx(model.ObjVal, rel=1e-5)
        for name, row in rows.items():
            assert result.y[problem.row_names.index(name)] == pytest.approx(row.QCPi, abs=2e-3)
