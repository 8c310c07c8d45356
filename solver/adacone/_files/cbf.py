"""The Conic Benchmark Format: optimise cᵀx + c₀ with x in cones and Ax + b in cones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from adacone._files import limits
from adacone._files.cbf_lines import Lines, whole
from adacone._files.errors import Fault, Unsupported, integers_refused, quote
from adacone._files.numerals import finite
from adacone._problem import Cone, Problem

_UNSUPPORTED = {
    **dict.fromkeys(("PSDVAR", "OBJFCOORD", "FCOORD"), "semidefinite (PSD) variables"),
    **dict.fromkeys(("PSDCON", "HCOORD", "DCOORD"), "semidefinite (PSD) constraints"),
    **dict.fromkeys(("POWCONES", "POW*CONES"), "power cones"),
    "CHANGE": "sequences of problems in one file",
}
_OTHER_CONES = {"EXP": "exponential", "POW": "power", "SVECPSD": "semidefinite", "GMEAN": "geometric mean"}
_CONES = ("F", "L+", "L-", "L=", "Q", "QR")
_NEWEST_VERSION = 4


@dataclass
class _Domain:
    """The cones of VAR or of CON, in order."""

    size: int = 0
    blocks: list[tuple[str, int]] = field(default_factory=list)

    def bounds(
        self, apex: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], list[Cone]]:
        """Bounds and Lorentz cones for `v - apex` to lie in the domain. A cone's lower bound is its apex."""
        lower, upper = apex.copy(), np.full(self.size, np.inf)
        cones = []
        start = 0
        for kind, size in self.blocks:
            block = slice(start, start + size)
            if kind in ("F", "L-"):
                lower[block] = -np.inf
            if kind in ("L=", "L-"):
                upper[block] = apex[block]
            # A cone with nothing under the norm only keeps its heads nonnegative.
            if (kind == "Q" and size > 1) or (kind == "QR" and size > 2):
                cones.append(Cone(start, size, rotated=kind == "QR"))
            start += size
        return lower, upper, cones


def parse(text: str, *, relax_integers: bool) -> tuple[Problem, list[str]]:
    """The problem, and what its reader should be warned of."""
    lines = Lines(text)
    sections: dict[str, Any] = {}
    try:
        while lines.left:
            after = f" after the lines that {next(reversed(sections))} declares" if sections else ""
            keyword = lines.fields(1, f"a keyword{after}")[0].upper()
            if keyword in sections:
                raise Fault(f"a second {keyword} section")
            sections[keyword] = _section(keyword, lines, sections)
    except Fault as fault:
        fault.line = fault.line or lines.line
        raise

    notes = _check_complete(sections, text)
    if "INT" in sections and not relax_integers and (integers := np.unique(sections["INT"][0])).size:
        raise integers_refused(integers.size, f"variable {integers[0]}")
    return _problem(sections), notes


def _section(keyword: str, lines: Lines, sections: dict[str, Any]) -> Any:
    if not sections and keyword != "VER":
        raise Fault(f"a CBF file starts with VER, not {quote(keyword)}")
    if keyword in _UNSUPPORTED:
        raise Unsupported(f"{_UNSUPPORTED[keyword]} ({keyword})")
    rows = {"row": sections.get("CON", _Domain()).size}
    variables = {"variable": sections.get("VAR", _Domain()).size}
    match keyword:
        case "VER":
            version = whole(lines.fields(1, "the version")[0])
            if not 1 <= version <= _NEWEST_VERSION:
                raise Fault(f"CBF version {version} is unknown; versions 1 to {_NEWEST_VERSION} are read")
            return version
        case "OBJSENSE":
            sense = lines.fields(1, "MIN or MAX")[0]
            if sense.upper() not in ("MIN", "MAX"):
                raise Fault(f"OBJSENSE must be MIN or MAX, not {quote(sense)}")
            return sense.upper()
        case "VAR" | "CON":
            return _domain(keyword, lines)
        case "INT":
            return lines.table(keyword, variables, valued=False)
        case "OBJACOORD":
            return lines.table(keyword, variables)
        case "OBJBCOORD":
            return finite(lines.fields(1, "the objective's constant")[0])
        case "ACOORD":
            return lines.table(keyword, rows | variables)
        case "BCOORD":
            return lines.table(keyword, rows)
    raise Fault(f"unknown keyword {quote(keyword)}{'' if lines.left else ': the file looks truncated'}")


