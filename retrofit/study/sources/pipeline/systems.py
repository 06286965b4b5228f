"""Build the pipework of a study's [system], with what a scenario changes in it."""

from dataclasses import dataclass
from typing import Literal

from retrofit.core.errors import InputError, listed
from retrofit.core.phrases import say
from retrofit.piping import friction
from retrofit.piping.friction import MATERIALS, Material
from retrofit.piping.system import Branch, LumpedLoss, Nozzle, Part, PipeSection, Pipework
from retrofit.study.files.origin import Key, Origin
from retrofit.study.schema.base import BadKeyError
from retrofit.study.schema.system import CurveSpec, LineSpec, PipeworkSpec, SystemSpec

Side = Literal["suction", "delivery"]

_HOSE_C = 140.0
_NAMES = {"suction": say("suction"), "delivery": say("delivery"), "hose": say("hose")}
_LAWS = ("hazen_williams", "roughness", "friction_factor")


@dataclass(frozen=True)
class SystemBuilder:
    """Builds today's pipework, or a scenario's if it is given a `change` and that table's key."""

    origin: Origin
    today: SystemSpec
    celsius: float
    change: PipeworkSpec | None = None
    changed_at: Key = ()

    @property
    def spec(self) -> SystemSpec:
        """Today's table with the scenario's keys in it."""
        named = self.change.model_fields_set if self.change else ()
        return self.today.model_copy(update={x: getattr(self.change, x) for x in named})

    def key(self, field: str) -> Key:
        """Return where in the study a field was given, for an error to point at."""
        changed = self.change and field in self.change.model_fields_set
        return (*(self.changed_at if changed else ("system",)), field)

    def build(self, count: int, suction_head: float | None = None) -> Pipework:
        """Build the pipework for `count` pumps. `suction_head` is from the station's `suction`."""
        spec = self.spec
        if len(spec.branches) not in (0, 1, count):
            message = f"There are {len(spec.branches)} for {count} pump{'s' * (count > 1)}."
            raise self.origin.error(
                self.key("branches"), f"{message} Give one for each, or one that all have."
            )
        if spec.suction_lift is not None and suction_head is not None:
            message = "The station's `suction` has a `head` too. Keep one of the two."
            raise self.origin.error(self.key("suction_lift"), message)
        if spec.static_head is None:
            raise self.origin.error(self.key("static_head"), 'Give a height, such as "20 m".')
        delivery: list[Part] = [*self._pipes(spec.pipes, "delivery", self.key("pipes"))]
        if spec.hose:
            delivery.append(self._pipe(spec.hose, _NAMES["hose"], self.key("hose")))
        if spec.nozzle:
            delivery.append(Nozzle(spec.nozzle.diameter, spec.nozzle.coefficient))
        suction = self._pipes(spec.suction, "suction", self.key("suction"))
        if spec.curve:
            if spec.curve.head is not None and (suction or delivery):
                message = "A `head` is the whole system's. Remove the pipes, or give `k`."
                raise self.origin.error(self.key("curve"), message)
            at_rest = spec.static_head + spec.delivery_pressure - spec.suction_pressure
            with self.origin.at(self.key("curve")):
                delivery.append(_lumped(spec.curve, at_rest))
        at = self.key("branches")
        branches = tuple(
            Branch(
                self._pipes(x.suction, "suction", (*at, i, "suction")),
                self._pipes(x.pipes, "delivery", (*at, i, "pipes")),
            )
            for i, x in enumerate(spec.branches)
        )
        return Pipework(
            spec.static_head,
            suction,
            tuple(delivery),
            branches,
            spec.arrangement == "series",
            spec.suction_pressure,
            spec.delivery_pressure,
            spec.suction_lift if suction_head is None else -suction_head,
        )

    def _pipes(self, specs: list[LineSpec], side: Side, key: Key) -> tuple[PipeSection, ...]:
        names = (
            _NAMES[side] + f" {i + 1}" if len(specs) > 1 else _NAMES[side]
            for i in range(len(specs))
        )
        return tuple(map(self._pipe, specs, names, ((*key, i) for i in range(len(specs)))))

    def _pipe(self, spec: LineSpec, name: str, key: Key) -> PipeSection:
        try:
            return make_pipe(spec, name, self.today.viscosity or friction.viscosity(self.celsius))
        except BadKeyError as error:
            raise self.origin.error((*key, error.key), str(error)) from None


