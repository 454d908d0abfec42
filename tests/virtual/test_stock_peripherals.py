"""What stock firmware starts beside its sensors. The expected values are the product specification's."""

import pytest
import serial
from pyocd.debug.svd.loader import SVDFile
from pyocd.debug.svd.parser import SVDParser

from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.errors import BusError
from ppgrig.virtual.nrf52.tables import chip_for

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

PAUSE = "void pause_us(int duration_us) { start_stopwatch(); while (stopwatch_us() < duration_us) {} }"


@pytest.fixture
def pins(bench):
    yield bench.board.chip.pins
    for pin in range(48):
        bench.board.chip.pins.drive(pin, None)


@pytest.mark.parametrize(("target", "svd"), [("nrf52840", "nrf52840.svd"), ("nrf52832", "nrf52.svd")])
def test_no_word_of_any_peripheral_gives_a_bus_fault(target, svd):
    with SVDFile.from_builtin(svd).filename as file:
        peripherals = SVDParser.for_xml_file(file).get_device().peripherals
    pages = {each.base_address & ~0xFFF for each in peripherals if each.base_address >= 0x4000_0000}
    assert len(pages) > 35
    chip = VirtualBoard(chip_for(target)).chip
    for page in sorted(pages | {0x4006_E000}):
        for address in range(page, page + 0x1000, 4):
            chip.write(address, 4, chip.read(address, 4))
    with pytest.raises(BusError):
        chip.read(0x6000_0000, 4)


def test_the_nrf52832_has_its_own_identity_memory_and_peripherals():
    chip = VirtualBoard(chip_for("nrf52832")).chip
    assert [chip.read(0x1000_0000 + offset, 4) for offset in (0x100, 0x10C, 0x110)] == [0x52832, 64, 512]
    assert chip.read(0xF000_0FE0, 4) == 6
    for address in (0x2001_0000, 0x8_0000, 0x4002_8500):  # past RAM and flash, and UARTE1
        with pytest.raises(BusError):
            chip.read(address, 4)


def test_uarte1_is_heard_and_has_its_first_byte_as_soon_as_it_starts(bench):
    with serial.serial_for_url(bench.url, baudrate=115_200, timeout=1) as port:
        bench.run_c("""
            #define UARTE1(offset) REG(0x40028000 + (offset))
            volatile char letter;
            int main(void) {
                UARTE1(0x50C) = 34; UARTE1(0x524) = 0x01D60000; UARTE1(0x500) = 8;
                UARTE1(0x544) = (uint32_t)&letter; UARTE1(0x548) = 1;
                for (letter = 'a'; letter <= 'c';) { UARTE1(0x008) = 1; letter++; WAIT_FOR(UARTE1(0x120)); }
            }""")
        assert port.read(3) == b"abc"


def test_gpiote_toggles_a_pin_for_a_timer_and_counts_rising_edges(bench, pins):
    pins.watch(13, wire := lambda high: pins.drive(40, high))
    source = f"""{PAUSE}
        int main(void) {{
            GPIOTE(0x510) = 3 | 13 << 8 | 3 << 16; GPIOTE(0x514) = 1 | 40 << 8 | 1 << 16;
            REG(0x4000A504) = 1; REG(0x4000A000) = 1;
            PPI(0x510) = 0x40008140; PPI(0x514) = 0x40006000;
            PPI(0x518) = 0x40006104; PPI(0x51C) = 0x4000A008;
            PPI(0x504) = 3; TIMER0(0x540) = 100; TIMER0(0x200) = 1; TIMER0(0x000) = 1;
            pause_us(950); REG(0x4000A040) = 1; report(REG(0x4000A540));
        }}"""
    assert bench.run_c(source) == [5]  # of nine toggles
    pins.unwatch(13, wire)


