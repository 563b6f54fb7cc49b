"""Every public docstring gives its parameters and an example that works."""

import doctest
import inspect
import re

import attrs
import numpy as np

import chauc_sim as cs

METHODS = {
    cs.Run: ["table", "s_max_pu", "skill", "explain", "reprice"],
    cs.Simulation: ["step", "run_until", "publish", "latest", "finish", "close"],
    cs.Context: ["subscribe", "publish", "until", "process"],
    cs.ForecastRequest: ["past_frame"],
}
PUBLIC = {
    **{
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (cs, cs.tables, cs.figures)
        for name in module.__all__
    },
    **{f"{c.__name__}.{name}": getattr(c, name) for c, names in METHODS.items() for name in names},
}


def parameters(thing):
    if thing in (cs.Context, cs.Forecaster, cs.ChaucError, cs.InputError):  # users make none
        return set()
    if thing is cs.RatingRequest:
        return {field.name for field in attrs.fields(thing) if not field.name.startswith("_")}
    return set(inspect.signature(thing).parameters) - {"self"}


def test_each_docstring_gives_its_parameters_and_an_example():
    for name, thing in PUBLIC.items():
        text = inspect.cleandoc(thing.__doc__ or "")
        given = text.partition("Attributes:")[0] if thing is cs.Plan else text
        # A twin is listed in place of the argument that it stands for.
        given = re.sub(r"\w+: .* It is built as `(\w+)`\.", r"\1: ", given)
        assert set(re.findall(r"^    (\w+): ", given, re.MULTILINE)) == parameters(thing), name
        examples = doctest.DocTestParser().get_examples(text)
        assert examples, name
        for example in examples:
            compile(example.source, name, "exec")


def test_the_examples_run(tmp_path, monkeypatch, one_core, unpainted):
    """They share one run and one sweep. The agents that they define then take part in a day."""
    monkeypatch.chdir(tmp_path)
    plan = {"strategies": ["slr"], "vary": {"dlr.margin": [0.7]}, "settings": {"days": 1}}
    names = {"cs": cs, "np": np, "attrs": attrs, "sweep": cs.sweep(plan, out="sweep")}
    quick = {"dlr.lines": ["L4", "L5"], "error_scenarios": {"count": 3, "extreme_count": 1}}
    names["run"] = cs.run(days=2, strategies=["aar", "dlr", "cha"], settings=quick)
    agents = []
    for name, thing in PUBLIC.items():
        test = doctest.DocTestParser().get_doctest(thing.__doc__, dict(names), name, None, None)
        assert not doctest.DocTestRunner().run(test, clear_globs=False).failed, name
        functions = filter(inspect.isfunction, test.globs.values())
        agents += [function for function in functions if parameters(function) == {"context"}]
    assert agents
    run = cs.run(days=1, strategies=["slr"], agents={f"a{n}": a for n, a in enumerate(agents)})
    assert "LineOutage" in set(run.events["type"])  # from the example of `Context.publish`
