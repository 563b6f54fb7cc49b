"""Stored plug-ins name our classes by the modules that release 0.3.0 had them in."""

import pytest

import chauc_sim as cs
from chauc_sim.grid.conditions import SectionWeather
from chauc_sim.support import moved
from chauc_sim.support.plugins import Plugin

AS_RELEASED = {
    "agents.conductors.agent:ConductorAssets": cs.ConductorAssets,
    "agents.dispatcher.agent:Dispatcher": cs.Dispatcher,
    "clock.events:LineOutage": cs.LineOutage,
    "clock.messages:Schedule": cs.Schedule,
    "strategies.request:RatingRequest": cs.RatingRequest,
    "strategies.strategy:Strategy": cs.Strategy,
    "world.conditions:Conditions": cs.Conditions,
    "world.conditions:SectionWeather": SectionWeather,
    "analysis.plan:Plan": cs.Plan,
}


def pickled(place):
    return f"cchauc_sim.{place}\n.".replace(":", "\n").encode()


@pytest.mark.parametrize("place", AS_RELEASED)
def test_a_moved_class_is_found_by_a_pickle_and_by_a_plug_ins_name(place):
    assert moved.loads(pickled(place)) is AS_RELEASED[place]
    assert Plugin(f"chauc_sim.{place}").load("chauc_sim.agents", {}) is AS_RELEASED[place]


def test_one_that_is_gone_is_named():
    with pytest.raises(AttributeError, match=r"no Noticeboard, which was in chauc_sim\.clock"):
        moved.loads(pickled("clock.noticeboard:Noticeboard"))
