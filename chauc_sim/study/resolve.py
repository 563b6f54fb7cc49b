"""Resolving a scenario against its case: defaults filled in, and errors found before the run."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from chauc_sim.cases import synthetic
from chauc_sim.cases.folder import opened_case
from chauc_sim.forecast.source import ForecastSource
from chauc_sim.forecast.survey import survey_days
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import DAY, STEP, midnight, stamp
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sections import check_room_for_a_sensor
from chauc_sim.optimize.screening import dlr_lines
from chauc_sim.reading.table import Findings, listed
from chauc_sim.scenario.built_grid import before_any_line_is_added, built_case, extended_grid
from chauc_sim.scenario.events import Event, Recommit
from chauc_sim.scenario.known_events import check_event
from chauc_sim.scenario.one_world import counted_otherwise
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import rating_rule
from chauc_sim.settings import DlrSettings, MarketSettings, SecuritySettings
from chauc_sim.store.kept import Kept
from chauc_sim.store.run_folder import CaseNote, Manifest
from chauc_sim.study.engine import ENTRY_POINTS
from chauc_sim.study.penalties import reversals
from chauc_sim.support.errors import Faults, within
from chauc_sim.support.layers import merged
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.rules import require
from chauc_sim.world.along_lines import synthetic_sections
from chauc_sim.world.steps import synthetic_inside_hour

Screened = dict[Any, tuple[str, ...]]
"""The DLR lines that screening has found, by all that they depend on."""

DEFAULT_DAYS = 14
_ACCOUNT_FOR_TIME = "dispatcher", "conductors", "ledger"
_REMEDY = "take the length from context.step_h and give the agent the attribute any_step = True"
_SERIES_WORDS = {
    "load_mw": "load",
    "renewable_mw": "renewable output",
    "air_temperature_c": "air temperature",
    "wind_speed_m_s": "wind speed",
    "wind_angle_deg": "wind angle",
    "irradiance_w_m2": "sunshine",
}


def case_of(scenario: Scenario, moved_to: Path | None = None) -> Case:
    """A scenario's case, read under the scenario's rules."""
    if not (folder := moved_to or scenario.case):
        return synthetic.synthetic_case()
    findings = Findings(
        as_before=scenario.conductor.earlier_lines, earlier_weather=scenario.world.earlier_weather
    )
    return opened_case(Path(folder), findings)


def manifest_of(
    scenario: Scenario, case: Case, note: CaseNote, screened: Screened | None = None
) -> Manifest:
    """The content of a run's `run.json`."""
    resolved, forecasts = resolve(scenario, case, screened)
    owns, built = _by_strategy(resolved), built_case(case, resolved)
    # Where every strategy has a forecaster of its own, nobody uses the run's.
    shared = [name for name, own in owns.items() if own.forecaster is resolved.forecaster]
    usual = forecasts[(shared or list(owns))[0]]
    unenforced = (contingency.splitting(case.grid, s.security.contingencies) for s in owns.values())
    return Manifest(
        resolved,
        note,
        usual,
        warnings=(*cautions(scenario, case), *_section_cautions(resolved, built)),
        case_warnings=tuple(case.warnings),
        splitting_outages=tuple(dict.fromkeys(itertools.chain(*unenforced))),
        inside_hour=_inside_hour(resolved, case),
        own_forecasts={name: text for name, text in forecasts.items() if text != usual},
        sections=_sections_note(resolved, built),
    )


def resolve(
    scenario: Scenario, case: Case, screened: Screened | None = None
) -> tuple[Scenario, dict[str, str]]:
    """The scenario with its dates and DLR lines filled in, and each strategy's forecast source."""
    existing = before_any_line_is_added(case, scenario)
    case, sources = built_case(case, scenario), {}
    _check_section_lines(scenario, case.grid)
    for name, own in _by_strategy(scenario).items():
        with within(_place(scenario, name) if own.forecaster is not scenario.forecaster else None):
            sources[name] = ForecastSource(own, case)
    scenario = _with_dates(scenario, case, all(each.sees_future for each in sources.values()))
    faults = Faults()
    for name, source in sources.items():
        _check(scenario, name, case, source, faults)
    faults.errors = list(dict.fromkeys(faults.errors))  # a fault of the run is every strategy's
    faults.raise_all()
    scenario = _with_dlr_lines(scenario, existing, {} if screened is None else screened)
    return scenario, {name: source.description for name, source in sources.items()}


