"""Read [scada] into tags with a meaning, and report each match, doubt and reading left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError, listed, suggest
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, Severity
from retrofit.core.phrases import say
from retrofit.core.units import factor
from retrofit.measurements.scada import faults
from retrofit.measurements.scada.agreement import KIND_NAMES
from retrofit.measurements.scada.cells import QualityFlags
from retrofit.measurements.scada.export import ExportedTag, HistorianExport
from retrofit.measurements.scada.layout import find_layout, split_tag
from retrofit.measurements.scada.readings import ScadaReadings, ScadaTag
from retrofit.network.model.sources import Model
from retrofit.study.files.origin import Origin
from retrofit.study.files.scada.files import ScadaFiles
from retrofit.study.files.scada.matching import TagMatcher, TagMeaning, elements_of
from retrofit.study.files.scada.units import ModelSizes, to_si
from retrofit.study.schema.measurements import ScadaSpec, TagSpec
from retrofit.tables.grid import fold_case
from retrofit.tables.marks import find_marks
from retrofit.tables.numbers import is_unit

_MOST_SHOWN = 60


def load_scada(spec: ScadaSpec, origin: Origin, model: Model | None) -> ScadaReadings:
    """Read a study's [scada]. With no model, only the tags in [scada.tags] are read."""
    return _ScadaLoader(spec, origin, model).load()


