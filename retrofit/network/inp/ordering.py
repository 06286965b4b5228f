"""EPANET reads a file once, from the top, so nodes and links must come before their names do."""

from retrofit.network.inp.text import LINK_SECTIONS, ORDERED, Inp, rank

# The tokens that may name a node or a link.
_NAMING: dict[str, tuple[int, ...]] = dict.fromkeys(LINK_SECTIONS, (1, 2))
_NAMING |= dict.fromkeys(("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS"), (0,))
_NAMING |= {"CONTROLS": (1, 5), "RULES": (2,), "ENERGY": (1,)}


def put_in_order(inp: Inp) -> None:
    """Move whole sections, and only in a file that EPANET would refuse."""
    if not inp.is_sorted and _names_too_soon(inp):
        inp.sort()


def _names_too_soon(inp: Inp) -> bool:
    rows = inp.rows(*ORDERED)
    to_come = {(rank(x.section), x.tokens[0]) for x in rows if rank(x.section) < 3}
    for line in rows:
        own = rank(line.section)
        names = (line.tokens[at] for at in _NAMING.get(line.section, ()) if at < len(line.tokens))
        if any((kind, name) in to_come for name in names for kind in range(1, own)):
            return True
        to_come.discard((own, line.tokens[0]))
    return False