def _domain(keyword: str, lines: Lines) -> _Domain:
    size, count = map(whole, lines.fields(2, f"the size of {keyword} and its number of cones"))
    declared_at = lines.line
    if size > limits.MAX_DIMENSION:
        raise Fault(f"{keyword} declares {size:,} entries, past the size limit of {limits.MAX_DIMENSION:,}")
    domain = _Domain(size)
    for _ in range(count):
        name, length = lines.fields(2, f"one of the {count} cones of {keyword}, and its size")
        kind = name.upper()
        if kind not in _CONES:
            for mark, family in _OTHER_CONES.items():
                if mark in kind:
                    raise Unsupported(f"{family} cones ({quote(name)})")
            raise Fault(f"unknown or unsupported cone {quote(name)}; the cones read are {', '.join(_CONES)}")
        if whole(length) < {"Q": 1, "QR": 2}.get(kind, 0):
            raise Fault(f"a {kind} cone cannot have size {length}")
        domain.blocks.append((kind, int(length)))
    if (total := sum(length for _, length in domain.blocks)) != size:
        raise Fault(f"{keyword} declares {size} entries, but its cones' sizes add up to {total}", declared_at)
    return domain


def _check_complete(sections: dict[str, Any], text: str) -> list[str]:
    """CBF has no end mark. Refuse a file that is plainly cut short, and warn of one that may be."""
    for required in ("VER", "OBJSENSE", "VAR"):
        if required not in sections:
            raise Fault(f"the file has no {required} section: it is truncated or incomplete")
    if not sections["VAR"].size:
        raise Fault("the model has no variables")
    has_rows = sections.get("CON", _Domain()).size > 0
    if has_rows and "ACOORD" not in sections:
        raise Fault("CON declares rows, but there is no ACOORD section: the file looks truncated")
    if not any(keyword.endswith("COORD") for keyword in sections):
        raise Fault("the file ends before any coefficient (OBJACOORD, ACOORD): it looks truncated")
    notes = []
    if has_rows and "BCOORD" not in sections:
        notes.append("there is no BCOORD section, so b = 0; check that the file is not truncated")
    if "#" not in (last := text[text.rfind("\n") + 1 :]) and last[-1:].strip():
        notes.append("the last line has no line end; check that its number is not truncated")
    return notes


def _problem(sections: dict[str, Any]) -> Problem:
    variables, rows = sections["VAR"], sections.get("CON", _Domain())
    shape = rows.size, variables.size
    c, apex = np.zeros(variables.size), np.zeros(rows.size)
    A = sparse.csr_array(shape)
    if "OBJACOORD" in sections:
        j, values = sections["OBJACOORD"]
        c[j] = values
    if "BCOORD" in sections:
        i, values = sections["BCOORD"]
        apex[i] -= values
    if "ACOORD" in sections:
        i, j, values = sections["ACOORD"]
        A = sparse.csr_array((values, (i, j)), shape=shape)

    row_lower, row_upper, row_cones = rows.bounds(apex)
    lower, upper, cones = variables.bounds(np.zeros(variables.size))
    for cone in cones:
        lower[cone.start : cone.start + cone.size] = -np.inf
    return Problem.general(
        A,
        c,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        cones=cones,
        row_cones=row_cones,
        maximize=sections["OBJSENSE"] == "MAX",
        offset=sections.get("OBJBCOORD", 0.0),
    )
