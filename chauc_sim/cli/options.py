"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
NewRun = Annotated[Path | None, Option(metavar="RUN", help="By default, a new folder in runs/.")]
ResumableFolder = Annotated[
    Path, Option(metavar="DIR", help="Run again with the same folder to finish it.")
]
CaseFolder = Annotated[Path | None, Option("--case", metavar="CASE", help="A case folder.")]
NewCase = Annotated[Path, Option("--out", metavar="CASE", help="The case folder to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result in that folder.")]
Workers = Annotated[int | None, Option(min=1, help="Processes to use; by default, one a core.")]
Report = Annotated[bool, Option(help="Write report.html.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a setting; repeatable.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of local processes.")
]