def test_sensing_latches_a_pulse_and_a_held_pin_hides_the_next(bench, pins):
    def port_event_after(*changes):
        bench.target.write32(0x4000_617C, 0)
        bench.target.flush()
        for pin, level in changes:
            pins.drive(pin, level)
        return bench.target.read32(0x4000_617C)

    bench.run_c("int main(void) { P0(0x700 + 4 * 3) = 2 << 16; P0(0x700 + 4 * 4) = 3 << 16 | 3 << 2; }")
    assert port_event_after((3, True), (3, False)) == 1
    assert bench.target.read32(0x5000_0520) == 1 << 3
    assert port_event_after((4, False)) == 1
    assert port_event_after((3, True)) == 0


def test_system_off_ends_only_with_a_pin_and_says_so(bench, pins):
    bench.boot("""int main(void) {
        if (CLOCK(0x400) >> 16) {
            report(CLOCK(0x400) >> 16); report(CLOCK(0x51C)); CLOCK(0x400) = ~0; return 0;
        }
        CLOCK(0x51C) = 0xB1; P0(0x700 + 4 * 11) = 3 << 16 | 3 << 2;
        TIMER0(0x540) = 100; TIMER0(0x304) = 1 << 16; ISER = 1 << TIMER0_IRQ; TIMER0(0x000) = 1;
        CLOCK(0x500) = 1; SYNC(); report(99);
    }""")
    bench.target.resume()
    bench.clock.sleep(5)
    assert bench.reports() == []
    pins.drive(11, False)
    bench.clock.sleep(0.01)
    assert bench.reports() == [1, 0xB1]


def test_the_saadc_calibrates_and_scans_the_supply_and_a_pin(bench, pins):
    pins.drive(2, False)
    source = """
        volatile int16_t counts[3];
        int main(void) {
            SAADC(0x5F0) = 2; SAADC(0x510) = 9; SAADC(0x520) = 1; SAADC(0x530) = 9; SAADC(0x538) = 2 << 8;
            SAADC(0x62C) = (uint32_t)counts; SAADC(0x630) = 3; SAADC(0x500) = 1;
            SAADC(0x00C) = 1; WAIT_FOR(SAADC(0x110));
            SAADC(0x008) = 1; report(SAADC(0x104));
            SAADC(0x000) = 1; SAADC(0x004) = 1; WAIT_FOR(SAADC(0x104));
            report(SAADC(0x634)); report(counts[0]); report(counts[1]); report(counts[2]);
        }"""
    assert bench.run_c(source) == [0, 3, round(3 / 6 / 0.6 * 4096), 0, 4095]


def test_spi_and_spim_take_their_time_and_read_the_pull_up(bench):
    source = """
        #define SPI(offset) REG(0x40023000 + (offset))
        volatile uint32_t data;
        int main(void) {
            P0(0x700 + 4 * 30) = 3 << 2; SPI(0x510) = 30; SPI(0x524) = 0x10000000; SPI(0x500) = 1;
            start_stopwatch(); SPI(0x51C) = 1; SPI(0x51C) = 2;
            for (int byte = 0; byte < 2; byte++) { WAIT_FOR(SPI(0x108)); report(SPI(0x518)); }
            report(stopwatch_us());
            SPI(0x500) = 7; SPI(0x534) = SPI(0x544) = (uint32_t)&data; SPI(0x538) = 3; SPI(0x548) = 1;
            start_stopwatch(); SPI(0x010) = 1; WAIT_FOR(SPI(0x118));
            report(stopwatch_us()); report(data); report(SPI(0x53C)); report(SPI(0x54C));
        }"""
    assert bench.run_c(source) == [
        0xFF,
        0xFF,
        pytest.approx(16, abs=1),
        pytest.approx(24, abs=1),
        0xFF_FFFF,
        3,
        1,
    ]


