"""A run in pieces, against the same run in one."""

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.reports.setup import seams
from chauc_sim.study.pieces import joining

HOT = {"preset": "paper", "dlr.margin": 1, "conductor.at_end_of_life": "replace"}
GIVEN = {"start": "2019-01-05", "days": 4}


@pytest.fixture(scope="module")
def memoryless(corridor):
    """No day's decisions depend on the day before, so only annealing joins them."""
    free = dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h"))
    free |= {"min_up_h": 1, "min_down_h": 1, "startup_usd": 0, "min_mw": 0}
    units = tuple(attrs.evolve(unit, **free) for unit in corridor.grid.units)
    return attrs.evolve(corridor, grid=attrs.evolve(corridor.grid, units=units))


@pytest.mark.parametrize("more", [{}, {"world.section_km": 40, "conductor.end_of_life_pct": 1.5}])
@pytest.mark.thorough_after(1)
def test_loss_of_life_is_carried_through_as_in_one_piece(simulate, memoryless, more):
    outage = cs.LineOutage(at="2019-01-06T12:00", until="2019-01-08T03:00", line="b")
    given = {"case": memoryless, "settings": HOT | more, "events": [outage], **GIVEN}
    whole, cut = simulate(**given), simulate(pieces=3, **given)
    assert (whole.costs["depreciation_usd"] > 0).sum() >= 3
    assert bool(more) <= (whole.events["type"] == "HealthReset").sum() - 1
    for name in "costs", "flows", "lots", "sections", "commitments", "forecasts":
        ours, theirs = (getattr(run, name).select_dtypes("number") for run in (cut, whole))
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-4, err_msg=name)
    counts = cut.events["type"].value_counts()
    assert counts.pop("Seam") == 2
    assert counts.to_dict() == whole.events["type"].value_counts().to_dict()
    assert cut.events["id"].tolist() == list(range(1, len(cut.events) + 1))
    assert "cut into 3 pieces" in seams(cut.summary) and not seams(whole.summary)
    assert not list(cut.path.glob("*/pieces"))


def test_a_killed_piece_resumes_alone_and_the_joined_run_forks(simulate, corridor, monkeypatch):
    settings = {"preset": "realistic", "real_time.step_minutes": 60, "forecaster": "persistence"}
    settings |= {
        "market.recommit_hours": [14],
        "error_scenarios.past_days": 2,
        "solver.audit_every_days": 0,
        "real_time.starts": False,
    }
    given = {"settings": settings, "start": "2019-01-05", "days": 4, "pieces": 2}
    unbroken = simulate(**given)
    path = unbroken.path.with_name("killed")

    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(joining, "_seam", killed)
        simulate(out=path, **given)
    (piece,) = path.glob("dlr/pieces/*")
    max(piece.glob("checkpoints/*")).unlink()
    first = {file: file.stat().st_mtime_ns for file in path.glob("dlr/checkpoints/*")}
    resumed = cs.resume(path, case=corridor, workers=1)
    assert first == {file: file.stat().st_mtime_ns for file in first}
    assert resumed.costs.equals(unbroken.costs)

    (seam,) = resumed.summary["seams"]["dlr"]
    assert seam["day"] == "2019-01-08" and seam["output_mw"] > 0
    fork = cs.fork(
        path, at="2019-01-09", days=1, out=path.with_name("fork"), case=corridor, workers=1
    )
    assert fork.totals["days"].item() == 5


def test_a_seam_tells_how_far_the_pieces_were_apart(simulate, corridor):
    """A unit that must stay on for long runs in the first piece, and the second cannot know."""
    *others, dear = corridor.grid.units
    dear = attrs.evolve(dear, min_mw=5, min_up_h=200, initial_mw=0, linear_usd_per_mwh=900)
    dear = attrs.evolve(dear, initial_hours=99, min_down_h=1)
    case = attrs.evolve(corridor, grid=attrs.evolve(corridor.grid, units=(*others, dear)))
    small = attrs.evolve(case.actual, load_mw=0.2 * case.actual.load_mw)
    outages = [
        cs.UnitOutage(at="2019-01-05", until="2019-01-05T03:00", unit=unit.id) for unit in others
    ]
    settings = {"forecaster": "perfect", "reserve.value_at_risk": 0}
    case = attrs.evolve(case, actual=attrs.evolve(small, renewable_mw=0 * small.renewable_mw))
    run = simulate("slr", case=case, events=outages, settings=settings, days=4, pieces=2)
    (seam,) = run.summary["seams"]["slr"]
    assert seam["units_apart"] >= 1 and seam["output_apart_mw"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"pieces": 2, "days": 2}, "2 need at least 3 days"),
        ({"pieces": 0}, "pieces: must be at least 1"),
        ({"pieces": 2, "days": 3, "agents": {"mine": print}}, "agent 'mine'"),
        ({"pieces": 2, "days": 3, "settings": {"market.recommit_hours": [20]}}, "across a seam"),
    ],
)
def test_what_cannot_be_cut_is_refused(simulate, tmp_path, given, message):
    with pytest.raises(cs.InputError, match=message):
        simulate(**given)
    assert not list(tmp_path.iterdir())


@pytest.mark.thorough
def test_pieces_on_a_cluster_give_the_local_run(simulate, cluster):
    from distributed import Client

    local = simulate("aar", "dlr", days=3, pieces=2)
    with Client(scheduler_file=cluster[0]) as client:
        assert simulate("aar", "dlr", days=3, pieces=2, scheduler=client).costs.equals(local.costs)
