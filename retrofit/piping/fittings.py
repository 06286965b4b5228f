"""Losses in fittings, by three methods.

Diameters are from Loureiro (2013), table 2, and for ball and butterfly valves from Crane's TP-410
as `fluids` has it. K, and lengths of PVC or copper pipe by size, are from tables 6.4 and 6.5 of the
chapter "Bombas e dispositivos usados em reservatórios".
"""

from typing import Literal, NamedTuple

Method = Literal["diameters", "k", "length"]

_SIZES_MM = (15, 20, 25, 32, 40, 50, 60, 75, 100, 125, 150)
_BORES_MM = (12, 175)  # that those sizes stand for
_TEE = (2.3, 2.4, 3.1, 4.6, 7.3, 7.6, 7.8, 8.0, 8.3, 10.0, 11.1)


class Fitting(NamedTuple):
    """A fitting's loss as a number of diameters, as a coefficient K, and as lengths of pipe."""

    diameters: float | None
    k: float | None = None
    lengths: tuple[float, ...] = ()  # in m, by size

    def by(self, wanted: Method, diameter: float) -> tuple[Method, float]:
        """Return a method and its metres of pipe or K: the wanted one, or else the first known."""
        mm, found = diameter * 1000, dict[Method, float]()
        if self.diameters:
            found["diameters"] = self.diameters * diameter
        if self.k:
            found["k"] = self.k
        if self.lengths and _BORES_MM[0] <= mm <= _BORES_MM[1]:
            nearest = min(_SIZES_MM, key=lambda size: abs(size - mm))
            found["length"] = self.lengths[_SIZES_MM.index(nearest)]
        method = wanted if wanted in found else next(iter(found))
        return method, found[method]


FITTINGS = {
    "elbow 90": Fitting(45, None, (1.1, 1.2, 1.5, 2.0, 3.2, 3.4, 3.7, 3.9, 4.3, 4.9, 5.4)),
    "elbow 45": Fitting(20, None, (0.4, 0.5, 0.7, 1.0, 1.3, 1.5, 1.7, 1.8, 1.9, 2.4, 2.6)),
    "bend 90": Fitting(30, 0.4, (0.4, 0.5, 0.6, 0.7, 1.2, 1.3, 1.4, 1.5, 1.6, 1.9, 2.1)),
    "bend 45": Fitting(15, 0.4, (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2)),
    "bend 22.5": Fitting(None, 0.1),
    "tee run": Fitting(20, 0.6, (0.7, 0.8, 0.9, 1.5, 2.2, 2.3, 2.4, 2.5, 2.6, 3.3, 3.8)),
    "tee branch": Fitting(50, 1.8, _TEE),
    "tee both ways": Fitting(65, None, _TEE),
    "junction": Fitting(30),
    "enlarger": Fitting(12),
    "reducer": Fitting(6),
    "entrance": Fitting(17, 1.0, (0.3, 0.4, 0.5, 0.6, 1.0, 1.5, 1.6, 2.0, 2.2, 2.5, 2.8)),
    "projecting entrance": Fitting(
        35, None, (0.9, 1.0, 1.2, 1.8, 2.3, 2.8, 3.3, 3.7, 4.0, 5.0, 5.6)
    ),
    "outlet": Fitting(35, 1.0, (0.8, 0.9, 1.3, 1.4, 3.2, 3.3, 3.5, 3.7, 3.9, 4.9, 5.5)),
    "strainer": Fitting(None, 0.75),
    "foot valve": Fitting(
        250, 15.75, (8.1, 9.5, 13.3, 15.5, 18.3, 23.7, 25.0, 26.8, 28.6, 37.4, 43.4)
    ),
    "check valve": Fitting(100, 2.3, (2.5, 2.7, 3.8, 4.9, 6.8, 7.1, 8.2, 9.3, 10.4, 12.5, 13.9)),
    "heavy check valve": Fitting(
        100, 2.3, (3.6, 4.1, 5.8, 7.4, 9.1, 10.6, 12.5, 14.2, 16.0, 19.2, 21.4)
    ),
    "gate valve": Fitting(8, 0.19, (0.1, 0.2, 0.3, 0.4, 0.7, 0.8, 0.9, 0.9, 1.0, 1.1, 1.2)),
    "globe valve": Fitting(
        350, 10, (11.1, 11.4, 15.0, 22.0, 35.8, 37.9, 38.0, 40.0, 42.3, 50.9, 56.7)
    ),
    "angle valve": Fitting(170, 5, (5.9, 6.1, 8.4, 10.5, 17.0, 18.5, 19.0, 20.0, 22.1, 26.2, 28.9)),
    "ball valve": Fitting(3),
    "butterfly valve": Fitting(45),
}
