"""Which runs pay for the solver's audit."""

import pytest

import chauc_sim as cs


def recorded(tmp_path, scenario=None, **given):
    given |= {"strategy": "slr", "forecaster": "perfect", "out": tmp_path / "run"}
    with cs.Simulation(scenario, **given) as simulation:
        return cs.read_run(simulation.path).settings["solver"]["audit_every_days"]


@pytest.mark.parametrize(
    ("days", "settings", "every"),
    [(29, {}, 0), (30, {}, 10), (2, {"solver.audit_every_days": 10}, 10)],
)
def test_a_run_too_short_to_use_audits_has_none_unless_asked(tmp_path, days, settings, every):
    assert recorded(tmp_path, preset="realistic", days=days, settings=settings) == every


def test_a_scenario_file_can_ask_for_them_too(tmp_path):
    file = tmp_path / "short.toml"
    file.write_text('preset = "realistic"\ndays = 2\n[solver]\naudit_every_days = 10\n')
    assert recorded(tmp_path, file) == 10
