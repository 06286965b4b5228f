"""Draw santa_fe.inp: `python networks/make_santa_fe.py`.

The streets, pipes and hills are made up. The station's flows and the worn pumps' curves are
those published by Dutra (2013).
"""

import math
import random
from pathlib import Path

COLUMNS, ROWS, BLOCK_M = 20, 15, 110
SUMP_M = 800.0
MEAN_M3H = 281.0
# Published: the least, the greatest and its hour, and the mean. The other hours are made up.
FLOWS_M3H = (
    *(246, 230, 216, 204.3, 208, 218, 240, 266, 288, 304, 320, 334),
    *(346, 354.6, 340, 322, 308, 302, 306, 312, 298, 276, 258, 247.1),
)
HEAD = ((0, 79.3), (41, 77.1), (89, 75.6), (166, 71.4), (244, 59.2), (322, 32.3))
EFFICIENCY = ((70, 35.7), (150, 57.5), (200, 62.4), (250, 60.5), (283, 55.5), (325, 45.0))
MOTOR_EFFICIENCY = 0.935
# Each hill's place and spread in blocks, and its height in m.
HILLS = ((16.5, 11.0, 3.6, 28.4), (7.0, 13.0, 2.8, 11.0), (14.0, 1.5, 3.0, 9.0))
MAIN_ROW, MAIN_COLUMNS = 7, (4, 10, 16)


def name(column: int, row: int) -> str:
    return f"J{row * COLUMNS + column + 1}"


def elevation(column: int, row: int) -> float:
    hills = sum(
        height * math.exp(-((column - x) ** 2 + (row - y) ** 2) / (2 * spread**2))
        for x, y, spread, height in HILLS
    )
    return SUMP_M + 12 + 0.25 * column + hills


def diameter_mm(column: int, row: int, eastward: bool) -> int:
    if eastward and row == MAIN_ROW:
        return 300 if column < 4 else 250 if column < 10 else 200 if column < 16 else 150
    return 125 if not eastward and column in MAIN_COLUMNS else 50


def draw() -> str:
    chance = random.Random(2013)
    corners = [(column, row) for row in range(ROWS) for column in range(COLUMNS)]
    place = {
        (c, r): (900 + BLOCK_M * (c + 0.3 * chance.random()), BLOCK_M * (r + 0.3 * chance.random()))
        for c, r in corners
    }
    weights = [0.5 + chance.random() for _ in corners]
    junctions = [
        f" {name(*corner):6} {elevation(*corner):7.1f} {MEAN_M3H * weight / sum(weights):8.5f} day"
        for corner, weight in zip(corners, weights, strict=True)
    ]
    pipes = [f" main   Outlet {name(0, MAIN_ROW):6} 900 300 105"]
    for column, row in corners:
        for other, eastward in (((column + 1, row), True), ((column, row + 1), False)):
            size = diameter_mm(column, row, eastward)
            # Some north-south streets have no pipe; every east-west one does, so all stay joined.
            if other in place and (eastward or size > 50 or chance.random() > 0.3):
                length = math.dist(place[column, row], place[other])
                ends = f"{name(column, row):6} {name(*other):6}"
                pipes.append(f" L{len(pipes):<5} {ends} {length:3.0f} {size:3} 115")
    factors = [f"{flow / MEAN_M3H:.5f}" for flow in FLOWS_M3H]
    y = place[0, MAIN_ROW][1]
    sections = {
        "TITLE": [
            "Santa Fe pressure zone: ILLUSTRATIVE. The real network was never published.",
            "Streets, pipes and hills are made up, by make_santa_fe.py.",
            "The station's flows and pump curves are from Dutra (2013).",
        ],
        "JUNCTIONS": [";ID  Elevation  Demand  Pattern", f" Outlet {SUMP_M:7.1f} 0", *junctions],
        "RESERVOIRS": [f" Sump {SUMP_M}"],
        "PIPES": [";ID  From  To  Length  Diameter  Roughness", *pipes],
        "PUMPS": [f" P{i} Sump Outlet HEAD itap" for i in (1, 2, 3)],
        "PATTERNS": [" day " + " ".join(factors[i : i + 6]) for i in range(0, 24, 6)],
        "CURVES": [
            ";PUMP: Imbil ITAP 100-200, worn",
            *(f" itap {flow} {head}" for flow, head in HEAD),
            ";EFFICIENCY: the pump's, times its motor's 93.5 %",
            *(f" itap_wire {flow} {share * MOTOR_EFFICIENCY:.1f}" for flow, share in EFFICIENCY),
        ],
        "ENERGY": [
            " GLOBAL PRICE 0.144611",
            " DEMAND CHARGE 20.75",
            *(f" PUMP P{i} EFFIC itap_wire" for i in (1, 2, 3)),
        ],
        "TIMES": [" DURATION 24:00", " HYDRAULIC TIMESTEP 1:00", " PATTERN TIMESTEP 1:00"],
        "OPTIONS": [" UNITS CMH", " HEADLOSS H-W"],
        "COORDINATES": [
            f" Sump -80 {y:.0f}",
            f" Outlet 0 {y:.0f}",
            *(f" {name(*corner):6} {x:.0f} {y:.0f}" for corner, (x, y) in place.items()),
        ],
    }
    blocks = ("\n".join([f"[{title}]", *lines]) for title, lines in sections.items())
    return "\n\n".join(blocks) + "\n\n[END]\n"


if __name__ == "__main__":
    Path(__file__).with_name("santa_fe.inp").write_text(draw(), newline="\n")
