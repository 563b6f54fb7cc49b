"""A plan at the terminal."""

import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from chauc_sim.analysis.plan import Plan
from chauc_sim.cases.starter import SCENARIO_FILE
from chauc_sim.cli.console import say, warn
from chauc_sim.cli.output import progress_display
from chauc_sim.reports import plan_words
from chauc_sim.reports.table import plan_options
from chauc_sim.store.plan_folder import PAGE, SCENARIO
from chauc_sim.study.jobs import Progress


@contextmanager
def following(
    scenario: Path | None, case: Path | None
) -> Iterator[tuple[Progress, Callable[[str], None]]]:
    """Each stage is named, and one that simulates has a display of progress of its own."""
    if case and not scenario and (case / SCENARIO_FILE).is_file():
        say(
            f"The case's folder holds {SCENARIO_FILE}, which is not used unless you name it.",
            aside=True,
        )
    displays: list[Progress] = []
    with ExitStack() as stage, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn([str(message)])

        def tell(sentence: str) -> None:
            stage.close()
            displays.clear()
            say(sentence, aside=True)

        def progress(done: Mapping[str, int], days: int) -> None:
            if not displays:
                displays.append(stage.enter_context(progress_display()))
            displays[0](done, days)

        try:
            yield progress, tell
        except KeyboardInterrupt:
            tell("Interrupted. To go on, give the same command again.")
            raise SystemExit(130) from None


def show_plan(done: Plan) -> None:
    say(f"\n{done.recommendation}")
    for sentence in [*plan_words.operation(done.summary), *plan_words.caveats(done.summary)]:
        say(sentence)
    if len(done.options):
        say(f"\n{plan_options(done).text()}")
    say(f"\nPage: {done.path / PAGE}")
    if done.summary["best_option"]:
        say(f"To simulate every day: chauc run {shlex.quote(str(done.path / SCENARIO))} --pieces 2")
