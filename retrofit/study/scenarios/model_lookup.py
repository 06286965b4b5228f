"""What every part of a study needs to check its names against the model."""

import contextlib
import json
import unicodedata
from collections.abc import Mapping
from typing import TypeVar

from retrofit.core.decoding import PAGES
from retrofit.core.errors import suggest
from retrofit.network.inp.text import Inp
from retrofit.network.model.influence import Influence
from retrofit.network.model.network import Network
from retrofit.network.model.topology import PumpLayout
from retrofit.network.toolkit.codes import NodeKind
from retrofit.study.files.origin import Key, Origin

T = TypeVar("T")


class ModelLookup:
    """Finds a study's names in its model, and raises an error at the key if one is missing."""

    def __init__(self, origin: Origin, inp: Inp, network: Network) -> None:
        self.origin, self.inp, self.network = origin, inp, network
        self.error = origin.error

    @property
    def layout(self) -> PumpLayout:
        """How the model's pumps are connected to each other."""
        return self.network.cached(PumpLayout)

    def influence(self, pumps: tuple[str, ...]) -> Influence:
        """Work out where these pumps' water can go."""
        return self.network.cached(Influence, self.inp, pumps)

    def find(self, name: str, among: Mapping[str, T], what: str, key: Key) -> T:
        """Look up a name. `what` says in the error what it is not among."""
        if name not in among:
            hint = self._misread(name, among) or suggest(name, among, what.split()[-1])
            raise self.error(key, f'"{name}" is not among the {what}. {hint}')
        return among[name]

    def _misread(self, name: str, among: Mapping[str, T]) -> str | None:
        """Explain a name that differs from one of the model's only by its encoding."""
        composed = {unicodedata.normalize("NFC", x): x for x in among if not x.isascii()}
        if own := composed.get(unicodedata.normalize("NFC", name)):
            return f"Its accents are stored in another way there. Write it as {json.dumps(own)}."
        if name.isascii() or not (guessed := self.inp.guessed):
            return None
        for page in PAGES:
            with contextlib.suppress(UnicodeError):
                if (seen := name.encode(page).decode(guessed)) in among:
                    return f'It was read as "{seen}". Set encoding = "{page}" in [network].'
        return None

    def tank_limits(self, name: str, key: Key) -> tuple[float, float]:
        """Return a tank's lowest and highest level, in m."""
        tanks = {self.network.node_ids[node]: i for i, node in enumerate(self.network.tanks)}
        bottom, top = self.network.tank_limits[self.find(name, tanks, "model's tanks", key)]
        return float(bottom), float(top)

    def is_junction(self, name: str, key: Key) -> bool:
        """Tell whether a node, which must exist, is a junction."""
        index = self.find(name, self.network.nodes, "model's nodes", key)
        return bool(self.network.node_kinds[index] == NodeKind.JUNCTION)
