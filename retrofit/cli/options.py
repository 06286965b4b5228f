"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Model = Annotated[str, typer.Argument(help="An EPANET .inp file, or a name like library:Net3.")]
StudyFile = Annotated[Path, typer.Argument(help="A study file, such as `init` writes.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results here.")]
Units = Annotated[
    str | None,
    typer.Option(metavar="SI|US", help="For all but JSON and CSV. Default: the model's."),
]
Language = Annotated[
    str | None, typer.Option("--language", "--lang", metavar="en|pt-BR", help="Default: en.")
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, of a workbook. Default: all.")]
Decimal = Annotated[str | None, typer.Option(help='The decimal mark, "," or ".".')]
Duration = Annotated[
    str | None, typer.Option(help='The period, such as "24 h". Default: the model\'s own.')
]
Unbalanced = Annotated[
    str | None, typer.Option(metavar="continue", help="Go on past unbalanced steps.")
]
