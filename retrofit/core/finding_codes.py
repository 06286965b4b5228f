"""Declare each finding that a result can carry: its code, its meaning and how it is treated.

`python -m tools.result_reference` lists them in docs/results.md. A finding's meaning is the
docstring under it, and its topic is the nearest comment above it.
"""

from dataclasses import dataclass, field


@dataclass
class FindingKind:
    """How the findings of one code are treated. As an attribute of `Code`, it gives that code."""

    priority: int = 1000
    """Its place among the warnings beside an answer. Lower numbers bear on the answer more."""
    rules_out: bool = False
    """As an error, it keeps a case from being recommended, though the case keeps its figures."""
    voids_figures: bool = False
    """It must be read before the figures, whatever its severity."""
    voids_savings: bool = False
    """As an error of the baseline, it leaves no saving that could support a recommendation."""
    hydraulic: bool = False
    """It bears on flows and pressures, so `retrofit zones` shows it."""
    lasting: bool = False
    """Found in any block of a long run, it is reported for the whole run. Errors always are."""
    about_investment: bool = False
    """It concerns the investment, which `retrofit tariffs` leaves out."""
    about_contract: bool = False
    """It holds only for the tariff that the case is on, so `retrofit tariffs` leaves it out."""
    about_fit: bool = False
    """It concerns a fitted curve, and is dropped where the points are read as EPANET reads them."""
    limit: str | None = None
    """The `limit` that an optimiser reports as broken by a candidate with this error."""
    code: str = field(init=False, default="")

    def __set_name__(self, owner: type, name: str) -> None:
        self.code = name.lower()

    def __get__(self, instance: object, owner: type) -> str:
        return self.code


