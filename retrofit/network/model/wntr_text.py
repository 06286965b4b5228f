"""Rewrite a model in the one spelling that WNTR reads rightly, with the same hydraulics.

WNTR refuses much that EPANET takes, and misreads some: `2 DAYS` as two hours, and kPa as metres.
"""

from collections.abc import Callable, Iterator

from retrofit.core.errors import RetrofitError
from retrofit.core.time_text import clock
from retrofit.core.units import HOUR
from retrofit.network.inp import controls
from retrofit.network.inp.repair import NAMING
from retrofit.network.inp.text import NUMBER, Inp, InpLine, hours, number, time_of
from retrofit.network.model.flow_units import rescale
from retrofit.network.model.network import Network
from retrofit.network.model.opening import open_model
from retrofit.network.toolkit.codes import LinkKind, LinkValue, NodeKind, Time
from retrofit.network.toolkit.epanet import EpanetProject

Words = list[str]

_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "LPS")
_CMS = 10
_OPTIONS = {
    **{x[:4]: x for x in ("VISCOSITY", "DIFFUSIVITY", "TRIALS", "ACCURACY", "TOLERANCE")},
    **{x: x for x in ("HEADERROR", "FLOWCHANGE", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT")},
    **{x[:3]: x for x in ("SPECIFIC GRAVITY", "EMITTER EXPONENT", "DEMAND MULTIPLIER")},
    **{x[:3]: x for x in ("MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT")},
}
_TIMES = {
    "DURATION": Time.DURATION,
    "HYDRAULIC TIMESTEP": Time.HYDRAULIC_STEP,
    "PATTERN TIMESTEP": Time.PATTERN_STEP,
    "PATTERN START": Time.PATTERN_START,
    "REPORT TIMESTEP": Time.REPORT_STEP,
    "RULE TIMESTEP": Time.RULE_STEP,
}
_STATES = ("OPEN", "CLOSED", "ACTIVE")
_OBJECTS = ("SYSTEM", "JUNCTION", "RESERVOIR", "TANK", "NODE", "LINK", "PIPE", "PUMP", "VALVE")
_VARIABLES = ("DEMAND", "HEAD", "LEVEL", "PRESSURE", "FLOW", "STATUS", "SETTING")
# The section of things that a row may name, and the token that names one.
_NAMES = {"COORDINATES": 0, "QUALITY": 0, "SOURCES": 0, "MIXING": 0, "VERTICES": 0, "TAGS": 1}


def for_wntr(original: Inp) -> Inp:
    """Return a copy of the model that WNTR can read.

    Raise an error for a feature that WNTR lacks.
    """
    inp = original.copy()
    with open_model(inp) as (project, network):
        for line, what in _unsupported_lines(inp, network):
            raise RetrofitError(
                f"WNTR cannot hold {what} ({inp.place(line)}). `to_inp()` gives the model's text, "
                "which EPANET opens."
            )
        ranged = any(len(x.tokens) > 2 for x in inp.rows("STATUS"))
        settings = [*_settings(project, network), *(_statuses(project, network) if ranged else ())]
        flow = 1000.0 if project.flow_units() == _CMS else 1.0
    _drop(inp, lambda x: x.section in ("", "END", "LEAKAGE", "ROUGHNESS"))
    _drop(inp, lambda x: x.section == "STATUS" and ranged)
    _respell(inp, network)
    inp.insert(0, settings)
    rescale(inp, network, flow, network.m_per_pressure_unit / network.m_per_emitter_unit)
    return Inp.parse(inp.text, inp.name)


def _drop(inp: Inp, unwanted: Callable[[InpLine], bool]) -> None:
    inp.lines = [line for line in inp.lines if not unwanted(line)]


def _unsupported_lines(inp: Inp, network: Network) -> Iterator[tuple[InpLine, str]]:
    for line in inp.rows("LEAKAGE"):
        if any(map(number, line.tokens[1:3])):
            yield line, "the pipe leakage of EPANET 2.3"
    for line in inp.rows("VALVES"):
        if line.has(4, "PCV"):
            yield line, f"positional control valve {line.tokens[0]}"
    backflow = [x for x in inp.rows("OPTIONS") if x.has(0, "BACK")]
    if backflow and backflow[-1].has(2, "NO") and inp.rows("EMITTERS"):
        yield backflow[-1], "emitters that allow no backflow"
    for line in inp.rows(*NAMING):
        if len(line.tokens[0].split()) != 1:
            yield line, f'the space in the ID "{line.tokens[0]}"'
    for line in (x for rule in controls.rules(inp) for x in rule.premises):
        if line.has(1, "SYSTEM") and line.has(2, "DEMAND"):
            yield line, "a rule on the system's demand"
        if line.has(3, "FILLTIME", "DRAINTIME"):
            yield line, "a rule on the time that a tank takes to fill or drain"
    for line in inp.rows("CONTROLS"):
        key = controls.trigger(line)
        if key and network.node_kinds[network.nodes[key[0]]] == NodeKind.RESERVOIR:
            yield line, "a control on a reservoir's level"


def _settings(project: EpanetProject, network: Network) -> Iterator[str]:
    """Write the options and times as EPANET took them. WNTR needs the units before any other."""
    yield "[OPTIONS]"
    yield f"UNITS {_FLOW_UNITS[project.flow_units()]}"
    yield f"HEADLOSS {('H-W', 'D-W', 'C-M')[network.friction]}"
    yield f"DEMAND MODEL {'PDA' if network.pressure_driven else 'DDA'}"
    yield "[TIMES]"
    yield from (f"{key} {clock(project.time(code))}" for key, code in _TIMES.items())
    yield f"START CLOCKTIME {_clock_time(network.clock_start_s)}"


def _statuses(project: EpanetProject, network: Network) -> Iterator[str]:
    """Write a [STATUS] line for each link, in place of lines that cover a range of links."""
    yield "[STATUS]"
    for i, (name, kind) in enumerate(zip(network.link_ids, network.link_kinds, strict=True), 1):
        state = int(project.link_value(i, LinkValue.INITIAL_STATUS))
        if state and kind > LinkKind.PIPE and (state == 2 or kind == LinkKind.PUMP):
            yield f"{name} {project.link_value(i, LinkValue.INITIAL_SETTING):.12g}"
        elif kind != LinkKind.CHECK_PIPE:
            yield f"{name} {'OPEN' if state else 'CLOSED'}"


def _clock_time(seconds: int) -> str:
    noon = 12 * int(HOUR)
    return f"{clock(seconds % noon)} {'PM' if seconds // noon % 2 else 'AM'}"


def _respell(inp: Inp, network: Network) -> None:
    changes, names = {}, set[str]()
    premises = {x for rule in controls.rules(inp) for x in rule.premises}
    patterns = {x.tokens[0] for x in inp.rows("PATTERNS")}
    for line in (x for x in inp.lines if x.is_row and x.section != "TITLE"):
        if line.section == "RULES":
            words = _premise(line) if line in premises else _rule_line(line, names)
        elif line.section == "OPTIONS":
            words = _option(line, patterns, network)
        elif line.section in ("TANKS", "RESERVOIRS"):
            is_tank = network.node_kinds[network.nodes[line.tokens[0]]] == NodeKind.TANK
            kind = "TANKS" if is_tank else "RESERVOIRS"
            text = " ".join(_tank(line) if is_tank else _reservoir(line))
            moved = [f"[{kind}]", text, f"[{line.section}]"]
            changes[line] = [text] if kind == line.section else moved
            continue
        else:
            words = _row(line, network)
        if words != line.tokens or '"' in line.data:
            changes[line] = [" ".join(words) + line.text[len(line.data) :]] if words else []
    inp.rewrite(changes)


def _row(line: InpLine, network: Network) -> Words:
    words, section = line.tokens, line.section
    if section in _NAMES:
        name, of_links = "".join(words[_NAMES[section] :][:1]), section == "VERTICES"
        of_links |= section == "TAGS" and line.has(0, "LINK")
        return words if name in (network.links if of_links else network.nodes) else []
    if section in ("DEMANDS", "EMITTERS"):
        is_junction = network.node_kinds[network.nodes[words[0]]] == NodeKind.JUNCTION
        return [words[0], _plain_number(words[1]), *words[2:3]] if is_junction else []
    if section == "JUNCTIONS":
        return [words[0], *map(_plain_number, words[1:3] or ["0"]), *words[3:4]]
    if section in ("PATTERNS", "CURVES"):
        return [words[0], *map(_plain_number, words[1 : 3 if section == "CURVES" else None])]
    if section in ("PIPES", "VALVES", "PUMPS"):
        return _link(line, network)
    if section == "STATUS":
        return [words[0], _keyword(words[1], _STATES)]
    if section == "BACKDROP" and line.has(0, "UNIT"):
        return words if line.has(1, "FEET", "METERS", "DEGREES", "NONE") else []
    respell = {"CONTROLS": _control, "ENERGY": _energy, "TIMES": _time}.get(section)
    return respell(line) if respell else words


def _plain_number(token: str) -> str:
    return token if NUMBER.fullmatch(token) else f"{number(token):.12g}"


def _keyword(token: str, known: tuple[str, ...]) -> str:
    return next((x for x in known if token.upper().startswith(x[:4])), None) or _plain_number(token)


def _link(line: InpLine, network: Network) -> Words:
    words, index = line.tokens, network.links[line.tokens[0]]
    if line.section == "PUMPS":
        keys = (_keyword(x, ("HEAD", "POWER", "SPEED", "PATTERN")) for x in words[3::2])
        pairs, pump = dict(zip(keys, words[4::2], strict=False)), network.pumps[words[0]]
        if pump.head_curve:
            pairs.pop("POWER", None)
        # OPEN in [STATUS] puts the speed back to 1.
        if "SPEED" in pairs and pump.initial_speed:
            pairs["SPEED"] = f"{pump.initial_speed:.12g}"
        return [*words[:3], *(x for pair in pairs.items() for x in pair)]
    if line.section == "VALVES":
        kind, (setting, loss) = LinkKind(network.link_kinds[index]).name, [*words[5:], "0", "0"][:2]
        setting = setting if kind == "GPV" else _plain_number(setting)
        return [*words[:3], _plain_number(words[3]), kind, setting, _plain_number(loss)]
    if len(words) < 6:
        raise RetrofitError(f"WNTR cannot hold pipe {words[0]}, which lacks a size. Give it one.")
    rest = [_keyword(x, ("CV", "CLOSED", "OPEN")) for x in words[3:8]]
    if len(rest) == 4 and rest[3].isalpha():
        rest.insert(3, "0")
    return [*words[:3], *rest]


def _tank(line: InpLine) -> Words:
    words = line.tokens
    curve = [x or "*" for x in words[7:8]]
    overflow = ["YES"] if line.has(8, "YES") else []
    return [words[0], *map(_plain_number, words[1:7]), *curve, *overflow]


def _reservoir(line: InpLine) -> Words:
    name, head, *rest = line.tokens
    if len(rest) > 1:  # a tank with no diameter
        return [name, f"{number(head) + number(rest[0]):.12g}"]
    return [name, _plain_number(head), *rest]


def _energy(line: InpLine) -> Words:
    if line.has(0, "DEMAN"):
        return ["DEMAND", "CHARGE", _plain_number(line.tokens[2])]
    owner = ["PUMP", line.tokens[1]] if line.has(0, "PUMP") else ["GLOBAL"]
    return [*owner, _keyword(line.tokens[-2], ("PRICE", "PATTERN", "EFFIC")), line.tokens[-1]]


def _time(line: InpLine) -> Words:
    """Respell a line of [TIMES], unless `_settings` writes it."""
    if line.has(0, "STAT"):
        kinds = ("AVERAGED", "MINIMUM", "MAXIMUM", "RANGE")
        return ["STATISTIC", next((x for x in kinds if line.has(-1, x[:4])), "NONE")]
    if line.has(0, "QUAL"):
        key = ["QUALITY", "TIMESTEP"]
    elif line.has(0, "REPO") and line.has(1, "STAR"):
        key = ["REPORT", "START"]
    else:
        return []
    return [*key, clock(round((time_of(line)[1] or 0) * HOUR))]


def _option(line: InpLine, patterns: set[str], network: Network) -> Words:
    words = line.tokens
    if len(words) < 2:
        return []
    if line.has(0, "PATT"):
        # With no such pattern, EPANET holds demands level. WNTR would fall back on pattern 1.
        if words[1] not in patterns and "1" in patterns:
            raise RetrofitError(f"WNTR cannot hold a default pattern, {words[1]}, that is missing.")
        return ["PATTERN", words[1]] if words[1] in patterns else []
    if line.has(0, "UNBA"):
        more = [str(int(number(x))) for x in words[2:3]]
        return ["UNBALANCED", *(["STOP"] if line.has(1, "STOP") else ["CONTINUE", *more])]
    if line.has(0, "QUAL"):
        if line.has(1, "TRACE"):
            return ["QUALITY", "TRACE", words[2]] if "".join(words[2:3]) in network.nodes else []
        return ["QUALITY", *words[1 : 2 + line.has(2, "MG", "UG")]]
    key = next((x.split() for start, x in _OPTIONS.items() if line.has(0, start)), [])
    value = words[len(key) :][:1]
    return [*key, _plain_number(value[0])] if key and value and NUMBER.match(value[0]) else []


def _control(line: InpLine) -> Words:
    words = line.tokens
    start = ["LINK", words[1], _keyword(words[2], _STATES)]
    if key := controls.trigger(line):
        side = "BELOW" if key[1] else "ABOVE"
        return [*start, "IF", "NODE", key[0], side, _plain_number(words[7])]
    seconds = int((hours(*words[5:7]) or 0) * HOUR)
    if line.has(4, "TIME"):
        return [*start, "AT", "TIME", clock(seconds)]
    return [*start, "AT", "CLOCKTIME", _clock_time(seconds)]


def _premise(line: InpLine) -> Words:
    words = line.tokens
    joint = next(x for x in ("IF", "AND", "OR") if line.has(0, x))
    if line.has(1, "SYSTEM"):
        seconds = int((hours(*words[4:6]) or 0) * HOUR)
        if line.has(2, "TIME"):
            return [joint, "SYSTEM", "TIME", words[3], clock(seconds)]
        return [joint, "SYSTEM", "CLOCKTIME", words[3], _clock_time(seconds)]
    variable = "HEAD" if line.has(3, "GRADE") else _keyword(words[3], _VARIABLES)
    value = _keyword(words[-1], _STATES)
    return [joint, _keyword(words[1], _OBJECTS), words[2], variable, words[4], value]


def _rule_line(line: InpLine, names: set[str]) -> Words:
    words = line.tokens
    if line.has(0, "RULE"):
        name = "_".join(words[1].split())
        while name in names or name.upper() in ("IF", "AND", "OR", "THEN", "ELSE", "RULE"):
            name += f"_{len(names)}"
        names.add(name)
        return ["RULE", name]
    if line.has(0, "PRIO"):
        return ["PRIORITY", _plain_number(words[1])]
    joint = next(x for x in ("THEN", "ELSE", "AND") if line.has(0, x))
    value = _keyword(words[5], _STATES)
    return [joint, "LINK", words[2], "STATUS" if value in _STATES else "SETTING", "IS", value]