def cautions(scenario: Scenario, case: Case) -> tuple[str, ...]:
    """Warnings of what the settings ask for, and this case or these agents may not give.

    The scenario is as the user gave it, before its DLR lines are filled in.
    """
    found = [doubt for own in _by_strategy(scenario).values() for doubt in _cautions(own, case)]
    found += [
        f"strategy.{name}: {key} changes how its costs are counted, so its saving against the "
        "others is not like for like"
        for name in scenario.strategies
        for key in counted_otherwise(scenario.rules(name))
        if len(scenario.strategies) > 1
    ]
    return (*dict.fromkeys(found), *_ignored_settings(scenario))


def _by_strategy(scenario: Scenario) -> dict[str, Scenario]:
    """The scenario as each strategy has it. One built-in strategy stands for all of those."""
    owns, built_in = {}, [name for name in scenario.strategies if name not in scenario.strategy]
    for name in (name for name in scenario.strategies if name not in built_in[1:]):
        with within(_place(scenario, name)):
            owns[name] = scenario.of(name)
    return owns


def _place(scenario: Scenario, name: str) -> str | None:
    return f"strategy.{name}" if name in scenario.strategy else None


def _check(whole: Scenario, name: str, case: Case, source: ForecastSource, faults: Faults) -> None:
    """Check one strategy. An error names the strategy only if it lies in that one's own keys."""
    scenario, rules, place = whole.of(name), whole.rules(name), _place(whole, name)

    @contextmanager
    def checking(key: str | None, own: object) -> Iterator[None]:
        with faults.carrying_on(), within(place if own else None), within(key):
            yield

    grid = extended_grid(case.grid, whole.events)
    with within(place):
        own_grid = extended_grid(grid, rules.events)
    for number, event in enumerate(whole.events, 1):
        with checking(f"events[{number}]", False):
            _check_event(event, scenario, grid)
    for number, event in enumerate(rules.events, 1):
        with checking(f"events[{number}]", True):
            _check_event(event, scenario, own_grid)
    with checking(None, rules.forecaster):
        _check_forecasts(scenario, case, source)
    for agent, plugin in scenario.agents.items():
        with checking(f"agents.{agent}", agent in rules.agents):
            _check_agent(agent, plugin, scenario)
    with checking("ratings", True):
        rating_rule(rules)
    for farm, line in scenario.error_scenarios.scramble:
        with checking("error_scenarios.scramble", "error_scenarios" in rules.settings):
            case.grid.index("plant", farm), case.grid.index("line", line)
    with checking(None, rules.settings.keys() & {"security", "market"}):
        _check_security(scenario, case)
    for line in scenario.dlr.upgraded_lines:
        with checking("dlr.upgraded_lines", "upgraded_lines" in rules.settings.get("dlr", {})):
            stated = case.grid.lines[case.grid.index("line", line)].equipment_limit_mw
            require(stated, f"line '{line}' has no equipment_limit_mw to lift")
    for line in scenario.dlr.lines or ():
        with checking("dlr.lines", "lines" in rules.settings.get("dlr", {})):
            overhead = case.grid.overhead[case.grid.index("line", line)]
            require(overhead, f"line '{line}' has no conductor or no rating")
            check_room_for_a_sensor(case.grid, line)


def _with_dlr_lines(scenario: Scenario, case: Case, screened: Screened) -> Scenario:
    """Each strategy gets the DLR lines that a run with its settings would choose."""

    def lines(own: Scenario) -> tuple[str, ...]:
        if own.dlr.lines is None and (stated := _stated_sensors(case.grid)):
            return stated
        # Screening is slow, and does not depend on these.
        choice = attrs.evolve(own.dlr, margin=1, price_wear=True, cap=None, sensors_per_line=1)
        choice = attrs.evolve(choice, upgraded_lines=())
        if (key := (own.case, choice, own.market, own.security)) not in screened:
            screened[key] = _screened_lines(case, *key[1:])
        return screened[key]

    usual, strategy = lines(scenario), dict(scenario.strategy)
    for name in scenario.strategy.keys() & scenario.strategies:
        if (own := lines(scenario.of(name))) != usual:
            settings = merged(strategy[name].settings, {"dlr": {"lines": list(own)}})
            strategy[name] = attrs.evolve(strategy[name], settings=settings)
    return attrs.evolve(scenario, dlr=attrs.evolve(scenario.dlr, lines=usual), strategy=strategy)


