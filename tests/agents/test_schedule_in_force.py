"""What the operator carries from one schedule into the search for the next."""

from datetime import datetime

import chauc_sim as cs
from chauc_sim.store.checkpoint import checkpoint_bytes, read_checkpoint


def test_a_recommitment_starts_from_the_schedule_in_force_even_after_a_checkpoint(tmp_path):
    seen = []

    class Restored(cs.SystemOperator):
        def schedule(self, forecast):
            (file := tmp_path / "state.npz").write_bytes(checkpoint_bytes(self.state()))
            self._binding = None
            self.restore(read_checkpoint(file))
            seen.append((self.problem(forecast).in_force, super().schedule(forecast)))
            return seen[-1][1]

    given = {"settings": {"market.recommit_hours": [6]}, "agents": {"operator": Restored}}
    with cs.Simulation(strategy="slr", days=1, out=tmp_path / "run", **given) as simulation:
        start = datetime.fromisoformat(str(cs.read_run(simulation.path).settings["start"]))
        simulation.run_until(start.replace(hour=7))
    (nothing, day_ahead), (in_force, _) = seen
    assert nothing is None
    assert (in_force.on == day_ahead.on[6:]).all()
    later = day_ahead.binding[day_ahead.binding["step"] >= 6]
    assert len(later)
    expected = [
        [step - 6, *rest] for step, *rest in later[["step", "line", "contingency"]].tolist()
    ]
    assert in_force.binding[:, :3].tolist() == expected
