"""The checks of a certificate: a Farkas ray y, which proves infeasibility, or an improving ray of x."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adacone._check.residuals import beyond_rounding, dual_terms
from adacone._cones import Domain
from adacone._cones.base import TINY
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._devices.products import magnitudes
from adacone._prepare import Translation
from adacone._prepare.blocks import NEGLIGIBLE
from adacone._problem.model import Triple

#: A certificate's defect, relative to what it proves: it rules out all points of norm below the inverse.
TOLERANCE = 1e-8
#: What a certificate proves must exceed this share of its terms' magnitudes, so that its sign is certain.
SIGNIFICANT = 1e-11
#: An entry of a ray below this share of the largest is taken for noise; the shares are tried in turn.
NOISE = (1e-10, 1e-7, 1e-4)
#: Where units matter, a ray must be exact for a matrix whose entries differ from A's by at most this share.
PERTURBATION = 1e-7
#: Along an improving ray d, each entry of Pd must be below this share of its terms' magnitudes.
FLAT = 1e-10


class Certificate(NamedTuple):
    """A ray that holds on the user's data, scaled so that what it proves is 1."""

    farkas: bool
    vector: Vector


class Certifier:
    """Turns rays of the standard form into certificates for the user's model."""

    def __init__(self, translation: Translation) -> None:
        self._translation = translation

    def certify(self, ray: Vector, farkas: bool) -> Certificate | None:
        """The certificate from the form's Farkas ray or improving ray, if it passes the checks."""
        translation, form = self._translation, self._translation.form
        # A Farkas ray of the dual is an improving ray of the primal, and the other way round.
        for_user = farkas != translation.dualised
        units_matter = any(family.has_uneven_units for family in form.domain.cones.families)
        for cleaned in self._cleanings(ray, farkas):
            if units_matter and not self._holds_in_any_units(cleaned, farkas):
                continue
            if farkas:
                z = form.domain.project_dual(-translation.matrix.transpose_times(cleaned))
                x, y, _ = translation.back(Triple(0 * z, cleaned, z), ray=True)
            else:
                x, y, _ = translation.back(Triple(cleaned, 0 * form.b, 0 * cleaned), ray=True)
            if (vector := self._farkas(y) if for_user else self._improving(x)) is not None:
                return Certificate(for_user, vector)
        return None

    def _cleanings(self, ray: Vector, farkas: bool) -> Iterator[Vector]:
        """The ray; and its largest block without noise, which large units could magnify past the check."""
        yield ray
        last, sizes, left = self._translation.last, np.abs(ray), np.count_nonzero(ray)
        blocks = last.row_blocks if farkas else last.blocks
        for noise in NOISE if left else ():
            kept = (sizes > noise * sizes.max()) & (blocks == blocks[sizes.argmax()])
            if kept.sum() < left:
                left = kept.sum()
                yield ray * kept

    def _holds_in_any_units(self, ray: Vector, farkas: bool) -> bool:
        """Whether each of the ray's defects is small against the terms that it comes from.

        With x² ≤ t and a large x, every solution has a t far beyond the size of the data. A test of norms
        would accept a ray that only proves as much.
        """
        form, matrix = self._translation.form, self._translation.matrix
        if farkas:
            terms = matrix.magnitudes(0 * form.c, ray)[1]
            return _nearly_within(form.domain, -matrix.transpose_times(ray), terms, dual=True)
        ray = np.clip(ray, *form.domain.ray_bounds)
        rows_hold = np.abs(matrix.times(ray)) <= PERTURBATION * matrix.magnitudes(ray, form.b)[0]
        return bool(rows_hold.all()) and _nearly_within(form.domain, ray, np.abs(ray), dual=False)

    def _farkas(self, y: Vector) -> Vector | None:
        model = self._translation.model
        y = model.rows.project_dual(y)
        wanted = -HOST.multiply(model.A, y, transpose=True)
        z = model.columns.project_dual(wanted)
        pairs = dual_terms(model, y, z)
        # Right-hand sides that are all rounding error, such as 0.1 + 0.2 − 0.3, prove nothing.
        real = any((np.abs(sides[multipliers != 0]) > NEGLIGIBLE).any() for multipliers, sides in pairs)
        if not (real and (value := _proved(wanted - z, pairs))):
            return None
        terms = model.columns.magnitudes(magnitudes(model.A, z, y)[1])
        return y / value if _is_small(wanted - z, terms, self._expected.x, value) else None

    def _improving(self, d: Vector) -> Vector | None:
        model = self._translation.model
        d = model.columns.project_ray(d)
        change = HOST.multiply(model.A, d)
        defect = change - model.rows.project_ray(change)
        if not (value := _proved(defect, [(d, -model.c)])):
            return None
        if model.P is not None:
            bend = np.abs(HOST.multiply(model.P, d))
            if HOST.norm(bend) > TOLERANCE * value or (bend > FLAT * magnitudes(model.P, d, d)[0]).any():
                return None
        terms = model.rows.magnitudes(magnitudes(model.A, d, change)[0])
        return d / value if _is_small(defect, terms, self._expected.y, value) else None

    @cached_property
    def _expected(self) -> Triple:
        """The sizes that the scaled data suggests for the user's x and y; 0 for what presolve removed."""
        translation = self._translation
        (m, n), (primal, dual) = translation.matrix.shape, translation.form.sizes
        sizes = translation.back(Triple(np.full(n, primal), np.full(m, dual), np.zeros(n)), ray=True)
        return Triple(*map(np.abs, sizes))


def _proved(defect: Vector, pairs: list[tuple[Vector, Vector]]) -> float:
    """The sum of the pairs' inner products if it is certainly positive and dwarfs the defect, else 0."""
    value = sum(HOST.dot(u, v) for u, v in pairs)
    magnitude = sum(HOST.dot(np.abs(u), np.abs(v)) for u, v in pairs)
    sound = math.isfinite(value) and value > SIGNIFICANT * magnitude
    return value if sound and HOST.norm(defect) <= TOLERANCE * value else 0.0


def _is_small(defect: Vector, terms: Vector, units: Vector, value: float) -> bool:
    """Whether the defect is also small in the data's own units, so that a large b or c cannot fake it."""
    return HOST.norm(beyond_rounding(defect, terms) * units) <= TOLERANCE * value


def _nearly_within(domain: Domain, v: Vector, terms: Vector, dual: bool) -> bool:
    """Whether v is nearly a ray or a multiplier, in the units that even out the terms within each cone."""
    sign = -1.0 if dual else 1.0  # a multiplier's unit is the inverse of its variable's
    logs = sign * np.log(terms + 1e-60 * terms.max() + TINY) * domain.cones.mask(len(v))
    domain.cones.fit_units(logs, np.ones(len(v)))
    domain, v, terms = domain.in_units(np.exp(logs)), v * np.exp(-sign * logs), terms * np.exp(-sign * logs)
    defect = v - (domain.project_dual(v) if dual else domain.project_ray(v))
    return bool((domain.magnitudes(defect) <= PERTURBATION * domain.magnitudes(terms)).all())
