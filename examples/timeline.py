"""Script a bad week on the built-in synthetic case, with an agent that guards one conductor."""

import chauc_sim as cs


def guard(context, line, limit_c):
    """Switch DLR off on a line whenever it is seen above a temperature."""
    index = context.grid.index("line", line)

    def on_report(report):
        if report.temperature_c[index] > limit_c:
            context.publish(cs.DlrSwitch(at=context.now, line=line, on=False))

    context.subscribe(cs.HealthReport, on_report)


run = cs.run(
    days=2,
    strategies=["dlr"],
    settings={"preset": "paper", "dlr.lines": ["L4", "L5", "L7", "L8"]},
    events=[
        cs.HeatWave(at="2019-07-01T10:00", until="2019-07-02T20:00", rise_c=6, region="corridor"),
        cs.LineOutage(at="2019-07-02T01:00", until="2019-07-02T09:00", line="L5", planned=False),
        cs.Recommit(at="2019-07-02T02:00"),
    ],
    agents={"guard": {"use": guard, "options": {"line": "L4", "limit_c": 100}}},
)
print(run.totals[["total_usd", "depreciation_usd", "eto_line_hours"]].round())
print("DLR switched off at", *run.events.query("type == 'DlrSwitch'")["time"])
