"""A run's report: the answer, a map to explore, the detail, and what shaped the run."""

from collections import Counter
from pathlib import Path

from chauc_sim.analysis import conductors, savings, tables
from chauc_sim.analysis.money import Scale
from chauc_sim.analysis.run import Run
from chauc_sim.clock.market_clock import BY_HAND, TIMELINE
from chauc_sim.reports import built_lines, demo, details, setup
from chauc_sim.reports.explorer import explorer_html
from chauc_sim.reports.page import Interval, Page
from chauc_sim.reports.setting_names import warning_in_words, warnings_with_keys
from chauc_sim.reports.style import colours
from chauc_sim.reports.table import Table
from chauc_sim.reports.verdict import answer, base_case_caution, headline, preset_limits, provenance
from chauc_sim.scenario.built_in_strategies import BUILT_IN, label
from chauc_sim.scenario.events import EVENT_TYPES
from chauc_sim.scenario.forced_outages import forced_outages

_EVENTS_LISTED = 200


def write_report(run: Run, line: str | int | None = None) -> Path:
    """Write `report.html` into the run's folder. `line` is the one whose temperature is shown."""
    records = run.records
    if line is not None:
        run.grid.index("line", str(line))
    days = f"{records.scenario.days} day{'s' * (records.scenario.days != 1)}"
    page = Page(f"{records.manifest.case.name}: {days} from {records.start}")
    if caution := base_case_caution(run):
        page.paragraph(caution, "caution")
    if demo.is_demo(run):
        _summary(page, run, demo.verdict(run), demo.table(run), demo.notes(run))
    elif records.begun:
        _summary(page, run, [headline(run)], _overview(run), _overview_notes(run))
    else:
        page.paragraph(headline(run), "answer")
    cautions = built_lines.cautions(run) if records.begun else []
    cautions += [*map(warning_in_words, run.summary["warnings"]), *_unfinished(run)]
    if count := len(records.manifest.case_warnings):
        warned = f"{count} warning{'s' * (count > 1)}"
        cautions.append(f"Reading the case gave {warned}, which the last part lists.")
    for caution in cautions:
        page.paragraph(caution, "caution")
    with page.folded("The verdict in full"):
        page.paragraph(answer(run))
    if records.begun:
        life = tables.conductor_life(run) if run.grid.overhead.any() else None
        if life is not None:
            with page.folded("The map, and why a line ran hot", is_open=True):
                page.markup(explorer_html(records, life, None if line is None else str(line)))
        details.fold_in(page, run, line, life)
    with page.folded("What shaped this run", is_open=True):
        page.points(_what_shaped(run))
    with page.folded("Where the data came from"):
        _sources(page, run)
    return page.write(run.path / "report.html")


def _summary(page: Page, run: Run, verdict: list[str], table: Table, notes: list[str]) -> None:
    page.paragraph(" ".join(verdict), "answer")
    with page.side_by_side():
        _savings(page, run)
        page.table(table)
    page.paragraph(" ".join([*notes, _in_short(run)]), "small")


def _savings(page: Page, run: Run) -> None:
    colour = colours(run.records.strategies)
    benefits = savings.benefits(run, savings.against(run, run.baseline))
    scale = Scale.of([*benefits["production_usd"], *benefits["saving_usd"]])
    rows = [
        Interval(
            label(row["strategy"]),
            row["production_usd"],
            row["production_low_usd"],
            row["production_high_usd"],
            f"{scale.number(row['production_usd'])} ({scale.number(row['saving_usd'])})",
            colour[row["strategy"]],
            row["production_shown"],
        )
        for row in benefits.to_dict("records")
    ]
    if rows:
        page.intervals(
            rows,
            f"Production cost saved against {label(run.baseline)} (and saving in all), "
            f"{scale.unit}, with any 95\u00a0% interval. A hollow point is not significant.",
        )


def _overview(run: Run) -> Table:
    totals = run.totals.loc[run.records.begun]
    hottest_c = [conductors.by_line(run.records, name)["hottest_c"].max() for name in totals.index]
    columns = ["total_usd", "depreciation_usd", "hottest_c", "load_shed_mwh", "true_insecure_mwh"]
    data = totals.assign(hottest_c=hottest_c)[columns].reset_index()
    return Table("cost_wear_and_risk", data, labels={"true_insecure_mwh": "N-1 overload"})


def _unfinished(run: Run) -> list[str]:
    if run.summary["finished"]:
        return []
    said, days = "The run is unfinished; only its finished days are shown.", run.totals["days"]
    if days.nunique() > 1:
        said += (
            f" Its strategies have finished {days.min()} to {days.max()} days, so do not compare "
            f"their totals. The headline compares the first {days.min()}."
        )
    return [said]


def _overview_notes(run: Run) -> list[str]:
    own = run.records.scenario.strategy
    described = [own[name] for name in run.records.strategies if name in own]
    return [
        *(f"{each.name}: {each.description}." for each in described if each.description),
        "N-1 overload is the flow that one more line outage would have put above the actual "
        "emergency ratings, and is in no total.",
    ]


def _in_short(run: Run) -> str:
    records, scenario = run.records, run.records.scenario
    events = len(scenario.events) + sum(len(scenario.rules(s).events) for s in records.strategies)
    parts = [f"the {scenario.preset} preset"]
    parts += ["a synthetic case"] * records.manifest.case.synthetic
    parts += ["synthetic forecasts"] * ("synthetic" in records.manifest.all_forecasts)
    parts += [f"{events} scripted event{'s' * (events > 1)}"] * bool(events)
    parts += ["agents of the user's own"] * bool(scenario.agents)
    return f"This is one random draw, under {', '.join(parts)}."


def _what_shaped(run: Run) -> list[str]:
    records, scenario, forked = run.records, run.records.scenario, run.records.manifest.forked_from
    defined = BUILT_IN | scenario.strategy
    said = [
        *(setup.meaning(defined[name]) for name in records.strategies),
        f"{preset_limits(scenario.preset)} The seed is {scenario.seed}.",
        *setup.changes(scenario),
        *setup.timeline(scenario, _EVENTS_LISTED),
        *_published(run),
        setup.lines_as_built(scenario, run.grid),
        f"Lines with sensors: {', '.join(records.dlr_lines) or 'none'}.",
        provenance(run),
        setup.seams(run.summary),
        forked and f"It is forked from {forked}.",
        *warnings_with_keys(run.summary["warnings"]),
    ]
    return list(filter(None, said))


def _published(run: Run) -> list[str]:
    """The events that no timeline holds: forced outages, and agents' and the user's."""
    records, said = run.records, []
    kinds = {cls.__name__: name.replace("_", " ") for name, cls in EVENT_TYPES.items()}
    for strategy in records.strategies:
        lines = list(records.log(strategy).events(*kinds))
        others = [
            (each["agent"], kinds[each["type"]]) for each in lines if each["agent"] != TIMELINE
        ]
        for (agent, kind), count in Counter(others).items():
            by = "by hand" if agent == BY_HAND else f"by agent {agent}"
            said.append(f"Published {by} under {label(strategy)}: {kind}, {count} in all.")
    if records.scenario.world.line_outages and records.scenario.days:
        drawn = forced_outages(
            run.grid, records.scenario.seed, records.start, records.scenario.days
        )
        said.append(f"Forced line outages: {len(drawn)}.")
    return said


def _sources(page: Page, run: Run) -> None:
    manifest = run.records.manifest
    page.paragraph(manifest.case.source or "The case names no source.")
    for warning in manifest.case_warnings:
        page.paragraph(warning, "caution")
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    page.paragraph(f"{versions}. All settings are in run.json.")
