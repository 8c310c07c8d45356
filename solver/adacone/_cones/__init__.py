"""The cones as array code sees them. Each kind is a `ConeFamily` and a `Metric`."""

from adacone._cones.base import Conditioning, ConeFamily, Metric
from adacone._cones.domain import Domain
from adacone._cones.product import ConeSet
from adacone._cones.scaling import Scaling

__all__ = ["Conditioning", "ConeFamily", "ConeSet", "Domain", "Metric", "Scaling"]