def make_pipe(spec: LineSpec, name: str, viscosity: float) -> PipeSection:
    """Build one pipe from its table. The viscosity is kinematic, in m²/s."""
    if spec.diameter is None:
        raise BadKeyError(
            "diameter",
            'Missing. Add the bore, as in diameter = "150 mm". Only `retrofit design`, given a '
            "flow in [design], chooses one for the common `suction` and `pipes` of [system].",
        )
    if (spec.roughness or 0.0) > 0.1 * spec.diameter:
        raise BadKeyError("roughness", "It is over a tenth of the diameter. Check its unit.")
    law = _law(spec, name == "hose")
    return PipeSection(
        name,
        spec.length,
        spec.diameter,
        law,
        viscosity,
        spec.fittings,
        spec.fittings_as or ("length" if law.formula == "fair-whipple-hsiao" else "diameters"),
        spec.equivalent_length,
        spec.equivalent_diameters,
        spec.k,
    )


def _law(spec: LineSpec, hose: bool) -> friction.Law:
    """Choose a pipe's friction law. A figure of the user's own outranks the material's."""
    given = [key for key in _LAWS if getattr(spec, key) is not None]
    if len(given) > 1:
        raise BadKeyError(given[1], f"This cannot go with `{given[0]}`. Keep one.")
    darcy = bool(given) and given[0] != "hazen_williams"
    formula = spec.formula or ("darcy-weisbach" if darcy else "hazen-williams")
    if given and not formula.startswith("darcy" if darcy else "hazen"):
        raise BadKeyError("formula", f"It has no use for `{given[0]}`. Remove one of the two.")
    material = MATERIALS[spec.material] if spec.material else None
    if formula == "fair-whipple-hsiao":
        if not (material and material.wall):
            raise BadKeyError("material", f"This formula needs one of {_having('wall')}.")
        return friction.fair_whipple_hsiao(material.wall)
    if formula == "darcy-weisbach":
        if given:
            return friction.Darcy(spec.roughness or 0.0, spec.friction_factor)
        if not (material and material.roughness_mm):
            message = f"Missing. Add it, or a `material` among {_having('roughness_mm')}."
            raise BadKeyError("roughness", message)
        return friction.Darcy(material.roughness_mm / 1000)
    if c := spec.hazen_williams or (material.hazen_williams if material else hose * _HOSE_C):
        return friction.hazen_williams(c, formula)
    raise BadKeyError(
        "material",
        'Missing. Add material = "PVC", hazen_williams = 130, roughness = "0.05 mm" or '
        "friction_factor = 0.02.",
    )


def _having(field: str) -> str:
    place = Material._fields.index(field)
    return listed((name for name, x in MATERIALS.items() if x[place]), len(MATERIALS))


def _lumped(spec: CurveSpec, at_rest: float) -> LumpedLoss:
    """Build the loss of a system curve from its K, or from one point on it."""
    given = spec.model_fields_set - {"exponent"}
    if spec.k is not None and spec.flow_unit and not given & {"flow", "head"}:
        return LumpedLoss(spec.k * spec.head_unit / spec.flow_unit**spec.exponent, spec.exponent)
    if spec.flow is None or spec.head is None or len(given) > 2:
        raise InputError(
            'Give K with the unit of Q, as in { k = 0.00625, flow_unit = "m3/h" }; or one point, '
            'as in { flow = "40 m3/h", head = "50 m" }.'
        )
    if spec.head < at_rest:
        raise InputError(f"Its `head` is the total, so give at least the static {at_rest:,.4g} m.")
    return LumpedLoss((spec.head - at_rest) / spec.flow**spec.exponent, spec.exponent)
