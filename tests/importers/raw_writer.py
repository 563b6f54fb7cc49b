"""Random grids, written as RAW in any version and style. It shares no layout with the reader."""

from itertools import pairwise

import attrs
import numpy as np

STYLES = "psse", "bare", "misleading", "blanks", "short", "holes"
BASE_MVA = 200.0


@attrs.frozen
class Default:
    """A field at the format's default, which a style may leave out."""

    value: object


D = Default


@attrs.define
class Written:
    """What a file means. Reactances are on 100 MVA, and lines are in service."""

    text: str = ""
    lines: dict = attrs.field(factory=dict)  # id: from, to, reactance, shift in degrees
    overhead: dict = attrs.field(factory=dict)  # id: ratings in MW, and length in miles
    load_mw: dict = attrs.field(factory=dict)
    max_mw: dict = attrs.field(factory=dict)
    link_mw: list = attrs.field(factory=list)

    def flows_mw(self, injection_mw):
        """By line, for injections by bus. They are solved for with dense algebra."""
        buses = sorted({end for a, b, *_ in self.lines.values() for end in (a, b)})
        a, b, x, shift_deg = zip(*self.lines.values(), strict=True)
        eye, susceptance = np.eye(len(buses)), 100 / np.array(x)
        incidence = eye[list(map(buses.index, a))] - eye[list(map(buses.index, b))]
        pushed_mw = susceptance * np.radians(shift_deg)
        given_mw = np.array([injection_mw.get(bus, 0) for bus in buses]) + incidence.T @ pushed_mw
        angles = np.linalg.lstsq(incidence.T * susceptance @ incidence, given_mw)[0]
        return dict(zip(self.lines, susceptance * (incidence @ angles) - pushed_mw, strict=True))


def random_raw(seed, version, style, *, extras=True):
    """`extras` are what PowSyBl models otherwise: correction tables, switches and DC lines."""
    return _Writer(np.random.default_rng(seed), version, extras).written(style)


