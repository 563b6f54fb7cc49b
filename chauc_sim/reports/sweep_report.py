"""A sweep's tables and report."""

from pathlib import Path

import attrs
import pandas as pd

from chauc_sim.analysis.spreadsheets import save_csv
from chauc_sim.analysis.sweep import Sweep
from chauc_sim.reports import figures
from chauc_sim.reports.page import Page
from chauc_sim.reports.setting_names import (
    setting_heading,
    setting_name,
    warning_in_words,
    warnings_with_keys,
)
from chauc_sim.reports.setup import meaning
from chauc_sim.reports.table import Table, sweep_differences, sweep_parts
from chauc_sim.reports.verdict import preset_limits
from chauc_sim.scenario.built_in_strategies import label

_ROWS_SHOWN, _WARNINGS_SHOWN = 100, 5


def write_sweep_report(sweep: Sweep) -> Path:
    save_csv(sweep.members, sweep.path / "members.csv")
    save_csv(sweep.differences, sweep.path / "differences.csv")
    save_csv(sweep.value_differences, sweep.path / "value_differences.csv")
    page = Page(f"Sweep over {' and '.join([*map(setting_name, sweep.swept), 'seeds'])}")
    # The provenance ends with the keys of any settings that are held, which can wait.
    about, held, _ = sweep.provenance.partition(" At every point,")
    about += " Some settings are held, as the last part says." * bool(held)
    warned = sweep.warnings[:_WARNINGS_SHOWN]
    for caution in filter(None, (sweep.base_case_caution, about, *map(warning_in_words, warned))):
        page.paragraph(caution, "caution")
    if (more := len(sweep.warnings) - _WARNINGS_SHOWN) > 0:
        page.paragraph(f"{more} more warnings are in the members' summary.json.", "caution")
    for strategy in sweep.own_strategies:
        if strategy.description:
            page.paragraph(f"{strategy.name}: {strategy.description}.")
    if sweep.failures:
        page.heading("Members that did not finish")
        page.paragraph("They are left out of everything below.")
        errors = pd.DataFrame(list(sweep.failures.items()), columns=["member", "error"])
        page.table(Table("failures", errors))
    if len(sweep.differences):
        page.heading("Paired differences")
        baseline = label(sweep.differences["baseline"].iloc[0])
        page.paragraph(
            f"Each is a strategy's cost minus that of the baseline, {baseline}, on the same "
            "weather and errors, with a 95 % confidence interval over the seeds. "
            "Production cost is that of fuel, starts and devices, with unserved energy at the "
            "dearest unit's marginal cost. Reliability is the rest of the value of lost load "
            "(VOLL). Conductor life is the cost of annealing."
        )
        _differences(page, sweep.differences, sweep.swept, "differences")
    if len(sweep.value_differences):
        page.heading("What each value changes")
    for setting, rows in sweep.value_differences.groupby("setting", sort=False):
        first = rows["against"].astype(sweep.members[str(setting)].dtype).iloc[0]
        page.paragraph(
            f"Each is a strategy's cost minus its own with the {setting_name(str(setting))} at "
            f"{first}, paired by seed and with any other settings held."
        )
        _differences(page, rows, sweep.swept, "value_differences")
    if len(sweep.members):
        page.heading("Cost and loss of life")
        page.paragraph(
            "Means over any other swept settings. The bars are unpaired 95 % intervals, so they "
            "may overlap where a paired difference is significant."
        )
        for setting in sweep.swept or ["seed"]:
            page.figure(
                figures.swept_setting(sweep, setting), f"Cost and loss of life against {setting}"
            )
        page.heading("Members")
        costs = ["total_usd", "load_shed_usd", "depreciation_usd", "mean_gap"]
        view = sweep.members[[*sweep.swept, "seed", "strategy", *costs]].head(_ROWS_SHOWN)
        members = Table("members", sweep.members, view.astype(dict.fromkeys(sweep.swept, str)))
        page.table(_in_words(members, sweep.swept))
    page.heading("What shaped this sweep")
    page.points(
        [
            *(f"{setting_heading(key)} is the setting {key}." for key in sweep.swept),
            *map(meaning, sweep.own_strategies),
            *map(preset_limits, sweep.presets),
            sweep.provenance,
            *warnings_with_keys(warned),
        ]
    )
    return page.write(sweep.path / "report.html")


def _differences(page: Page, data: pd.DataFrame, swept: list[str], name: str) -> None:
    page.table(_in_words(sweep_parts(data, swept, name), swept))
    page.paragraph(
        "Their total follows. It is significant only if its whole interval lies further from zero "
        "than the solver error. Where the cheaper is the less secure, the break-even is the "
        "penalty on N-1 overload at which the two would cost the same."
    )
    table = sweep_differences(data, swept, name)
    if "capital_usd_per_year" in table.view:
        page.paragraph(
            "Capital is spread evenly over its life, and is in no total. The yearly difference "
            "beside it is as if all the year were like these days."
        )
    page.table(_in_words(table, swept))


def _in_words(table: Table, swept: list[str]) -> Table:
    """With the settings by name, in one column, so that a phone has room for the answer.

    The text above a table says what its rows are compared with. The CSV keeps every column.
    """
    view = table.view.drop(columns=["setting", "against"], errors="ignore")
    if not swept:
        return attrs.evolve(table, view=view)
    values = ["; ".join(map(str, point)) for point in view[swept].to_numpy()]
    view = view.assign(**{swept[0]: values}).drop(columns=swept[1:])
    heading = "; ".join([setting_heading(swept[0]), *map(setting_name, swept[1:])])
    return attrs.evolve(table, view=view, labels={**table.labels, swept[0]: heading})
