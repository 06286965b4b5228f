"""Pipe materials.

C is from Loureiro (2013), table 1. Steel's C, and each roughness, are from table 3.2 of the EPANET
2.2 manual, which is for new pipe.
"""

from typing import NamedTuple

from retrofit.piping.friction import Wall


class Material(NamedTuple):
    hazen_williams: float
    roughness_mm: float | None = None
    wall: Wall | None = None  # for Fair-Whipple-Hsiao


_PLASTIC = Material(140, 0.0015, "smooth")

MATERIALS = {
    "PVC": _PLASTIC,
    "HDPE": _PLASTIC,
    "plastic": _PLASTIC,
    "copper": Material(130, wall="smooth"),
    "brass": Material(130),
    "lead": Material(130),
    "glass": Material(140),
    "steel": Material(140, 0.046, "steel"),
    "galvanised steel": Material(125, 0.15, "steel"),
    "riveted steel": Material(110),
    "corrugated steel": Material(60),
    "cast iron": Material(130, 0.26),
    "aged cast iron": Material(100),
    "old cast iron": Material(90),
    "cement-lined iron": Material(130),
    "ductile iron": Material(130),  # which is sold lined
    "asbestos cement": Material(140),
    "smooth concrete": Material(130),
    "concrete": Material(120),
    "vitrified clay": Material(110),
}
