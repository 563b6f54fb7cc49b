"""A plan at the terminal."""

import shlex

from chauc_sim.analysis.plan import Plan
from chauc_sim.cli.console import say
from chauc_sim.reports import plan_tables, plan_words
from chauc_sim.reports.abbreviations import spell_out
from chauc_sim.store.plan_folder import PAGE, SCENARIO


def show_plan(done: Plan) -> None:
    result = done.summary
    say("")
    for sentences in (
        plan_words.base_case,
        plan_words.answer,
        plan_words.better_option,
        plan_words.details,
        plan_words.caveats,
    ):
        for sentence in sentences(result):
            say(sentence)
    if len(done.options):
        table = plan_tables.options(done).text()
        say(f"\n{table}\n{spell_out(table, set())}")
    say(f"\nPage: {done.path / PAGE}")
    if result["best_option"] and not result["assumptions"]["whole_year"]:
        say(f"To simulate every day: chauc run {shlex.quote(str(done.path / SCENARIO))} --pieces 2")