class _Writer:
    def __init__(self, rng, version, extras):
        self.rng, self.version, self.extras, self.meant = rng, version, extras, Written()
        self.tables = {name: [] for name in self.order()}
        self.terminals = [[kind, "'1 '"] for kind in ("'L'", "'F'")] + [["'L'", "'2 '"]]  # of bus 1
        numbers = rng.choice(np.arange(2, 999), rng.integers(6, 10), replace=False).tolist()
        self.high, self.low, self.tertiary = [1, *numbers[:3]], numbers[3:-1], numbers[-1]
        self.kv = dict.fromkeys(self.high, 230.0) | dict.fromkeys(self.low, 115.0)
        self.kv[self.tertiary] = 13.8
        for bus in self.kv:
            self.bus(bus)
        for level in self.high, self.low:
            for a, b in pairwise(level):
                self.branch(a, b, "1")
            for circuit in "2", "B":
                self.branch(*rng.choice(level, 2, replace=False).tolist(), circuit)
            self.branch(*level[:2], "X", status=0)
        for circuit in "1", "2":
            self.transformer([int(rng.choice(self.high)), int(rng.choice(self.low))], circuit)
        self.transformer([self.high[1], self.low[0], self.tertiary], "T")
        for name, status in ("1", 1), ("2", 0), ("3", 1):
            self.generator(1, name, status)
        self.tables["area"].append([1, D(0), D(0.0), D(10.0), "'A/B, C'"])
        self.tables["zone"].append([1, "'ZONE'"])
        if extras:
            self.switch(*self.high[1:3])
            self.dc_lines(self.high[0], self.low[0])
        if version >= 34:
            self.substation()

    def order(self):
        v = self.version
        return [
            *["bus", "load"] + ["shunt"] * (v > 30) + ["droop"] * (v > 35) + ["generator"],
            *["rating set"] * (v > 35) + ["branch"] + ["switch"] * (v > 33),
            *["transformer", "area", "dc", "vsc"] + ["switched shunt"] * (v <= 30),
            *["correction", "multi-terminal", "multi-section", "zone", "transfer", "owner"],
            *["facts"] + ["switched shunt"] * (v > 30) + ["gne"] * (v > 31) + ["motor"] * (v > 32),
            *["load type", "interface", "element"] * (v > 35) + ["substation"] * (v > 33),
        ]

    def uniform(self, low, high):
        return round(float(self.rng.uniform(low, high)), 4)

    def ratings(self, *mw):
        return [*mw, *[D(0.0)] * ((12 if self.version > 33 else 3) - len(mw))]

    def bus(self, bus):
        mw, current_mw, shunt_mw = self.uniform(5, 50), self.uniform(0, 5), self.uniform(0, 2)
        self.meant.load_mw[str(bus)] = mw + current_mw + shunt_mw
        first, name = [bus, f"'N/{bus}, 0'", self.kv[bus], 3 if bus == 1 else D(1)], "'1 '"
        if self.version <= 30:
            self.tables["bus"].append([*first, shunt_mw, D(0.0), D(1), D(1), D(1.0), D(0.0), D(1)])
        else:
            self.tables["bus"].append([*first, D(1), D(1), D(1), D(1.0), D(0.0)])
            self.tables["shunt"].append([bus, name, D(1), shunt_mw, D(0.0)])
        rest = [D(0.0)] * 3 + [D(1)]
        self.tables["load"].append([bus, name, D(1), D(1), D(1), mw, 3.0, current_mw, *rest])
        self.tables["load"].append([bus, "'2 '", 0, D(1), D(1), 77.0, D(0.0), D(0.0), *rest])

    def generator(self, bus, name, status):
        mw, new = self.uniform(300, 600), [D(0)] * (self.version > 34)
        stated = self.rng.random() < 0.7
        self.terminals.append(["'M'", f"'{name} '"])
        if status:
            self.meant.max_mw[f"{bus}_{name}"] = mw if stated else 9999
        start = [bus, f"'{name} '", 50.0, D(0.0), D(9999.0), D(-9999.0), D(1.0), D(0), *new]
        machine = [D(BASE_MVA), D(0.0), D(1.0), D(0.0), D(0.0), D(1.0), D(1) if status else 0]
        limits = [D(100.0), mw if stated else D(9999.0), D(-9999.0), *new, D(1), D(1.0)]
        self.tables["generator"].append(start + machine + limits)

    def branch(self, a, b, circuit, status=1, reactance=None):
        v, x, mw = self.version, reactance or self.uniform(0.02, 0.3), self.uniform(100, 400)
        miles = self.uniform(5, 50) if self.rng.random() < 0.5 and not reactance else 0
        self.terminals += [["'B'", a + b - 1, f"'{circuit}'"]] * (1 in (a, b))
        to = -b if v <= 30 and self.rng.random() < 0.5 else b
        row = [a, to, f"'{circuit}'", 0.0 if reactance else round(x / 10, 5), x, D(0.0)]
        row += [D("' '")] * (v > 33) + self.ratings(mw, mw + 20) + [D(0.0)] * 4
        row += [D(1) if status else 0] + [D(0)] * (v > 35) + [D(1)] * (v > 30)
        self.tables["branch"].append([*row, miles or D(0.0), D(1), D(1.0)])
        if status:
            self.meant.lines[name := f"{a}_{b}_{circuit}"] = str(a), str(b), x * 100 / BASE_MVA, 0
            self.meant.overhead |= {} if reactance else {name: (mw, mw + 20, miles)}

    def switch(self, a, b):
        if self.version < 34:
            self.branch(a, b, "@1", reactance=0.0001)
            return
        self.meant.lines[f"{a}_{b}_@1"] = str(a), str(b), 0.0001 * 100 / BASE_MVA, 0
        ratings = ["'SET'"] if self.version > 35 else self.ratings(900.0)
        for circuit, status in ("'@1'", D(1)), ("'@2'", 0):
            self.tables["switch"].append([a, b, circuit, D(0.0001), *ratings, status, D(1), D(1)])
        self.tables.get("rating set", []).append(["'SET'", "'ABOUT'", *self.ratings(900.0)])

    def transformer(self, buses, circuit):
        """It is drawn as a star in per unit, and then put in the units of its codes."""
        rng, three, name = self.rng, len(buses) == 3, "_".join(map(str, [*buses, circuit]))
        cw, cz = rng.integers(1, 4 if self.version > 30 else 3), rng.integers(1, 4)
        self.terminals += [["'2'", buses[1], f"'{circuit} '"]] * (buses[0] == 1)
        star = [self.uniform(0.03, 0.2) for _ in buses]
        ratios = [self.uniform(0.9, 1.1) for _ in buses]
        shift_deg, table = self.uniform(-10, 10), len(self.tables["correction"]) + 1
        factor = 1 + 0.02 * abs(shift_deg) if self.extras else 1
        impedances = []
        for x in np.add(star, np.roll(star, -1))[: 3 if three else 1]:
            mva, r = (BASE_MVA, 0.0) if cz == 1 else (self.uniform(50, 500), 0.002)
            x = float(x * mva / BASE_MVA)
            impedances += [r * mva * 1e6, float(np.hypot(r, x)), mva] if cz == 3 else [r, x, mva]
        impedances[0] = impedances[0] or 0  # a row that begins with 0, and ends no table
        head = [*buses, *[0] * (not three), f"'{circuit} '", int(cw), int(cz), D(1), D(0.0), D(0.0)]
        rows = [[*head, D(2), D("' '"), D(1), D(1), D(1.0)], impedances + [D(1.0), D(0.0)] * three]
        for n, (bus, ratio) in enumerate(zip(buses, ratios, strict=True)):
            nominal_kv = 1.05 * self.kv[bus] if cw == 3 else D(0.0)
            row = [ratio * {1: 1, 2: self.kv[bus], 3: 1 / 1.05}[cw], nominal_kv]
            if three or not n:
                row += [D(0.0) if n else shift_deg, *self.ratings(300.0), D(0), D(0)]
                row += [D(0)] * (self.version > 34) + [D(1.1), D(0.9), D(1.1), D(0.9), D(33)]
                row += [table if self.extras and not n else D(0), D(0.0), D(0.0)]
            rows.append(row)
        self.tables["transformer"] += rows
        if self.extras:
            self.tables["correction"].append(self.correction(table))
        scale, lines = 100 / BASE_MVA, self.meant.lines
        if not three:
            x = sum(star) * factor * ratios[0] * ratios[1] * scale
            lines[name] = *map(str, buses), x, shift_deg
        for n, bus in enumerate(buses if three else ()):
            x = star[n] * (1 if n else factor) * ratios[n] * scale
            lines[f"{name} winding {n + 1}"] = str(bus), f"star {name}", x, 0 if n else shift_deg

    def correction(self, table):
        """From version 34 it is complex, and runs on to a second row."""
        points = [(deg, 1 + 0.02 * abs(deg)) for deg in (-50, -40, -30, -20, -15, -12, 0, 12)]
        if self.version < 34:
            return [table, *(value for point in points for value in point)]
        values = [value for point in points for value in (*point, 0.0)]
        return [table, *values[:18], "\n", *values[18:], 0.0, 0.0, 0.0]

    def dc_lines(self, a, b):
        sent_mw, rating_mw = self.meant.link_mw = [self.uniform(50, 90), self.uniform(50, 90)]
        name = "'DC'" if self.version > 30 else 1
        self.tables["dc"] += [[name, 1, 5.0, sent_mw, 400.0, D(0.0)]]
        self.tables["dc"] += [[bus, 2, 20.0, 5.0, 0.0, 3.0, 230.0] for bus in (a, b)]
        self.tables["vsc"] += [["'VSC'", D(1), 1.0]]
        self.tables["vsc"] += [
            [bus, kind, D(1), 10.0, D(1.0), D(0.0), D(0.0), D(0.0), rating_mw, D(0.0)]
            for bus, kind in ((a, 1), (b, 2))
        ]
        self.tables["multi-terminal"] += [["'MT'" if self.version > 30 else 1, 1, 1, 1, 0]]
        self.tables["multi-terminal"] += [[a, 2], [1, a], [1, 2, "'1'"]]
        self.tables.get("gne", []).extend([["'G'", "'M'", 1, a, 11, 1, 0], [0], [0] * 10, [0], [0]])

    def substation(self):
        """A second circuit leaves bus 1 through an open breaker."""
        far = self.high[1]
        self.branch(1, far, "9")
        del self.meant.lines[f"1_{far}_9"], self.meant.overhead[f"1_{far}_9"]
        ratings = ["' '"] if self.version > 35 else [D(0.0)] * 3
        nodes = dict(enumerate(self.terminals, 2))  # each behind a breaker from the busbar
        breakers = [
            [1, n, "'1 '", f"'B{n}'", 2, 0 if n == max(nodes) else D(1), D(1), D(0.0001), *ratings]
            for n in nodes
        ]
        self.tables["substation"] += [
            [1, "'S'", 31.5, -99.25, D(0.1)],
            *([n, f"'N{n}'", 1, D(1), D(1.0), D(0.0)] for n in (1, *nodes)),
            *([0], *breakers, [0], *([1, n, *terminal] for n, terminal in nodes.items()), [0]),
        ]

    def written(self, style):
        def end(name):
            other = self.rng.choice(self.order()).upper()
            comments = {
                "psse": f" / END OF {name.upper()} DATA",
                "misleading": f" /BEGIN {other} DATA",
            }
            return "0" + comments.get(style, "")

        first = [0, BASE_MVA, self.version, 0, 1, 60.0]
        lines = [_line(first, "blanks" if style == "blanks" else "psse"), "0 / a title", ""]
        if self.version > 33:
            lines += ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1 ", "A/B"', end("system-wide")]
        for name, rows in self.tables.items():
            lines += [f"@! {name}, 'O'HARE"] * (style == "psse" and self.version > 33)
            lines += [_line(row, style) for row in rows] + [end(name)]
        self.meant.text = ("\r\n" if style == "bare" else "\n").join([*lines, "Q", ""])
        return self.meant


def _line(row, style):
    if "\n" in row:
        at = row.index("\n")
        return f"{_line(row[:at], style)}\n{_line(row[at + 1 :], style)}"
    row = list(row)
    while style == "short" and isinstance(row[-1], Default):
        row.pop()
    cells = [("" if style == "holes" else c.value) if isinstance(c, Default) else c for c in row]
    text = (" " if style == "blanks" else ", ").join(map(str, cells))
    return text.replace("'", '"') + " / 0, 'Q" if style == "misleading" else text
