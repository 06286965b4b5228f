"""The public library: equipment, pipes, tariffs and money as objects that need no study.

`retrofit` exports these names; the modules are private.
"""

__all__: list[str] = []
