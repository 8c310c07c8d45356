"""The cones. Each kind is one file behind `Family` and `Metric`. The solver sees their product."""

from adacone._cones.base import Block, Conditioning, Family, Metric
from adacone._cones.domain import Domain
from adacone._cones.exponential import ExpCone, Exponential
from adacone._cones.lorentz import Cone, Lorentz
from adacone._cones.power import Power, PowerCone
from adacone._cones.product import ConeSet
from adacone._cones.scaling import Scaling
from adacone._cones.semidefinite import PsdCone, Semidefinite

#: What a user may list in `cones` and `row_cones`.
AnyCone = Cone | ExpCone | PowerCone | PsdCone
#: The family for each of the engine's kinds of cone.
FAMILIES = {family.kind: family for family in (Lorentz, Exponential, Power, Semidefinite)}

__all__ = [
    "FAMILIES",
    "AnyCone",
    "Block",
    "Conditioning",
    "Cone",
    "ConeSet",
    "Domain",
    "ExpCone",
    "Family",
    "Metric",
    "PowerCone",
    "PsdCone",
    "Scaling",
]