def _screened_lines(
    case: Case, dlr: DlrSettings, market: MarketSettings, security: SecuritySettings
) -> tuple[str, ...]:
    if dlr.lines is not None:
        return dlr.lines
    found = Kept(case).get(
        ["screening", dlr, market, security],
        lambda: {"lines": case.grid.indices("line", dlr_lines(case, dlr, market, security))},
    )
    return tuple(case.grid.lines[line].id for line in found["lines"])


def _ignored_settings(scenario: Scenario) -> tuple[str, ...]:
    return tuple(
        f"strategy.{name}: dlr.count has no effect, since dlr.lines names the lines"
        for name, own in _by_strategy(scenario).items()
        if own.dlr.lines is not None and "count" in scenario.rules(name).settings.get("dlr", {})
    )


def _cautions(scenario: Scenario, case: Case) -> tuple[str, ...]:
    grid, found = case.grid, list(reversals(scenario, case.grid))
    start_minutes = [unit.start_minutes for unit in grid.units if unit.start_minutes is not None]
    if scenario.real_time.starts and min(start_minutes, default=np.inf) > 60:
        found.append(
            "real_time.starts: no unit has a start_minutes of 60 or less, so none can start in "
            "real time; give your fast-start units one in the units table"
        )
    used = {line.conductor: grid.conductors[line.conductor] for line in grid.lines if line.overhead}
    for name, conductor in used.items():
        if scenario.conductor.inertia and conductor.heat_capacity_j_per_m_k is None:
            found.append(
                f"conductor {name!r} has no heat_capacity_j_per_m_k; it is taken as "
                f"{conductor.inertia_j_per_m_k:,.0f}, from its diameter"
            )
        if (
            scenario.conductor.share_by_type
            and conductor.kind == "ACSR"
            and conductor.aluminium_share is None
        ):
            share = scenario.conductor.aluminium_share
            found.append(f"conductor {name!r} has no aluminium_share; it is taken as {share:g}")
    found += [
        f"agents.{name}: real time has steps of {scenario.real_time.step_minutes} minutes; if it "
        f"counts on hours, its results are wrong. To end this warning, {_REMEDY}"
        for name, plugin in scenario.agents.items()
        if name != "operator" and not _knows_the_step(scenario, plugin)
    ]
    return tuple(found)


def _knows_the_step(scenario: Scenario, plugin: Plugin) -> bool:
    hourly = scenario.real_time.step == STEP
    return hourly or bool(getattr(plugin.load(ENTRY_POINTS, {}), "any_step", False))


def _inside_hour(scenario: Scenario, case: Case) -> str:
    """Where any change inside the hour comes from."""
    if scenario.real_time.step == STEP and not scenario.conductor.inertia:
        return ""
    world = scenario.world
    synthetic = synthetic_inside_hour(case, world.joined_hours) if world.variation else []
    parts = [f"the case's own {_in_words(case.fine)}"] if case.fine else []
    if synthetic:
        parts.append(f"synthetic variation of any hourly {_in_words(synthetic)}")
    return "; ".join(parts) or "no change"


def _in_words(series: Iterable[str]) -> str:
    *most, last = (_SERIES_WORDS.get(name, name) for name in series)
    return f"{', '.join(most)} and {last}" if most else last


def _check_security(scenario: Scenario, case: Case) -> None:
    security, voll = scenario.security, scenario.market.lost_load_usd_per_mwh
    with within("security.contingencies"):
        enforced = contingency.chosen(case.grid, security.contingencies).any()
    require(
        not enforced or security.insecure_usd_per_mwh < voll,
        f"security.insecure_usd_per_mwh: must be below market.lost_load_usd_per_mwh, {voll:g}",
    )


