"""The cones. Each kind is one file behind `Family` and `Metric`. The solver sees their product."""

from adacone._cones.base import Block, Conditioning, Family, InteriorPair, Metric
from adacone._cones.domain import Domain
from adacone._cones.exponential import ExpCone
from adacone._cones.lorentz import Cone
from adacone._cones.power import PowerCone
from adacone._cones.product import ConeSet
from adacone._cones.scaling import Scaling
from adacone._cones.semidefinite import PsdCone

#: What a user may list in `cones` and `row_cones`.
AnyCone = Cone | ExpCone | PowerCone | PsdCone

__all__ = [
    "AnyCone",
    "Block",
    "Conditioning",
    "Cone",
    "ConeSet",
    "Domain",
    "ExpCone",
    "Family",
    "InteriorPair",
    "Metric",
    "PowerCone",
    "PsdCone",
    "Scaling",
]
