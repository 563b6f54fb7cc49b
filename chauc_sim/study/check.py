"""Everything that would stop a case or a scenario file from running, found without running it."""

from pathlib import Path

from chauc_sim.cases.files import CASE_FILE
from chauc_sim.cases.folder import inspect_case
from chauc_sim.grid.case import Case
from chauc_sim.reading.table import Findings
from chauc_sim.reading.text import read_toml
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.study.resolve import case_of, cautions, resolve
from chauc_sim.study.scenario_file import load_scenario, scenario_faults
from chauc_sim.support.errors import within


def check(path: Path, case_folder: Path | None = None) -> tuple[Findings, Case | None]:
    findings = Findings()
    if path.is_dir() or path.name == CASE_FILE:
        return findings, inspect_case(path if path.is_dir() else path.parent, findings)
    read_toml(path, findings.warnings)
    faults, sound_case = scenario_faults(path)
    findings.errors += faults
    folder = case_folder or sound_case
    case = inspect_case(folder, findings) if folder else case_of(Scenario())
    if case and not faults:
        with findings.carrying_on():
            scenario = load_scenario(path, {})
            with within(path):
                resolve(scenario, case)
            findings.warnings += cautions(scenario, case)
    return findings, case
