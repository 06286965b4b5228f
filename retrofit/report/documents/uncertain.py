"""The inputs of [uncertainty], in words."""

from retrofit.core.phrases import amount, say

_NAMES = {
    "energy_price": say("price of energy"),
    "demand_price": say("demand and other charges"),
    "investment": say("investment"),
    "maintenance": say("maintenance"),
    "saving": say("saving"),
    "water_value": say("value of water"),
    "demand": say("water demand"),
    "discount_rate": say("discount rate"),
    "energy_escalation": say("escalation of energy prices"),
    "life": say("life"),
    "demand_growth": say("growth of water demand"),
}
_RATES = ("discount_rate", "energy_escalation", "demand_growth")


def input_name(name: str) -> str:
    return _NAMES[name]


def input_text(name: str, value: float) -> str:
    """A rate or a life is given as it is, and anything else as a change."""
    if name == "life":
        return say("{years:g} years", years=value)
    return amount(round(100 * value, 2), "g" if name in _RATES else "+g") + "%"
