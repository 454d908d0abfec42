"""Short loops whose cycles the timing model knows, to be timed by a chip's own counter."""

from dataclasses import dataclass

from ppgrig.bench.probe import Probe
from ppgrig.bench.routine import assembled, run_code_at
from ppgrig.errors import BenchFault
from ppgrig.images.elf import Segment

_TURNS = 1000
_SLOT_BYTES = 64
_CYCCNT, _CPACR, _FPU_ON, _NRF52_ICACHECNF = 0xE000_1004, 0xE000_ED88, 0xF << 20, 0x4001_E540
_ABOUT_PI = 0x4049_0FDB  # as a float, and a large dividend as an integer


@dataclass(frozen=True)
class Routine:
    name: str
    body: tuple[int, ...]  # Thumb halfwords. r1 points at RAM, r2 at flash; r4, r5 and s0-s2 hold operands
    modelled_cycles: int
    with_wait_states: int  # of an nRF52840's flash
    uses_cache: bool = True

    @property
    def code(self) -> tuple[int, ...]:
        back = -(len(self.body) + 3) & 0xFF
        return (
            0x683E,  #        ldr r6, [r7]
            *self.body,  # 1:
            0x3801,  #        subs r0, #1
            0xD100 | back,  # bne 1b
            0x6838,  #        ldr r0, [r7]
            0x1B80,  #        subs r0, r0, r6
        )


_ARITHMETIC = (0x181B, 0x405C)  # adds r3, r3, r0; eors r4, r3
ROUTINES = (
    Routine("add and branch", _ARITHMETIC, 5_001, 5_001),
    Routine("the same, cache off", _ARITHMETIC, 5_001, 6_999, uses_cache=False),
    # ldr r3, [r1]; ldr r4, [r1, #4]; adds r3, r3, r4; str r3, [r1]
    Routine("load and store", (0x680B, 0x684C, 0x191B, 0x600B), 8_000, 8_003),
    # ldr r3, [r2]; ldr r4, [r2, #4]
    Routine("load from flash", (0x6813, 0x6854), 6_000, 10_000),
    # mul r3, r4, r4; udiv r3, r4, r5
    Routine("multiply and divide", (0xFB04, 0xF304, 0xFBB4, 0xF3F5), 17_000, 17_003),
    # vmla.f32 s0, s1, s2; vdiv.f32 s3, s1, s2; vadd.f32 s0, s0, s3
    Routine("floating point", (0xEE00, 0x0A81, 0xEEC0, 0x1A81, 0xEE30, 0x0A21), 23_000, 23_000),
)


def routines_after(end_of_image: int) -> Segment:
    """To be flashed with the image, since code runs at another speed from RAM."""
    slots = (assembled(routine.code).ljust(_SLOT_BYTES, b"\0") for routine in ROUTINES)
    return Segment(end_of_image + -end_of_image % _SLOT_BYTES, b"".join(slots))


def time_routine(probe: Probe, routine: Routine, flashed: Segment, ram: int) -> int:
    probe.reset_and_halt()
    probe.write_word(_CPACR, _FPU_ON)
    if probe.is_nrf52:
        probe.write_word(_NRF52_ICACHECNF, routine.uses_cache)
    address = flashed.address + _SLOT_BYTES * ROUTINES.index(routine)
    registers = {"r0": _TURNS, "r1": ram, "r2": flashed.address, "r5": 7, "r7": _CYCCNT}
    registers |= dict.fromkeys(("r4", "s0", "s1", "s2"), _ABOUT_PI)
    with probe.guarded():
        has_ended = run_code_at(probe.target, address, routine.code, registers)
    if not has_ended:
        raise BenchFault(f"The routine '{routine.name}' did not end. Check that the core has an FPU.")
    return probe.register("r0")
