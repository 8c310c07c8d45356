"""What an iteration does with Lorentz cones, as two CUDA kernels with a thread for each cone."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from adacone._cones.base import Metric
from adacone._cones.lorentz import Lorentz, Rotations
from adacone._devices import Device
from adacone._devices.arrays import Vector
from adacone._devices.cuda_kernels import launch, sample, trusted
from adacone._engine.terms import ROOT_HALF, TINY

#: One thread would take longer over a larger cone than the array code takes to launch its kernels.
LARGEST = 1024

#: The cone's entries of a whole vector are at[0], …, at[size − 1]. a and b are its axes.
_CONE = """
const long long size = sizes[i], *at = members + heads[i];
const double *a = axes_a + heads[i], *b = axes_b + heads[i];
"""
#: v = (I + α·aaᵀ + β·bbᵀ)v · factor.
_ROTATE = """{{
    double along_a = 0, along_b = 0;
    for (long long k = 0; k < size; k++) {{
        along_a += a[k] * {v}[at[k]];
        along_b += b[k] * {v}[at[k]];
    }}
    for (long long k = 0; k < size; k++)
        {v}[at[k]] = ({v}[at[k]] + a[k] * {alpha}[i] * along_a + b[k] * {beta}[i] * along_b) * {factor};
}}
"""
#: x = p and z = p − s, where p is as in `Lorentz.project`.
_PROJECT = f"""
double head = s[at[0]], second = size > 1 ? s[at[1]] : 0, rest = 0;
for (long long k = 2; k < size; k++) rest += s[at[k]] * s[at[k]];
const double excess = rest - 2 * head * second, first = head;
if (rotated[i] != 0) {{
    head = (first + second) * {ROOT_HALF};
    second = (first - second) * {ROOT_HALF};
}}
const double radius = sqrt(rest + second * second);
const double outside = rotated[i] != 0 && head > 0 ? excess / (radius + head) : radius - head;
const double rise = outside > 0 ? outside / 2 : 0, fall = rise / (radius > {TINY} ? radius : {TINY});
for (long long k = 0; k < size; k++) {{
    double move = k == 0 ? rise : -fall * s[at[k]];
    if (rotated[i] != 0 && k < 2) move = (k == 0 ? rise - fall * second : rise + fall * second) * {ROOT_HALF};
    x[at[k]] = head > -radius ? s[at[k]] + move : 0;
    z[at[k]] = x[at[k]] - s[at[k]];
}}
"""
SHAPE = _CONE + _ROTATE.format(v="v", alpha="alpha", beta="beta", factor="1")
# The inverse rotation has α and β swapped.
SPLIT = _CONE + _PROJECT + _ROTATE.format(v="x", alpha="alpha", beta="beta", factor="scale[at[0]]")
SPLIT += _ROTATE.format(v="z", alpha="beta", beta="alpha", factor="(1 / scale[at[0]])")


class LorentzKernels:
    """Both methods take whole, contiguous vectors, and write the cones' entries in place."""

    def __init__(self, metric: Rotations) -> None:
        self._metric = metric

    def _launch(self, body: str, **arguments: Vector) -> None:
        family, (a, b) = self._metric.family, self._metric.axes
        cones = {"members": family.members, "heads": family.heads, "sizes": family.sizes}
        launch(family.device.xp, body, family.count, axes_a=a, axes_b=b, **cones, **arguments)

    @classmethod
    def of(cls, metrics: Sequence[Metric]) -> "LorentzKernels | None":
        """The kernels for all of a domain's cones, or None where the array code has to do."""
        if len(metrics) != 1 or not isinstance(metric := metrics[0], Rotations):
            return None
        family, samples = metric.family, partial(_on_samples, metric.family.device)
        usable = family.largest <= LARGEST and trusted(__name__, "Lorentz cones", samples)
        return cls(metric) if usable else None

    def shape(self, v: Vector, power: int) -> None:
        """Multiply by the rotations to the given power."""
        alpha, beta = self._metric.stretches(power)
        self._launch(SHAPE, v=v, alpha=alpha, beta=beta)

    def split(self, s: Vector, x: Vector, z: Vector, scale: Vector) -> None:
        """As `Scaling.split`, where `scale` is the diagonal part of O."""
        (alpha, beta), rotated = self._metric.stretches(1), self._metric.family.parameters
        self._launch(SPLIT, s=s, x=x, z=z, scale=scale, rotated=rotated, alpha=alpha, beta=beta)


def _on_samples(device: Device) -> tuple[list[Vector], list[Vector]]:
    """The kernels' results and the array code's. The points lie inside, outside and opposite their cones."""
    xp, sizes, rotated = device.xp, np.tile([1, 2, 2, 3, 3, 5, 5], 20), np.tile([0.0, 0, 1, 0, 1, 0, 1], 20)
    size = int(sizes.sum())
    family = Lorentz(np.arange(size)[::-1].copy(), sizes, rotated).moved(device)
    metric = Rotations(family, sample(xp, family.count, 0), sample(xp, size, 1) * family.tail)
    s, scale = sample(xp, size, 2), xp.empty(size)
    scale[family.members] = local_scale = xp.exp(metric.log_scale)[family.owner]
    kernels, shaped, x, z = LorentzKernels(metric), s.copy(), xp.zeros(size), xp.zeros(size)
    kernels.shape(shaped, -2)
    kernels.split(s, x, z, scale)
    local = s[family.members]
    p = metric.project(local)
    of_x, of_z = metric.shape(p, 1) * local_scale, metric.shape(p - local, -1) / local_scale
    return [v[family.members] for v in (shaped, x, z)], [metric.shape(local, -2), of_x, of_z]