def _with_dates(scenario: Scenario, case: Case, sees_future: bool) -> Scenario:
    covered, history = case.calendar.days(), case.history
    usable = [day for day in covered if not (history and history[0] <= day <= history[1])]
    require(usable, "the case's history period leaves no day to simulate")
    first = usable[1] if not sees_future and usable[1:] and usable[0] == covered[0] else usable[0]
    start = scenario.start or (synthetic.FIRST_DAY if case.name == synthetic.NAME else first)
    span = f"the case covers {covered[0]} to {covered[-1]}"
    require(start in covered, f"start: {start} is outside the data; {span}")
    room = (covered[-1] - start).days + 1
    days = scenario.days or min(DEFAULT_DAYS, room)
    require(days <= room, f"days: {days} days from {start} run past the data; {span}")
    if history:
        require(
            start > history[1] or start + (days - 1) * DAY < history[0],
            f"start: the run overlaps the case's history period, {history[0]} to {history[1]}",
        )
    return attrs.evolve(scenario, start=start, days=days)


def _check_event(event: Event, scenario: Scenario, grid: Grid) -> None:
    """An event may begin before the run if it is still in force, and may then outlast it too."""
    assert scenario.start and scenario.days
    start = midnight(scenario.start)
    end = start + scenario.days * DAY
    outside = f"is outside the run, {stamp(start)} to {stamp(end)}"
    check_event(event, grid, scenario.real_time.step)
    scenario.check_policy(event)
    early, until = event.at < start, getattr(event, "until", None) or end
    is_over = early and isinstance(event, Recommit)  # the one event that leaves nothing in force
    require(event.at < end and not is_over, f"at: {stamp(event.at)} {outside}")
    require(start < until, f"until: {stamp(until)} {outside}; the event is over before it begins")
    require(
        early or until <= end, f"until: {stamp(until)} {outside}; leave it out to last to the end"
    )


def _check_agent(name: str, plugin: Plugin, scenario: Scenario) -> None:
    require(plugin.use is not None, "use: is required")
    factory = plugin.load(ENTRY_POINTS, {})
    require(callable(factory), "use: must be a class or a function that takes a context")
    plugin.check_options(factory, None)
    require(
        name not in _ACCOUNT_FOR_TIME or _knows_the_step(scenario, plugin),
        f"real time has steps of {scenario.real_time.step_minutes} minutes, and one written for "
        f"hours would get its sums wrong; {_REMEDY}, or set real_time.step_minutes = 60",
    )


def _check_forecasts(scenario: Scenario, case: Case, source: ForecastSource) -> None:
    """A gap in the case's forecasts would otherwise come to light late in the run."""
    assert scenario.start and scenario.days
    if case.forecasts and source.sees_future:
        for n in range(scenario.days):
            start = midnight(scenario.start + n * DAY)
            steps = min(scenario.market.horizon_steps, (case.calendar.end - start) // STEP)
            source.default(start - scenario.market.gate_lead, start, steps)


def _check_section_lines(scenario: Scenario, grid: Grid) -> None:
    world = scenario.world
    with within("world.section_lines"):
        require(world.section_km or not world.section_lines, "needs world.section_km too")
        for line in world.section_lines or ():
            overhead = grid.overhead[grid.index("line", line)]
            require(overhead, f"line {line!r} has no conductor or no rating")


def _stated_sensors(grid: Grid) -> tuple[str, ...]:
    """The lines on which the table of sections puts a sensor."""
    return tuple(dict.fromkeys(section.line for section in grid.sections if section.sensor))


def _sections_note(scenario: Scenario, case: Case) -> str:
    """How many sections there are, in the case as the run has built it."""
    if not (count := len(case.grid.sections)):
        return ""
    said = f"{count:,} on {len(case.grid.sections_by_line):,} of the lines"
    if synthetic := synthetic_sections(case):
        which = "all" if synthetic == count else f"{synthetic:,}"
        locality = scenario.world.wind_locality
        said += f"; the local wind of {which} is synthetic, at a locality of {locality:g}"
    return said


def _section_cautions(scenario: Scenario, case: Case) -> Iterator[str]:
    assert scenario.start
    by_line, equipped = case.grid.sections_by_line, scenario.dlr.lines or ()
    cut = [line for line in equipped if len(by_line.get(line, ())) > 1]
    if cut and not survey_days(case, scenario.start):
        yield (
            "the case has no history, and no day before the run, on which to survey its sections; "
            "synthetic winds stand in, to place any sensors and to tell CHA what they miss"
        )
    if unused := [repr(line) for line in _stated_sensors(case.grid) if line not in equipped]:
        yield f"dlr.lines: leaves out line {listed(unused)}, so the sensors in its sections are off"
