"""`chauc demo`: a story, on a grid that is built to tell it."""

import shlex
from pathlib import Path

from chauc_sim.cases.folder import write_case
from chauc_sim.cases.teaching import SCENARIO, teaching_case
from chauc_sim.cli.carrying_out import carry_out
from chauc_sim.cli.console import say
from chauc_sim.study import runs

_STORY = (
    "This grid is invented, and built to teach. Cheap power reaches a city through one line, "
    "Valley, which has an equipment limit and eight sections. DLR has a sensor on each."
)


def show_demo(out: Path | None, overwrite: bool, workers: int | None) -> None:
    """Its case goes inside the run's folder, for the next command to use."""
    say(_STORY, aside=True)
    out, case = out or runs.fresh_name(), teaching_case()
    settings = SCENARIO | {"case": str(folder := out / "case")}
    job = runs.new_run(None, settings, case, out, overwrite, to_be_stored=True)
    write_case(case, folder, series="csv", overwrite=overwrite)
    carry_out(job, workers, with_report=True)
    case_path, plan_path = (shlex.quote(str(path)) for path in (folder, out / "plan"))
    say("\nNext, ask which lines should have sensors, and what that is worth:")
    say(f"  chauc plan --case {case_path} --quick --out {plan_path}")
