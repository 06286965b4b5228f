"""Every finding that a result can carry, each declared once."""

from enum import StrEnum, auto


class Code(StrEnum):
    """The stable code of a finding. Results spell it as the member's name in lower case."""

    # The run
    HALTED = auto()
    NOT_SIMULATED = auto()
    UNBALANCED = auto()
    SNAPSHOT = auto()
    PARTIAL_DAY = auto()
    PARTIAL_PATTERN = auto()
    NOT_SETTLED = auto()
    BALANCE_OPEN = auto()

    # The model
    MODEL_TEXT = auto()
    ENCODING_GUESSED = auto()
    LONG_LINE = auto()
    ROUNDED_MODEL = auto()
    NO_PUMPS = auto()
    NEGATIVE_HEAD = auto()
    CONSTANT_POWER = auto()
    CONSTANT_POWER_NO_DEMAND = auto()
    ABSURD_POWER = auto()
    CONSTANT_EFFICIENCY = auto()
    DEFAULT_EFFICIENCY = auto()

    # Customers
    PRESSURE_LOW = auto()
    PRESSURE_HIGH = auto()
    NEGATIVE_PRESSURE = auto()
    DISCONNECTED = auto()
    UNSERVED_DEMAND = auto()
    PRESSURE_FALLS = auto()
    PRESSURE_CHANGE = auto()
    LEAKAGE_ASSUMED = auto()
    EMITTER_INFLOW = auto()

    # Pipes and valves
    VELOCITY_HIGH = auto()
    VELOCITY_LOW = auto()
    VALVE_PLACED = auto()
    VALVE_BYPASSED = auto()
    OLD_SETTINGS_DROPPED = auto()

    # Loggers
    LOGGER_READINGS = auto()
    LOGGER_DISAGREES = auto()

    # A log
    LOG_GAPS = auto()
    LOG_DROPOUTS = auto()
    LOG_DUPLICATES = auto()
    LOG_UNSORTED = auto()
    LOG_CLOCK_CHANGE = auto()
    DATE_ASSUMED = auto()
    LOG_METER = auto()
    LOG_COLUMNS = auto()
    LOG_AGREEMENT = auto()
    LOG_IDLE_POWER = auto()
    LOGGED_FLOWS = auto()
    REAL_BILL_DIFFERS = auto()

    # A pipeline
    NO_OPERATING_POINT = auto()
    SEVERAL_OPERATING_POINTS = auto()
    LEFT_OF_PEAK = auto()
    PUMP_CHURNS = auto()
    FLOW_SENSITIVE = auto()
    FLOW_REGIME = auto()
    FITTINGS_COUNTED = auto()
    NO_FRICTION = auto()
    THROTTLE_OPEN = auto()
    DUTY_ASSUMED = auto()
    SAME_VOLUME = auto()

    # A design
    BELOW_DESIGN_FLOW = auto()
    FEWER_PUMPS_DO = auto()
    SPEED_BEYOND_DRIVE = auto()
    EFFICIENCY_ESTIMATED = auto()
    PIPE_SIZED = auto()
    NO_ECONOMIC_SIZE = auto()
    VELOCITY_UNUSUAL = auto()
    NO_PUMP_SIZED = auto()
    COST_CURVE = auto()

    # Tests and wear
    AS_FOUND = auto()
    TEST_ASSUMED = auto()
    MOTOR_TESTED = auto()
    WEAR = auto()
    WEAR_CALIBRATED = auto()
    WEAR_INHERITED = auto()
    STILL_WORN = auto()
    WEAR_NOT_PROJECTED = auto()
    WEARS_OUT = auto()

    # Storage and sources
    STORAGE_CHANGE = auto()
    DELIVERY_CHANGE = auto()
    CANNOT_KEEP_UP = auto()
    SUPPLY_SHIFT = auto()
    TANK_EMPTY = auto()
    TANK_IMBALANCE = auto()

    # Catalogue points
    POOR_FIT = auto()
    SINGLE_POINT = auto()
    CURVE_LEVELLED = auto()
    POWER_EFFICIENCY_DISAGREE = auto()
    EFFICIENCY_IMPLAUSIBLE = auto()
    FIT_CHOSEN = auto()
    ESTIMATED_PUMP = auto()
    DEEP_TRIM = auto()
    CATALOGUE_UNUSED = auto()
    COLUMNS_ASSUMED = auto()
    NO_BEST_POINT = auto()
    READ_AS_MODEL = auto()
    CURVES_READ_APART = auto()

    # How a pump runs
    PUMP_PAST_CURVE = auto()
    PUMP_NO_FLOW = auto()
    OUTSIDE_CATALOGUE = auto()
    ON_LEVELLED_CURVE = auto()
    MODEL_SPEED_KEPT = auto()
    OUTSIDE_PREFERRED_REGION = auto()
    NPSH_MARGIN = auto()
    NPSH_UNCHECKED = auto()
    EQUIPMENT_UNFIT = auto()
    LIMIT_UNCHECKED = auto()

    # Motors and drives
    NO_MOTOR = auto()
    MOTOR_ASSUMED = auto()
    MOTOR_ON_MODEL_EFFICIENCY = auto()
    MOTOR_OVERLOAD = auto()
    MOTOR_IN_SERVICE_FACTOR = auto()
    MOTOR_OVERSIZED = auto()
    MOTOR_ESTIMATED = auto()
    MOTOR_FLAT = auto()
    SLIP_UNUSED = auto()
    MOTOR_LOAD_EXTRAPOLATED = auto()
    DRIVE_ASSUMED = auto()
    DRIVE_OVERLOAD = auto()
    DRIVE_LIMITS_UNUSED = auto()
    LOSSLESS_DRIVE = auto()

    # Stations
    STATION_REARRANGED = auto()
    STATION_IDLE = auto()
    UNITS_UNUSED = auto()
    RULE_ON_PUMP = auto()
    OLD_SWITCHING_LEFT = auto()
    NOT_STAGED = auto()
    IDLE_PUMP_USED = auto()

    # Setpoints
    SETPOINT_NO_INFLUENCE = auto()
    SETPOINT_BEHIND_VALVE = auto()
    SETPOINT_NOT_REACHED = auto()
    SETPOINT_EXCEEDED = auto()
    SETPOINT_UNUSED = auto()
    LEVEL_APPROACH = auto()

    # Bills
    NO_PRICE = auto()
    DEMAND_CHARGE = auto()
    SHARED_METER = auto()
    CALENDAR = auto()
    HOURS_UNSEEN = auto()
    CONTRACT_CHOSEN = auto()
    CONTRACT_COSTLY = auto()
    DEMAND_OVERRUN = auto()
    REACTIVE_CHARGE = auto()
    REACTIVE_UNKNOWN = auto()
    CAPACITORS = auto()
    TARIFF_NOT_OPEN = auto()
    PRICE_SERIES = auto()
    URDB_IGNORED = auto()
    URDB_REMARKS = auto()

    # Money
    OUTGROWN = auto()
    DEMAND_SENSITIVE = auto()
    RANGES_ASSUMED = auto()
    NO_INVESTMENT = auto()
    NO_IRR = auto()
    NO_PAYBACK = auto()
    NO_BASELINE = auto()
    GROWN_BASELINE = auto()
    BASELINE_UNSOUND = auto()
    BASELINE_EFFICIENCY_FLAT = auto()
    NOT_COMPARABLE = auto()

    # A sweep as a whole
    NOT_CONFIRMED = auto()
    ONE_PRICE = auto()
    NO_EFFECT = auto()
    CHANGES_TODAY = auto()
    CONDITIONS_SAMPLED = auto()
    INPUTS_CHANGED = auto()
    OLD_ROW_FOLDERS = auto()
    OTHER_VERSION = auto()
    STORE_DAMAGED = auto()
    YEAR_REPEATED = auto()

    # An optimiser's answer
    NOTHING_FEASIBLE = auto()
    LIMIT_BINDS = auto()
    TANKS_LEFT = auto()
    SEARCHED_IN_TURN = auto()
    SCENARIO_REPLACED = auto()
    FINALISTS_SETTLED = auto()

    # Files, when they are written
    EXPORT_INEXACT = auto()
    MOVED_ASIDE = auto()