def test_a_pwm_plays_its_loops_and_stops_at_the_end_of_a_period(bench):
    source = f"""{PAUSE}
        #define PWM(offset) REG(0x4001C000 + (offset))
        uint16_t duty[4];
        int main(void) {{
            PWM(0x500) = 1; PWM(0x508) = 100; PWM(0x50C) = 4; PWM(0x514) = 3;
            PWM(0x520) = PWM(0x540) = (uint32_t)duty; PWM(0x524) = PWM(0x544) = 4;
            PWM(0x528) = PWM(0x548) = 0;
            start_stopwatch(); PWM(0x008) = 1; WAIT_FOR(PWM(0x11C)); report(stopwatch_us());
            PWM(0x200) = 1 << 2; PWM(0x008) = 1; pause_us(12030);
            PWM(0x200) = 0; PWM(0x004) = 1; WAIT_FOR(PWM(0x104)); report(stopwatch_us());
        }}"""
    assert bench.run_c(source) == pytest.approx([3 * 2 * 4 * 100, 12_100], abs=2)


def test_the_rng_gives_other_bytes_each_time_and_the_same_after_each_reset_by_the_probe(bench):
    def draw():
        return bench.run_c("""int main(void) {
            REG(0x4000D000) = 1;
            for (int count = 0; count < 16; count++) { WAIT_FOR(REG(0x4000D100)); report(REG(0x4000D508)); }
        }""")

    first = draw()
    assert len(set(first)) > 12
    assert draw() == first


def test_an_egu_interrupts_and_a_ppi_fork_switches_a_group_off(bench):
    source = """
        #define EGU(offset) REG(0x40014000 + (offset))
        void swi0(void) { EGU(0x13C) = 0; report(15); }
        int main(void) {
            EGU(0x304) = 1 << 15; ISER = 1 << SWI0_IRQ;
            PPI(0x5A8) = 0x40014100; PPI(0x5AC) = 0x4001403C; PPI(0x910 + 4 * 19) = 0x4001F02C;
            PPI(0x814) = 1 << 19; PPI(0x028) = 1; report(PPI(0x500));
            EGU(0x000) = 1; SYNC(); EGU(0x000) = 1; SYNC(); report(PPI(0x500));
        }"""
    assert bench.run_c(source) == [1 << 19, 15, 0]


def test_a_fixed_ppi_channel_starts_timer0_from_rtc0(bench):
    source = """int main(void) {
        CLOCK(0x008) = 1; WAIT_FOR(CLOCK(0x104)); PPI(0x504) = 1u << 31; TIMER0(0x540) = 500;
        REG(0x4000B540) = 328; REG(0x4000B344) = 1 << 16; start_stopwatch(); REG(0x4000B000) = 1;
        WAIT_FOR(TIMER0(0x140)); report(stopwatch_us());
    }"""
    assert bench.run_c(source) == [pytest.approx(328 / 0.032768 + 500, abs=31)]


def test_the_mwu_reports_only_the_accesses_that_it_watches(bench):
    source = """
        #define MWU(offset) REG(0x40020000 + (offset))
        volatile uint32_t words[4];
        int main(void) {
            MWU(0x610) = (uint32_t)&words[1]; MWU(0x614) = (uint32_t)&words[2]; MWU(0x6C8) = 1 << 8;
            words[1] = 1; MWU(0x514) = 1 << 2 | 1 << 25;
            words[0] = words[3] = words[1]; TIMER0(0x540) = TIMER1(0x540); report(MWU(0x108) | MWU(0x164));
            words[2] = 7; report(MWU(0x108)); report(words[2]);
            (void)TIMER0(0x540); report(MWU(0x164)); report(MWU(0x404));
            MWU(0x108) = 0; MWU(0x518) = 1 << 2; words[2] = 8; report(MWU(0x108));
        }"""
    assert bench.run_c(source) == [0, 1, 7, 1, 1 << 8, 0]


def test_usb_becomes_ready_with_no_cable(bench):
    source = """int main(void) {
        REG(0x40027500) = 1; while (!(REG(0x40027400) & 1 << 11)) {}
        REG(0x40027400) = 1 << 11; report(REG(0x40027400)); report(CLOCK(0x438));
    }"""
    assert bench.run_c(source) == [0, 0]
