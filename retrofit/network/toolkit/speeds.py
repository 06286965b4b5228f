"""Set and read a pump's speed in an open project."""

from retrofit.network.toolkit import codes
from retrofit.network.toolkit.codes import LinkValue
from retrofit.network.toolkit.epanet import Project


def set_speed(project: Project, link: int, speed: float) -> None:
    if speed > 0:
        project.set_link_value(link, LinkValue.SETTING, speed)
    else:
        # A setting of 0 would not close a pump that excess head has shut.
        project.set_link_value(link, LinkValue.STATUS, 0)


def speed_of(project: Project, link: int) -> float:
    """The speed that a pump is told to run at, whether or not it can deliver."""
    if project.link_value(link, LinkValue.STATE) == codes.CLOSED:
        return 0.0
    return project.link_value(link, LinkValue.SETTING)