class _ScadaLoader:
    """Take each tag from its cells to SI units, and keep what the findings need."""

    def __init__(self, spec: ScadaSpec, origin: Origin, model: Model | None) -> None:
        self.spec, self.origin, self.model = spec, origin, model
        by_name = spec.match_names or not spec.tags
        self.matcher = TagMatcher(model.network) if model and by_name else None
        self.sizes = ModelSizes(model) if model else None
        self.keys = {fold_case(x): x for x in spec.tags}
        self.matched: dict[str, TagMeaning] = {}
        self.doubts: dict[str, str] = {}
        self.assumed: dict[str, tuple[TagMeaning, bool]] = {}  # and whether its size fits
        self.left_out: dict[str, Counter[str]] = defaultdict(Counter)
        self.repeated_hours: set[int] = set()

    def key_of(self, name: str) -> str | None:
        """Return a tag's key in [scada.tags], which may leave out its unit."""
        if name in self.spec.tags:
            return name
        return self.keys.get(fold_case(name)) or self.keys.get(fold_case(split_tag(name)[0]))

    def is_wanted(self, name: str) -> bool:
        """Tell whether a tag is listed, or holds an ID of the model."""
        return bool(self.key_of(name) or (self.matcher and self.matcher.names_an_element(name)))

    def load(self) -> ScadaReadings:
        """Read the files, and then each tag."""
        spec, files = self.spec, ScadaFiles(self.spec, self.origin.folder)
        export = HistorianExport(self.is_wanted, QualityFlags(spec.good_quality))
        with self.origin.reading(("scada", "file")):
            for table in files.tables():
                layout = find_layout(table.sample, spec.time, spec.tag, spec.value)
                export.add(table, layout, files.local_seconds)
        for key in sorted(spec.tags.keys() - set(map(self.key_of, export.tags))):
            hint = suggest(key, export.names, "tags")
            raise self.origin.error(("scada", "tags", key), f"The file has no such tag. {hint}")
        read = [self.read(export.tags.pop(name)) for name in list(export.tags)]
        self.doubt_units()
        tags = tuple(x for x in read if x and x.name not in self.doubts)
        if not tags and not self.doubts and self.left_out["flagged"].total():
            message = "No reading is flagged as good. List the good flags in `good_quality`."
            raise self.origin.error(("scada",), message)
        if not tags:
            lines = self.doubts.values() or [TagMeaning(None, ()).line(x) for x in export.names]
            raise self.origin.error(
                ("scada",),
                "No tag has readings and a clear meaning. Say what each measures (flow, pressure, "
                "level, status, speed or power), at which ID and in what unit:\n[scada.tags]\n"
                + "\n".join(list(lines)[:_MOST_SHOWN]),
            )
        return ScadaReadings(
            tags,
            (*files.findings, *self.check_tags(export), *self.check_readings(export.quality)),
            tuple(files.paths),
            faults.find_outages(np.concatenate(files.seconds)),
            tuple(sorted(self.repeated_hours)),
            spec.max_gap,
        )

    def read(self, exported: ExportedTag) -> ScadaTag | None:
        """Read one tag. A fault is an error if the tag is listed, and otherwise a doubt."""
        name, key = exported.name, self.key_of(exported.name)
        if key:
            with self.origin.at(("scada", "tags", key)):
                return self.convert(exported, self.stated(self.spec.tags[key], exported.units))
        assert self.matcher
        meaning = self.matcher.meaning(name, min(exported.units, default=None))
        if not meaning.elements or len(exported.units) > 1:
            self.doubts[name] = meaning.line(name)
            return None
        try:
            if tag := self.convert(exported, meaning):
                self.matched[name] = meaning
        except InputError as error:
            self.doubts[name] = f"{replace(meaning, unit=None).line(name)}  # {error}"
            return None
        return tag

    def stated(self, spec: TagSpec, own_units: set[str]) -> TagMeaning:
        """Check a line of [scada.tags] against the model, and against the file's own unit."""
        kind, elements = spec.measures
        known = elements_of(self.model.network, kind) if self.model else elements
        for element in (x for x in elements if x not in known):
            hint = suggest(element, known, "IDs")
            raise InputError(f'The model has no "{element}" that can have a {kind}. {hint}')
        units = sorted({*own_units, *filter(None, [spec.unit])})
        for measure in ("flow", "head", "power", "volume", "energy") if units[1:] else ():
            alike = [x for x in units if is_unit(x, measure) and x not in ("psia", "bara")]
            if len({f"{factor(x, measure):.4g}" for x in alike}) > 1:
                raise InputError(f"Its unit is given as {' and as '.join(alike)}. Correct one.")
        unit = spec.unit or min(own_units, default=None)
        return TagMeaning(kind, elements, unit, spec.rated, tuple(spec.on))

    def convert(self, exported: ExportedTag, meaning: TagMeaning) -> ScadaTag | None:
        """Sort, convert and screen a tag's readings. Return None if none is left."""
        name, kind, left_out = exported.name, meaning.kind, self.left_out
        assert kind
        times = np.concatenate(exported.seconds) if exported.seconds[1:] else exported.seconds[0]
        seconds, values, repeated = faults.in_order(times, np.concatenate(exported.values))
        self.repeated_hours |= repeated
        left_out["flagged"][name] = exported.flagged
        left_out["words"].update(exported.words)
        if not np.isfinite(values).any():
            left_out["empty"][name] = 1
            return None
        marks = find_marks(values)
        values[marks] = np.nan
        values, is_mean = self.in_si_units(name, meaning, seconds, values)
        impossible = faults.impossible_rows(kind, values)
        stuck = faults.stuck_rows(kind, seconds, values) & (not is_mean)
        left_out["impossible"][name] = int((marks | impossible).sum())
        left_out["stuck"][name] = int(stuck.sum())
        values[impossible | stuck] = np.nan
        return ScadaTag(name, kind, meaning.elements, seconds, values, is_mean)

    def in_si_units(
        self, name: str, meaning: TagMeaning, seconds: Array, values: Array
    ) -> tuple[Array, bool]:
        """Convert readings. With no unit they take the model's, and their size is checked."""
        kind, element = meaning.kind, meaning.elements[0]
        assert kind
        if self.model is None or self.sizes is None:
            return to_si(meaning, seconds, values, 0.0)
        network = self.model.network
        altitude = network.elevations[network.nodes[element]] if kind == "pressure" else 0.0
        if meaning.unit or kind == "status":
            return to_si(meaning, seconds, values, altitude)
        energy = kind == "power" and "kwh" in name.lower()
        own = replace(meaning, unit="kWh" if energy else self.sizes.own_unit(kind, values))
        values, is_mean = to_si(own, seconds, values, altitude)
        fits = self.sizes.fits(kind, element, values / len(meaning.elements))
        if not fits and self.key_of(name):
            raise InputError(f"Its readings are of the wrong size for {own.unit}. Set `unit`.")
        self.assumed[name] = own, fits
        return values, is_mean

    def doubt_units(self) -> None:
        """Doubt a unit that does not fit its tag, or does not fit half of the tags that took it."""
        for name, (meaning, fits) in self.assumed.items():
            alike = [fit for x, fit in self.assumed.values() if x.kind == meaning.kind]
            if not (fits and np.mean(alike) > 0.5) and not self.key_of(name):
                self.doubts[name] = replace(meaning, unit=None).line(name)

    def check_tags(self, export: HistorianExport) -> Iterator[Finding]:
        """Show the matches and the units that were assumed, and ask for the doubtful ones."""
        matched = {x: y for x, y in self.matched.items() if x not in self.doubts}
        if matched:
            pairs = (
                say("{tag} ({kind}, {id})", tag=x, kind=KIND_NAMES[y.kind or ""], id=y.elements[0])
                for x, y in matched.items()
            )
            tags = listed(pairs, len(matched))
            yield _tags("info", say("These tags are matched by their names: {tags}.", tags=tags))
        if assumed := [x for name, (x, _) in self.assumed.items() if name not in self.doubts]:
            message = say(
                "Tags that state no unit are taken to be in the model's own ({units}), which "
                "their sizes fit. If one is not, set its `unit` in [scada.tags].",
                units=listed(sorted({x.unit or "" for x in assumed})),
            )
            yield _tags("info", message)
        if self.doubts:
            message = say(
                "These tags are left out, since their element, quantity or unit is in doubt. To "
                "use them, set match_names = true in [scada], and complete these lines under "
                "[scada.tags]:{lines}",
                lines="".join(f"\n{x}" for x in list(self.doubts.values())[:_MOST_SHOWN]),
            )
            yield _tags("warning", message)
        if self.matcher and (unused := [x for x, used in export.names.items() if not used]):
            message = say(
                "These tags name no reading at an ID of the model, and are not used: {tags}.",
                tags=listed(unused, 12),
            )
            yield _tags("info", message)

    def check_readings(self, quality: QualityFlags) -> Iterator[Finding]:
        """Report the readings that were left out, and why."""
        counts = {why: _counted(x.most_common()) for why, x in self.left_out.items() if x.total()}
        if x := counts.get("flagged"):
            yield _readings(say("Readings whose quality is not good are left out: {x}.", x=x))
        if x := listed(sorted(set(quality.assumed.values()))) if quality.assumed else "":
            yield _readings(
                say("A quality of {x} is the commonest, and is taken for good. If it is not, set "
                    "`good_quality`.", x=x)
            )  # fmt: skip
        if x := counts.get("words"):
            yield _readings(say("These cells are taken for no reading: {x}.", x=x))
        if x := counts.get("impossible"):
            yield _readings(say("Error codes and impossible readings are left out: {x}.", x=x))
        if x := counts.get("stuck"):
            yield _readings(say("Readings that are frozen for hours are left out: {x}.", x=x))
        if empty := self.left_out["empty"]:
            yield _readings(say("These tags have no readings: {x}.", x=listed(empty)))
        if self.repeated_hours:
            yield _readings(say("The hour that the clock repeats in autumn is left out."))


def _counted(counts: Iterable[tuple[str, int]]) -> str:
    return listed((f'"{name[:60]}" (×{count})' for name, count in counts if count), 8)


def _tags(severity: Severity, message: str) -> Finding:
    return Finding(Code.SCADA_TAGS, severity, message)


def _readings(message: str) -> Finding:
    return Finding(Code.SCADA_READINGS, "info", message)
