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
    def __init__(self, origin: Origin, inp: Inp, network: Network) -> None:
        self.origin, self.inp, self.network = origin, inp, network
        self.error = origin.error

    @property
    def layout(self) -> PumpLayout:
        return self.network.kept(PumpLayout)

    def influence(self, pumps: tuple[str, ...]) -> Influence:
        return self.network.kept(Influence, self.inp, pumps)

    def find(self, name: str, among: Mapping[str, T], what: str, key: Key) -> T:
        if name not in among:
            hint = self._misread(name, among) or suggest(name, among, what.split()[-1])
            raise self.error(key, f'"{name}" is not among the {what}. {hint}')
        return among[name]

    def _misread(self, name: str, among: Mapping[str, T]) -> str | None:
        """The study and the model may have been read in different code pages."""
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
        tanks = {self.network.node_ids[node]: i for i, node in enumerate(self.network.tanks)}
        bottom, top = self.network.tank_limits[self.find(name, tanks, "model's tanks", key)]
        return float(bottom), float(top)

    def is_junction(self, name: str, key: Key) -> bool:
        index = self.find(name, self.network.nodes, "model's nodes", key)
        return bool(self.network.node_kinds[index] == NodeKind.JUNCTION)
