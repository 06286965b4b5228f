"""Read what links were last told to do, and tell them again."""

from collections.abc import Iterable, Sequence

from retrofit.network.model.network import Network
from retrofit.network.toolkit import codes
from retrofit.network.toolkit.codes import LinkKind, LinkValue
from retrofit.network.toolkit.epanet import EpanetProject, set_speed


class LinkCommands:
    """Reads and sets the commands of some links. A command is OPEN, CLOSED or a setting."""

    def __init__(self, project: EpanetProject, network: Network, names: Iterable[str]) -> None:
        self._project, self._kinds = project, network.link_kinds.tolist()
        self._links = sorted(network.links[name] for name in names)

    def read(self) -> tuple[str, ...]:
        """Return each link's present command, in the order of the links' indices."""
        value = self._project.link_value
        return tuple(
            command_for(
                self._kinds[i], value(i + 1, LinkValue.STATE), value(i + 1, LinkValue.SETTING)
            )
            for i in self._links
        )

    def restore(self, wanted: Sequence[str], now: Sequence[str] | None = None) -> None:
        """Give each link the command that `read` once found. `now` saves reading them again."""
        for link, old, new in zip(self._links, now or self.read(), wanted, strict=True):
            if old != new:
                self.tell(link, new)

    def tell(self, link: int, command: str) -> None:
        """Give a command to any link of the network, by its index."""
        if not command.isalpha():
            self._project.set_link_value(link + 1, LinkValue.SETTING, float(command))
        elif self._kinds[link] == LinkKind.PUMP:
            set_speed(self._project, link + 1, float(command.upper() == "OPEN"))
        else:
            self._project.set_link_value(link + 1, LinkValue.STATUS, command.upper() == "OPEN")


def command_for(kind: int, state: float, setting: float) -> str:
    """Return the command that gives a link this raw status and setting."""
    if kind == LinkKind.PUMP and (state == codes.CLOSED or not setting):
        return "CLOSED"
    # A regulating valve may be shut just now and still have its setting.
    if kind not in (LinkKind.PIPE, LinkKind.GPV) and (setting or state > codes.OPEN):
        return f"{setting:.8g}"
    return "CLOSED" if state == codes.CLOSED else "OPEN"
