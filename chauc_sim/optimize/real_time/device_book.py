"""What an agent knows of the devices: what is in storage, and what the schedules ask of them.

In real time a store is steered to the energy that the schedule expects of it. It gives more only
when the price is above every day-ahead price still to come at its bus, and takes more only when
it is below them all. Day-ahead prices thus show no gain in any departure that it refuses.
"""

from datetime import datetime
from typing import Any

import attrs
import numpy as np

from chauc_sim.clock.messages import Dispatch, Schedule
from chauc_sim.grid.calendar import STEP, STEP_H, times_from
from chauc_sim.grid.operation import DeviceUse
from chauc_sim.optimize.devices import Stores
from chauc_sim.support.arrays import Floats
from chauc_sim.system.state import SystemState

_FIRM_USD_PER_MWH = 1e5  # above what any shedding or over-generation that it could spare would cost
# At equal prices a store keeps to its schedule. Else it might hold energy back while load is shed,
# for the sake of a later hour in which the schedule sheds too.
_TIE_USD_PER_MWH = 1e-3
_PRICE = "price_usd_per_mwh"
_KINDS = {field.name: field.metadata["per"] for field in attrs.fields(DeviceUse)}
_KINDS[_PRICE] = "storage"


class DeviceBook:
    def __init__(self, system: SystemState) -> None:
        self._system, self._column = system, system.grid.column
        self._held_mwh = self._column("storage", "first_mwh")
        self._hours: dict[datetime, dict[str, Floats]] = {}

    def planned(self, time: datetime) -> DeviceUse:
        hour = self._hours.get(time.replace(minute=0), {})
        return DeviceUse(**{name: values for name, values in hour.items() if name != _PRICE})

    def foreseen_mwh(self, now: datetime, time: datetime) -> Floats:
        """What the stores will hold on some hour: as planned, less what they now fall short by."""
        system, column = self._system, self._column
        planned_mwh = self.planned(time - STEP).stored_mwh
        if time <= now or planned_mwh is None:
            return self._held_mwh
        if (due_mwh := self.planned(now - STEP).stored_mwh) is not None:
            planned_mwh = (planned_mwh - np.fmax(due_mwh - self._held_mwh, 0)).clip(0)
        times = times_from(now, (time - now) // STEP)
        on, held_mwh = system.known_events.present("storage", times, STEP), self._held_mwh
        inflows_mw = system.case.at("storage_inflow_mw", times)
        rise_mw = column("storage", "most_charge_mw") * column("storage", "charge_efficiency")
        fall_mw = column("storage", "power_mw") / column("storage", "discharge_efficiency")
        kept = (1 - column("storage", "loss_share_per_h")) ** (STEP_H * on.sum(axis=0))
        least_mwh = kept * held_mwh - STEP_H * (on * fall_mw).sum(axis=0)
        most_mwh = held_mwh + STEP_H * (on * (rise_mw + inflows_mw)).sum(axis=0)
        return np.asarray(
            np.where(np.isnan(planned_mwh), held_mwh, planned_mwh).clip(least_mwh, most_mwh)
        )

    def foreseen_use(self, time: datetime, times: list[datetime], firm: bool) -> DeviceUse:
        """What is planned at some later steps, as far as the stores' energy allows."""
        grid, column = self._system.grid, self._column
        plans = [self.planned(each) for each in times]

        def planned(name: str) -> Floats:
            none = np.zeros(len(grid.ids(_KINDS[name])))
            rows = (getattr(plan, name) for plan in plans)
            return np.nan_to_num([none if row is None else row for row in rows])

        storage_mw = planned("storage_mw")
        if not firm:
            inflow_mw = self._system.case.at("storage_inflow_mw", [time])[0]
            behind_mwh = self._due_mwh(time, inflow_mw, done_h=0) - self._held_mwh
            end_mwh = planned("stored_mwh") - behind_mwh
            lacking_mwh = (-end_mwh).clip(0) * column("storage", "discharge_efficiency")
            spare_mwh = (end_mwh - column("storage", "energy_mwh")).clip(0)
            less_mw = np.where(storage_mw > 0, lacking_mwh, spare_mwh) / STEP_H
            storage_mw = np.sign(storage_mw) * (np.abs(storage_mw) - less_mw).clip(0)
        return DeviceUse(link_mw=planned("link_mw"), storage_mw=storage_mw)

    def stores(self, time: datetime, firm: bool = False) -> Stores:
        """For the dispatch of the step that begins at a time. If `firm`, they keep to the plan."""
        column, inflow_mw = self._column, self._system.case.at("storage_inflow_mw", [time])
        into, out_of = (column("storage", f"{way}_efficiency") for way in ("charge", "discharge"))
        lowest_usd, highest_usd = self._prices_to_come(time)
        selling_usd = (lowest_usd - column("storage", "usd_per_mwh")) * out_of
        short_usd = np.maximum(highest_usd / into, highest_usd * out_of)
        surplus_usd = np.minimum(np.minimum(selling_usd, lowest_usd / into), short_usd)
        due_mwh, share = self._due_mwh(time, inflow_mw[0], self._system.step_h), np.ones(len(into))
        if self._system.scenario.real_time.looks_ahead:
            share = STEP_H / self._system.step_h / self._kept_sum(STEP_H)
        # The share only stands in for leakage, and must not move the prices at which a store acts.
        short_usd = short_usd / share + _TIE_USD_PER_MWH
        surplus_usd = surplus_usd / share - _TIE_USD_PER_MWH
        if firm:
            short_usd = np.full(len(into), _FIRM_USD_PER_MWH)
            due_mwh, surplus_usd = self._toward_the_plan_mwh(time), -short_usd
        return Stores(self._held_mwh, inflow_mw, due_mwh, short_usd, surplus_usd, share)

    def state(self) -> dict[str, Any]:
        ids = {kind: self._system.grid.ids(kind) for kind in ("link", "storage")}
        return {"ids": ids, "held_mwh": self._held_mwh, "hours": self._hours}

    def restore(self, state: dict[str, Any] | None) -> None:
        """By id, since a fork's timeline may add links and storage, or no longer do so."""
        if state is None:
            return

        def matched(kind: str, values: Floats) -> Floats:
            if kind not in state["ids"]:
                return values
            known = dict(zip(state["ids"][kind], values.tolist(), strict=True))
            return np.array([known.get(name, np.nan) for name in self._system.grid.ids(kind)])

        held_mwh = matched("storage", state["held_mwh"])
        self._held_mwh = np.where(np.isnan(held_mwh), self._held_mwh, held_mwh)
        self._hours = {
            hour: {name: matched(_KINDS[name], values) for name, values in plan.items()}
            for hour, plan in state["hours"].items()
        }

    def _due_mwh(self, time: datetime, inflow_mw: Floats, done_h: float) -> Floats:
        """What the schedule expects `done_h` after a time: its hour's end, less what is to come."""
        column, plan = self._column, self.planned(time)
        if plan.storage_mw is None or plan.stored_mwh is None:
            return self._held_mwh
        rise_mw = inflow_mw - plan.storage_mw.clip(0) / column("storage", "discharge_efficiency")
        rise_mw -= plan.storage_mw.clip(max=0) * column("storage", "charge_efficiency")
        rise_mw -= plan.stored_mwh * column("storage", "loss_share_per_h")
        to_come_h = STEP_H - time.minute / 60 - done_h
        due_mwh = (plan.stored_mwh - to_come_h * rise_mw).clip(0, column("storage", "energy_mwh"))
        return np.where(np.isnan(due_mwh), self._held_mwh, due_mwh)

    def _toward_the_plan_mwh(self, time: datetime) -> Floats:
        """After a step at the steady rate that would bring each store to its hour's planned end."""
        end_mwh, step_h = self.planned(time).stored_mwh, self._system.step_h
        if end_mwh is None:
            return self._held_mwh
        gap_mwh = np.nan_to_num(end_mwh - self._held_mwh)
        return self._held_mwh + gap_mwh * self._kept_sum(step_h) / self._kept_sum(
            STEP_H - time.minute / 60
        )

    def _kept_sum(self, hours: float) -> Floats:
        """What would be left after some hours, of one MWh put into each store in every step."""
        step_h, kept = self._system.step_h, 1 - self._column("storage", "loss_share_per_h")
        return np.asarray(
            (kept ** (step_h * np.arange(round(hours / step_h)))[:, None]).sum(axis=0)
        )

    def _prices_to_come(self, time: datetime) -> tuple[Floats, Floats]:
        """The lowest and the highest at each store. Without any, those of the units' energy."""
        hours = (plan for hour, plan in self._hours.items() if hour + STEP > time)
        prices = np.array(
            [np.full(len(self._held_mwh), np.nan), *(h[_PRICE] for h in hours if _PRICE in h)]
        )
        usual = self._column("unit", "energy_usd_per_mwh")
        lowest, highest = np.fmin.reduce(prices), np.fmax.reduce(prices)
        return np.nan_to_num(lowest, nan=usual.min()), np.nan_to_num(highest, nan=usual.max())

    def note_schedule(self, schedule: Schedule) -> None:
        plan = {name: getattr(schedule, name) for name in _KINDS}
        if plan[_PRICE] is not None:
            plan[_PRICE] = plan[_PRICE][:, self._system.grid.bus_of("storage")]
        plan = {name: values for name, values in plan.items() if values is not None and values.size}
        self._hours = {hour: old for hour, old in self._hours.items() if hour < schedule.start}
        for t, hour in enumerate(times_from(schedule.start, len(schedule.on)) if plan else ()):
            self._hours[hour] = {name: values[t] for name, values in plan.items()}

    def note_dispatch(self, done: Dispatch) -> None:
        if done.stored_mwh is not None:
            self._held_mwh = done.stored_mwh.clip(0, self._column("storage", "energy_mwh"))
        self._hours = {hour: plan for hour, plan in self._hours.items() if hour + STEP > done.start}