class Code:
    """The stable codes of findings. Each attribute gives its own name in lower case."""

    # The run
    HALTED = FindingKind(voids_figures=True, hydraulic=True)
    """EPANET stopped before the end of the period."""
    NOT_SIMULATED = FindingKind(voids_figures=True, hydraulic=True)
    """The case could not be simulated at all."""
    UNBALANCED = FindingKind(hydraulic=True, lasting=True)
    """EPANET could not balance the network at some steps, so those are approximate."""
    SHORT_STEPS = FindingKind(priority=17, hydraulic=True, lasting=True)
    """Tanks or links [switch every few seconds](files.md#a-run-of-very-short-steps)."""
    SNAPSHOT = FindingKind(priority=18, hydraulic=True)
    """The model has no duration, so its first instant is held for a day."""
    PARTIAL_DAY = FindingKind(priority=19)
    """The period is not a whole number of days, or a log lacks some hours on every day."""
    PARTIAL_PATTERN = FindingKind(priority=20)
    """The period does not match the patterns, so some days weigh more in the year."""
    NOT_SETTLED = FindingKind(priority=3, rules_out=True, limit="not_simulated")
    """The long run did not reach a settled year."""
    BALANCE_OPEN = FindingKind()
    """The [energy balance](#energy-balance) does not close."""

    # The model
    MODEL_TEXT = FindingKind(priority=17, hydraulic=True)
    """Some of the model's text is [doubtful or was respelt](files.md#read-with-a-finding)."""
    CONTROL_OVERRIDDEN = FindingKind(priority=17, hydraulic=True)
    """EPANET [does not act](files.md#controls-that-do-not-act-as-written) on a line as written."""
    ENCODING_GUESSED = FindingKind(hydraulic=True)
    """The model is not in Unicode, so its encoding was guessed."""
    LONG_LINE = FindingKind(hydraulic=True)
    """A pattern's line is longer than EPANET reads. All its values are used here."""
    ROUNDED_MODEL = FindingKind(hydraulic=True)
    """An edited EPyT model was read through EPANET's writer, which rounds its values."""
    NO_PUMPS = FindingKind()
    """The model has no pumps."""
    NO_PUMP_RUNS = FindingKind(priority=17)
    """None of the model's pumps runs in the period."""
    NEGATIVE_HEAD = FindingKind()
    """A constant-power pump has a negative head."""
    CONSTANT_POWER = FindingKind(priority=12)
    """A constant-power pump has no curve to slow down, so its speeds mean little."""
    CONSTANT_POWER_NO_DEMAND = FindingKind(
        voids_figures=True, voids_savings=True, hydraulic=True, lasting=True
    )
    """A constant-power pump has too little demand to spend its power on."""
    ABSURD_POWER = FindingKind(voids_figures=True, voids_savings=True, hydraulic=True)
    """A pump has a power or an efficiency that no real pump has."""
    CONSTANT_EFFICIENCY = FindingKind(priority=13)
    """A pump keeps one efficiency at every flow, which flatters a drive or a throttle."""
    DEFAULT_EFFICIENCY = FindingKind()
    """The model gives a pump only EPANET's default efficiency of 75 %."""

    # Customers
    PRESSURE_LOW = FindingKind(hydraulic=True, limit="min_pressure")
    """A pressure is under its limit."""
    PRESSURE_HIGH = FindingKind(hydraulic=True, limit="max_pressure")
    """A pressure is over its limit."""
    NEGATIVE_PRESSURE = FindingKind(voids_figures=True, hydraulic=True, lasting=True)
    """A customer's pressure is negative, so that demand cannot really be met."""
    DISCONNECTED = FindingKind(voids_figures=True, hydraulic=True)
    """Customers are cut off from every source."""
    UNSERVED_DEMAND = FindingKind(hydraulic=True, lasting=True)
    """Some demand is not served, for lack of pressure."""
    PRESSURE_FALLS = FindingKind(priority=24)
    """The lowest pressure falls where no limit or setpoint guards it."""
    PRESSURE_CHANGE = FindingKind()
    """A zone's pressures [differ](methods.md#pressure-limits-and-changes) from the baseline's."""
    LEAKAGE_ASSUMED = FindingKind()
    """A share of the model's demand is taken as leakage."""
    EMITTER_INFLOW = FindingKind(priority=16, lasting=True)
    """An emitter is below zero pressure. It gives nothing then, unlike in EPANET."""

    # Checks
    CHECK_FAILED = FindingKind(rules_out=True, limit="checks")
    """A scenario fails a [check](study/checks.md) where the baseline passes it."""
    CHECK_WORSE = FindingKind(priority=2)
    """A scenario fails a check by more than the baseline does."""
    CHECK_FAILS_TODAY = FindingKind(priority=16)
    """The baseline fails a check, or a scenario fails it by no more than the baseline does."""

    # Pipes and valves
    VELOCITY_HIGH = FindingKind(hydraulic=True, limit="max_velocity")
    """The velocity in a pipe is over its limit."""
    VELOCITY_LOW = FindingKind(hydraulic=True)
    """The velocity in a pipe never reaches its lower limit."""
    BOOSTER_PLACED = FindingKind()
    """A new booster was placed. As a warning, it blocks flow that went the other way."""
    BOOSTER_BYPASSED = FindingKind(priority=5)
    """Open pipes lead from a new booster's outlet back to its inlet."""
    BOOSTER_NO_FLOW = FindingKind(limit="supply")
    """A new booster is on, and delivers nothing."""
    BOOSTER_SUCTION_LOW = FindingKind(limit="min_pressure")
    """A new booster runs with less than its `min_suction_pressure` at its inlet."""
    MODEL_DIFFERS = FindingKind(priority=2)
    """A scenario's own model has other demand or other pump efficiencies than the baseline's."""
    VALVE_PLACED = FindingKind()
    """A new valve was placed, and the message says where."""
    VALVE_BYPASSED = FindingKind()
    """A new valve may not control its zone as intended."""
    STATION_THROTTLED = FindingKind(priority=2)
    """A valve [throttles a station](methods.md#throttling-valves), today or behind a new drive."""
    VALVE_IDLE = FindingKind()
    """A valve that a scenario adds or resets never regulates in the period."""
    VALVE_SETTINGS = FindingKind()
    """The range of settings with which valves hold a pressure at a distant node."""
    OLD_SETTINGS_DROPPED = FindingKind()
    """A valve's new setting replaces those that the model's controls gave it."""

    # Loggers
    LOGGER_READINGS = FindingKind()
    """Some of a logger's readings or columns are not compared."""
    LOGGER_DISAGREES = FindingKind(priority=28)
    """The model's pressure is far from a logger's."""
    SCADA_TAGS = FindingKind()
    """How the [tags](study/scada.md#tags) were matched to the model, and which are in doubt."""
    SCADA_READINGS = FindingKind()
    """Some SCADA readings are left out, or their clock is in doubt."""
    SCADA_DISAGREES = FindingKind(priority=28)
    """The model is [too far from its SCADA](study/scada.md#how-far-off-the-model-is) to trust."""

    # A log
    LOG_GAPS = FindingKind()
    """The log has gaps, which are left out."""
    LOG_DROPOUTS = FindingKind()
    """Empty or impossible readings are left out."""
    LOG_COVERAGE = FindingKind()
    """The log covers the week unevenly, and is [weighted](methods.md#a-log-as-a-year)."""
    LOG_DUPLICATES = FindingKind()
    """The log has several rows for one time, and the first is kept."""
    LOG_UNSORTED = FindingKind()
    """The log's rows were sorted by time."""
    LOG_CLOCK_CHANGE = FindingKind()
    """The log's clock changes for daylight saving."""
    DATE_ASSUMED = FindingKind()
    """An ambiguous date is read with the day first."""
    LOG_METER = FindingKind()
    """The flow meter seems to be stuck, or to have an offset."""
    LOG_COLUMNS = FindingKind()
    """The log's columns were chosen by their headers, or one is not used."""
    LOG_AGREEMENT = FindingKind(priority=27)
    """The logged head and power are compared with those of today's curves."""
    LOG_IDLE_POWER = FindingKind()
    """Power that is logged while nothing flows is left out of the bills."""
    LOGGED_FLOWS = FindingKind()
    """Every scenario pumps the logged flows, as in a zone with no tank."""
    REAL_BILL_DIFFERS = FindingKind(priority=26)
    """The baseline's bill differs from the real one."""

    # A pipeline
    NO_OPERATING_POINT = FindingKind(limit="supply")
    """The pump and system curves do not cross, so nothing is delivered."""
    SEVERAL_OPERATING_POINTS = FindingKind()
    """A drooping pump curve allows more than one operating point."""
    LEFT_OF_PEAK = FindingKind()
    """The pumps run left of their curve's peak, where flow may surge."""
    PUMP_CHURNS = FindingKind()
    """A pump in parallel cannot reach the head of the others."""
    FLOW_SENSITIVE = FindingKind()
    """The curves meet at a shallow angle, so a small loss of head costs much flow."""
    FLOW_REGIME = FindingKind()
    """The friction formula or the pump's curves do not suit the flow, bore or liquid."""
    FITTINGS_COUNTED = FindingKind()
    """A fitting has no figure for the chosen method, so another method counts it."""
    NO_FRICTION = FindingKind()
    """The system has no pipes and no curve, so it is taken to have no friction."""
    THROTTLE_OPEN = FindingKind()
    """The station does not reach its throttle's setting, so the valve stays open."""
    DUTY_ASSUMED = FindingKind()
    """The system gives no hours, volume or flows, so its duty is assumed."""
    SAME_VOLUME = FindingKind()
    """Every scenario lifts the same volume a day, for as long as that takes."""

    # A design
    BELOW_DESIGN_FLOW = FindingKind()
    """The station gives less than the design flow."""
    FEWER_PUMPS_DO = FindingKind()
    """Fewer pumps would give the design flow."""
    SPEED_BEYOND_DRIVE = FindingKind()
    """The design point needs a speed outside the drive's range."""
    EFFICIENCY_ESTIMATED = FindingKind()
    """The pump's or the motor's efficiency is estimated from its size."""
    PIPE_SIZED = FindingKind()
    """The delivery pipe's size was chosen, or no listed size suits."""
    NO_ECONOMIC_SIZE = FindingKind()
    """The study lacks what is needed to find the diameter of least life-cycle cost."""
    VELOCITY_UNUSUAL = FindingKind()
    """The velocity at the chosen size is outside the usual range."""
    NO_PUMP_SIZED = FindingKind()
    """The system needs no pump to give the design flow."""
    COST_CURVE = FindingKind()
    """A built-in cost curve is used, extrapolated or left out."""

    # Tests and wear
    AS_FOUND = FindingKind()
    """A tested pump is compared with its catalogue curves."""
    TEST_ASSUMED = FindingKind()
    """Something was assumed in reading a pump's field test."""
    MOTOR_TESTED = FindingKind()
    """A motor's curves come from its field test."""
    WEAR = FindingKind()
    """The cost of a station's wear and its best overhaul interval are given."""
    WEAR_CALIBRATED = FindingKind()
    """The law of wear was fitted to a field test."""
    WEAR_INHERITED = FindingKind()
    """A new pump is taken to wear as today's does."""
    STILL_WORN = FindingKind()
    """An altered pump keeps today's wear."""
    WEAR_NOT_PROJECTED = FindingKind()
    """A new or overhauled pump is taken not to wear, though today's is worn."""
    WEARS_OUT = FindingKind()
    """Wear stops a station from meeting its setpoint, limits or demand within the life."""

    # Storage and sources
    STORAGE_CHANGE = FindingKind(priority=21)
    """The tanks end the period with more or less water, which the year's figures allow for."""
    DELIVERY_CHANGE = FindingKind(priority=22)
    """The inflow to a reservoir differs from the baseline's, which the figures allow for."""
    CANNOT_KEEP_UP = FindingKind(rules_out=True, limit="capacity")
    """The pumps fall behind the demand, or tanks are empty for longer than in the baseline."""
    SUPPLY_SHIFT = FindingKind(priority=23)
    """A reservoir takes over part of the supply from another source."""
    TANK_EMPTY = FindingKind(priority=25, hydraulic=True, lasting=True)
    """A tank runs empty."""
    TANK_IMBALANCE = FindingKind(lasting=True)
    """A tank spills, or gives water while it is empty."""

    # Catalogue points
    POOR_FIT = FindingKind(about_fit=True)
    """A fitted curve misses its points, or has a shape that no pump's has."""
    SINGLE_POINT = FindingKind(about_fit=True)
    """A curve rests on one point, so its shape is assumed."""
    CURVE_LEVELLED = FindingKind(about_fit=True)
    """A head curve droops at low flow, and is held level there for EPANET."""
    POWER_EFFICIENCY_DISAGREE = FindingKind(priority=32)
    """A pump's power and efficiency curves disagree."""
    EFFICIENCY_IMPLAUSIBLE = FindingKind()
    """A pump's best efficiency is above that of real pumps."""
    FIT_CHOSEN = FindingKind(about_fit=True)
    """The forms of a pump's curves were chosen automatically."""
    ESTIMATED_PUMP = FindingKind(priority=11)
    """A pump's curves are an estimate, and not a maker's."""
    DEEP_TRIM = FindingKind()
    """An impeller is cut so far that it loses efficiency, which is not counted."""
    CATALOGUE_UNUSED = FindingKind()
    """Part of a file of catalogue points is not used."""
    COLUMNS_ASSUMED = FindingKind()
    """A file's two columns are taken as flow and then head."""
    NO_BEST_POINT = FindingKind()
    """The points give no best-efficiency point."""
    READ_AS_MODEL = FindingKind()
    """A pump's points match the model's own pump, so they are read as EPANET reads them."""
    CURVES_READ_APART = FindingKind(priority=6)
    """Part of the saving comes only from reading two efficiency curves in different ways."""

    # How a pump runs
    PUMP_PAST_CURVE = FindingKind(hydraulic=True, limit="pump_curve")
    """A pump is driven past zero head, so its energy there means nothing."""
    PUMP_NO_FLOW = FindingKind()
    """A pump is switched on and delivers nothing."""
    OUTSIDE_CATALOGUE = FindingKind(priority=31)
    """A pump runs outside the range of its catalogue points."""
    ON_LEVELLED_CURVE = FindingKind()
    """A pump runs on the drooping part of its curve, where its head is overstated."""
    MODEL_SPEED_KEPT = FindingKind()
    """A pump keeps the speeds that the model gives it, with no drive losses."""
    OUTSIDE_PREFERRED_REGION = FindingKind()
    """A pump runs outside its preferred operating region."""
    NPSH_MARGIN = FindingKind(priority=29, limit="npsh_margin")
    """A pump's [NPSH](methods.md#npsh) margin is too small."""
    NPSH_UNCHECKED = FindingKind()
    """NPSH is not checked, for lack of a suction head or of the pump's points."""
    EQUIPMENT_UNFIT = FindingKind(rules_out=True, limit="motor_load")
    """A motor or drive is overloaded, or a pump cavitates or leaves its allowed region."""
    LIMIT_UNCHECKED = FindingKind()
    """A limit is not checked, for lack of data on the motor or the pump."""

    # Motors and drives
    NO_MOTOR = FindingKind(priority=8)
    """A station names no motor, so only shaft power is billed."""
    MOTOR_ASSUMED = FindingKind(priority=15)
    """A typical motor's loss at part load is assumed."""
    MOTOR_ON_MODEL_EFFICIENCY = FindingKind(priority=9)
    """A motor's losses are added to the efficiency that the model gives."""
    MOTOR_OVERLOAD = FindingKind(priority=30)
    """A motor is loaded beyond its rating and its service factor."""
    MOTOR_IN_SERVICE_FACTOR = FindingKind()
    """A motor is loaded beyond its rating, but within its service factor."""
    MOTOR_OVERSIZED = FindingKind()
    """A motor is never more than lightly loaded."""
    MOTOR_ESTIMATED = FindingKind()
    """Some of a motor's figures are typical of its size, and not a maker's."""
    MOTOR_FLAT = FindingKind()
    """A motor keeps one efficiency or power factor at low load, which flatters it."""
    SLIP_UNUSED = FindingKind()
    """A pump has no rated speed, so its motor's slip does not move its curves."""
    MOTOR_LOAD_EXTRAPOLATED = FindingKind()
    """A motor's load is below its lowest efficiency point."""
    DRIVE_ASSUMED = FindingKind()
    """Some of a drive's figures are assumed."""
    DRIVE_OVERLOAD = FindingKind()
    """The shaft power is beyond a drive's rating."""
    DRIVE_LIMITS_UNUSED = FindingKind()
    """A station with no `control` runs outside its drive's limits."""
    LOSSLESS_DRIVE = FindingKind(priority=14)
    """A drive is taken to lose nothing."""

    # Stations
    STATION_REARRANGED = FindingKind()
    """A station's links or controls were changed in the model to suit the scenario."""
    STATION_IDLE = FindingKind()
    """A station is never switched on in the period."""
    UNITS_UNUSED = FindingKind()
    """A station never runs all of its units."""
    RULE_ON_PUMP = FindingKind()
    """A rule in the model tests a pump's setting or flow, which the scenario changes."""
    OLD_SWITCHING_LEFT = FindingKind()
    """A link that switched with a station's pumps still follows the old controls."""
    NOT_STAGED = FindingKind()
    """A station is not staged, because the model switches its pumps by a valve or pipe."""
    IDLE_PUMP_USED = FindingKind()
    """Staging runs a pump that the baseline never does."""

    # Setpoints
    SETPOINT_NO_INFLUENCE = FindingKind(limit="setpoint")
    """A station [cannot affect](methods.md#setpoints) what it is to hold."""
    SETPOINT_BEHIND_VALVE = FindingKind()
    """The held node is behind a pressure-reducing valve."""
    SETPOINT_NOT_REACHED = FindingKind(limit="setpoint")
    """A station or a valve falls short of its setpoint."""
    SETPOINT_EXCEEDED = FindingKind(lasting=True)
    """A station or a valve stays above its setpoint."""
    SETPOINT_UNUSED = FindingKind()
    """A station is never switched on, so it never holds its setpoint."""
    LEVEL_APPROACH = FindingKind()
    """A station is still bringing a tank to its level, which is not counted as a miss."""

    # Bills
    NO_PRICE = FindingKind()
    """Energy has no price, so it costs nothing."""
    DEMAND_CHARGE = FindingKind()
    """The model's own demand charge is billed on each month's peak, or is replaced."""
    SHARED_METER = FindingKind(priority=7)
    """Several stations share one meter, so the demand charge is on their joint peak."""
    CALENDAR = FindingKind()
    """The message gives the billing year, and the days that the period stands for."""
    HOURS_UNSEEN = FindingKind()
    """The period lacks some of a tariff's hours, which are billed at its mean power."""
    CONTRACT_CHOSEN = FindingKind(about_contract=True)
    """The contracted demand is taken as that of least cost."""
    CONTRACT_COSTLY = FindingKind(about_contract=True)
    """Another contracted demand would cost less."""
    DEMAND_OVERRUN = FindingKind(about_contract=True)
    """The demand overruns the contract."""
    REACTIVE_CHARGE = FindingKind(about_contract=True)
    """A low power factor is charged for."""
    REACTIVE_UNKNOWN = FindingKind()
    """A pump has no known power factor, so it gets no reactive charge."""
    POWER_FACTOR_ASSUMED = FindingKind(priority=7)
    """A pump has no known power factor, so one is assumed for the kVA or kvar billed."""
    CAPACITORS = FindingKind()
    """Capacitors were sized, or save nothing under the tariff."""
    TARIFF_NOT_OPEN = FindingKind(rules_out=True, about_contract=True, limit="tariff")
    """A meter is outside the limits within which its tariff is offered."""
    PRICE_SERIES = FindingKind()
    """Something was assumed in reading a series of prices."""
    URDB_IGNORED = FindingKind()
    """The bills leave out fields of a URDB tariff, as the study asks."""
    URDB_REMARKS = FindingKind()
    """A URDB tariff has remarks or tiers that should be checked, or could be read in two ways."""
    PART_OF_BILL = FindingKind(priority=0, rules_out=True, limit="tariff")
    """A tariff is only the delivery or only the supply. As an error, today's covers other parts."""
    RATE_ENDED = FindingKind(priority=7)
    """An imported rate is no longer in force."""
    RATE_TERM_MISSING = FindingKind(priority=7)
    """An imported rate speaks of a ratchet or a power factor that its figures lack."""
    NEGATIVE_PRICE = FindingKind()
    """A price on energy or demand is below zero throughout."""

    # Money
    OUTGROWN = FindingKind(rules_out=True, limit="demand_growth")
    """[Growth](methods.md#growth) in demand overtakes the case within its life."""
    DEMAND_SENSITIVE = FindingKind(priority=4)
    """The answer changes with a little more or less demand."""
    RANGES_ASSUMED = FindingKind()
    """`[uncertainty]` gives no ranges, so some are assumed."""
    NO_INVESTMENT = FindingKind(priority=1, about_investment=True)
    """No investment is given, so the upgrade is taken to be free."""
    NO_IRR = FindingKind(about_investment=True)
    """The cash flow has no single internal rate of return."""
    NO_PAYBACK = FindingKind(about_investment=True)
    """The investment never pays back."""
    NO_BASELINE = FindingKind()
    """The baseline failed, so no saving can be measured."""
    GROWN_BASELINE = FindingKind()
    """The saving is against today's station at the scenario's own demand."""
    BASELINE_UNSOUND = FindingKind(priority=5)
    """A pump is driven past its curve in the baseline, so the saving is unsound."""
    BASELINE_EFFICIENCY_FLAT = FindingKind(priority=10)
    """The saving is against a flat efficiency for today's pumps."""
    NOT_COMPARABLE = FindingKind(limit="supply")
    """The scenario does not do the baseline's job, so it gets no saving or NPV."""

    # A sweep as a whole
    NOT_CONFIRMED = FindingKind()
    """A full run does not bear out the best result of a sweep or an optimiser."""
    PASSED_OVER = FindingKind(priority=2)
    """A leader of a sweep or an optimiser failed a [check](study/checks.md), so the next leads."""
    ONE_PRICE = FindingKind(priority=2)
    """The choices all have one investment, so their NPVs differ only by the saving."""
    NO_EFFECT = FindingKind()
    """A varied key changes no result."""
    CHANGES_TODAY = FindingKind()
    """A varied key changes the baseline too."""
    CONDITIONS_SAMPLED = FindingKind()
    """Sampled keys change the baseline too, so the ranking is partly luck."""
    INPUTS_CHANGED = FindingKind()
    """The inputs have changed, so no stored row is used."""
    OLD_ROW_FOLDERS = FindingKind()
    """Folders that `--row` wrote may be from other inputs."""
    OTHER_VERSION = FindingKind()
    """Some stored rows are from another version of Retrofit."""
    STORE_DAMAGED = FindingKind()
    """The file of stored rows is damaged, so all rows are run again."""
    YEAR_REPEATED = FindingKind()
    """The first release began the sweep, so it goes on with a repeated year."""

    # An optimiser's answer
    NOTHING_FEASIBLE = FindingKind()
    """No candidate meets every limit."""
    LIMIT_BINDS = FindingKind()
    """A limit keeps a setpoint from going lower."""
    TANKS_LEFT = FindingKind()
    """Some tanks are not held to the rules of operation."""
    ALLOWED_AS_TODAY = FindingKind()
    """Today's operation breaks a rule of operation, so the answer need be no better."""
    DOES_NOT_HOLD = FindingKind(priority=2)
    """A schedule or a set of trigger levels fails when it is repeated, or at another demand."""
    ONE_PERIOD_TRIED = FindingKind()
    """With `year = "repeated"`, a way of operating was not tried beyond the study's period."""
    SEARCHED_IN_TURN = FindingKind()
    """Equipment was ranked first, and operation was searched only for the best of it."""
    SCENARIO_REPLACED = FindingKind()
    """The study's own scenario with the answer's name is left out."""
    FINALISTS_SETTLED = FindingKind()
    """Only the finalists of a search were run on the settled year."""

    # Python functions
    SPEED_OVERRULED = FindingKind(lasting=True)
    """A station's Python function asked for a speed beyond its drive's limits."""
    PRICES_REPEAT = FindingKind()
    """Some days of the year have other prices than a station's Python function was told."""
    FUNCTIONS_APPLIED = FindingKind()
    """It says how a search applied a Python goal or constraint."""
    NOT_STORED = FindingKind()
    """A sweep with a Python function ran in one process, and cannot be resumed."""

    # A screening
    NOTHING_TO_SCREEN = FindingKind()
    """The model has no pumps."""
    TODAY_FAILS = FindingKind()
    """Today's run has an error, which rules out any measure that does not mend it."""
    NOT_REACHED = FindingKind()
    """The time limit or Ctrl-C came before all was tried."""
    NOT_PRICED = FindingKind()
    """Some measures have no price, so they cannot be chosen."""
    LEFT_OUT_OF_SET = FindingKind()
    """A measure that passes alone fails, or adds too little, beside the others."""
    SCREENING_ASSUMES = FindingKind()
    """A default stands for the service pressure or the economics."""

    # A calibration
    POOR_CALIBRATION = FindingKind()
    """The [calibrated model](calibration.md) misses a tag, is no better, or is implausible."""
    NOT_CALIBRATED = FindingKind()
    """The readings are too few, or of the wrong kind, to calibrate something that energy needs."""
    SENSOR_OFFSET = FindingKind()
    """A pressure tag differs from the model by the same amount at all flows."""
    VALVE_SEEMS_SHUT = FindingKind()
    """The readings are explained far better if one pipe is closed."""

    # Verification
    METER_COLUMNS = FindingKind()
    """How a column or the dates of a meter's file were taken."""
    METER_GAPS = FindingKind()
    """Some of a meter's readings are missing, repeated or faulty, and are left out."""
    SHORT_BASELINE = FindingKind()
    """There are too few readings before or after the upgrade, or they vary too little."""
    OUTSIDE_BASELINE = FindingKind()
    """Conditions since the upgrade are outside the range that the baseline was fitted on."""
    HEAD_CHANGED = FindingKind()
    """The head has changed since the upgrade, and allowing for it changes the saving."""
    INTERVAL_WIDENED = FindingKind()
    """Guideline 14's formula is too narrow for these readings, so a wider interval is given."""
    ENERGY_COST_ONLY = FindingKind()
    """The measured money leaves out the tariff's charges for demand."""
    NO_PREDICTION = FindingKind()
    """The scenario that was built is infeasible or fails in the model."""
    CURVE_NOT_TOLD = FindingKind()
    """A station's readings cannot tell a pump's curve, or some part of it."""
    CURVE_ASSUMES = FindingKind()
    """A curve from a station's readings rests on an assumption, such as the motor's efficiency."""

    # Files, when they are written
    EXPORT_INEXACT = FindingKind()
    """[The exported model](#the-exported-model) does not reproduce the run."""
    MOVED_ASIDE = FindingKind()
    """[Files](#files) that Retrofit did not write, or that were edited, were moved aside."""


FINDING_KINDS = {x.code: x for x in vars(Code).values() if isinstance(x, FindingKind)}
_UNDECLARED = FindingKind()


def kind_of(code: str) -> FindingKind:
    """Return the declaration of a code. One that is not declared gets no special treatment."""
    return FINDING_KINDS.get(code, _UNDECLARED)
