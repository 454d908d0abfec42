"""The parts of a result that say where in the firmware, and where in the signal, its figures come from."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Location(Record):
    function: str
    place: str = ""  # "file:line", where the image has debug information


class FunctionCost(Location):
    """A function of the source, inlined or not. `place` is where it is defined."""

    cycles_per_s: float  # without its callees
    busiest_place: str = ""  # the line that takes most of them
    is_library: bool = False  # of the compiler or the C library, so not what its user has changed


class CallPath(Record):
    """One box of a flame graph. A run's paths add up to all of its profile."""

    functions: list[str]  # outermost first
    cycles_per_s: float  # of the last function alone
    calls_per_s: float | None = None  # not known of an inlined function, nor on a physical bench
    in_algorithm: bool = True  # or else it is the link, a driver or an interrupt


class SymbolSize(Record):
    name: str
    place: str = ""
    flash_bytes: int = 0
    ram_bytes: int = 0
    frame_bytes: int | None = None  # of a function that the algorithm can reach


class LocalVariable(Location):
    """`function` declares it, and may be inlined into the one whose frame holds it."""

    name: str
    bytes: int


class StackFrame(Location):
    bytes: int  # of one call
    calls: int = 1  # more in a recursion
    variables: list[LocalVariable] = []  # the large ones, largest first


class Caller(Location):
    """A line of a backtrace. `place` is the line that was running."""

    calls: int = 1  # more in a recursion


class Crash(Record):
    """Where firmware that crashed or hung had got to."""

    t_s: float | None = None  # signal time; None before the signal began
    is_time_exact: bool = False  # or else `t_s` is when the rig last saw the firmware running
    backtrace: list[Caller] = []  # innermost first


class FunctionChange(Location):
    """In cycles a second. A caller answers for library code, and for calling a function more often."""

    change: float
    own_before: float | None  # None if the baseline's profile does not have it
    own_after: float | None
    in_callees: dict[str, float] = {}  # that part of `change`, largest first
    busiest_place: str = ""
    former_name: str = ""
    caller: str = ""  # given where the function's size is unchanged, so that the cause may lie there


class SymbolChange(Record):
    name: str
    place: str = ""
    before: int | None  # None if it is new
    after: int | None  # None if it is gone
    is_before_known: bool = True  # a baseline may list only its largest symbols

    @property
    def change(self) -> int:
        return (self.after or 0) - (self.before or 0)


class FrameChange(Location):
    """A function on the deepest call path, with the bytes of all its frames there."""

    before: int | None  # None if it was not on the path, and its frame is not known otherwise
    after: int
    calls_before: int = 0
    calls_after: int = 1
    variable: LocalVariable | None = None  # the one that came or grew most


class Departure(Record):
    """A span of signal in which the readings are off. The rates are its means; None is no reading."""

    start_s: float
    end_s: float
    activities: list[str] = []  # the longest first
    bpm: float | None
    baseline_bpm: float | None = None
    reference_bpm: float | None = None
    from_baseline: bool = True  # or else it departs from the reference
    harm_bpm_s: float  # the added error times its length, by which spans are ranked


class Evidence(Record):
    """Why a run failed a limit or regressed. Each list has the largest growth first."""

    functions: list[FunctionChange] = []
    flash: list[SymbolChange] = []
    ram: list[SymbolChange] = []
    frames: list[FrameChange] = []
    stack_before: list[StackFrame] = []
    growth_bytes: dict[str, int] = {}  # of "flash", "ram" (all but the stack) and "stack"
    departures: list[Departure] = []
    is_partial: bool = False  # the baseline lists only its largest functions and symbols
