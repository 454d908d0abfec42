"""TWI and TWIM, driven in the orders that nrfx, Zephyr and the Arduino cores use."""

import pytest

from tests.virtual.test_peripherals import OPEN_TWIM, Counter

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")


@pytest.fixture
def chip(bench):
    class Memory(Counter):
        def read(self, count):
            self.next = self.written[-1]
            return self.read_on(count)

        def read_on(self, count):
            self.next += count
            return bytes(range(self.next - count, self.next))

    bench.board.i2c.attach(0x5B, chip := Memory())
    return chip


def test_legacy_twi_reads_one_byte_or_many_writes_and_reports_a_nack(bench, chip):
    source = """#include "wrist.h"
        int main(void) {
            uint32_t data = 0;
            report(get_registers(PPG, 0x10, &data, 1)); report(data);
            start_stopwatch(); get_registers(PPG, 0x54, &data, 4); report(stopwatch_us()); report(data);
            report(get_registers(0x33, 0, &data, 4));
            report(set_register(PPG, 0x41, 0x82));
        }"""
    # Seven bytes of nine bits at 410 kHz, with two starts and a stop.
    assert bench.run_c(source) == [0, 0x10, pytest.approx(66 / 0.410, rel=0.1), 0x5756_5554, 2, 0]
    assert chip.written == b"\x41\x82"


def test_legacy_twi_joins_the_two_messages_of_zephyrs_burst_write(bench, chip):
    bench.run_c(f"""int main(void) {{
        {OPEN_TWIM} TWIM(0x500) = 5; TWIM(0x588) = 0x5B;
        TWIM(0x020) = 1; TWIM(0x008) = 1; TWIM(0x51C) = 0x41; WAIT_FOR(TWIM(0x11C)); TWIM(0x01C) = 1;
        TWIM(0x020) = 1; TWIM(0x51C) = 0x82; WAIT_FOR(TWIM(0x11C)); TWIM(0x014) = 1; WAIT_FOR(TWIM(0x104));
    }}""")
    assert chip.written == b"\x41\x82"


@pytest.mark.parametrize("mode", [5, 6])
def test_a_scan_stops_once_though_its_driver_asks_twice(bench, chip, mode):
    source = f"""
        void probe(int address) {{
            TWIM(0x588) = address; TWIM(0x008) = 1; TWIM(0x014) = 1;
            while (!TWIM(0x104)) if (TWIM(0x124)) {{ TWIM(0x124) = 0; TWIM(0x020) = 1; TWIM(0x014) = 1; }}
            TWIM(0x104) = 0; report(TWIM(0x4C4)); TWIM(0x4C4) = 7;
            start_stopwatch(); while (stopwatch_us() < 100) {{}}
            report(TWIM(0x104));
        }}
        int main(void) {{ {OPEN_TWIM} TWIM(0x500) = {mode}; probe(0x5A); probe(0x5B); }}"""
    assert bench.run_c(source) == [2, 0, 0, 0]


def test_twim_without_shortcuts_as_arduinos_wire_drives_it(bench, chip):
    source = f"""
        volatile uint8_t pointer; volatile uint32_t data;
        int main(void) {{
            {OPEN_TWIM} pointer = 0x20; TWIM(0x588) = 0x5B;
            TWIM(0x020) = 1; TWIM(0x544) = (uint32_t)&pointer; TWIM(0x548) = 1; TWIM(0x008) = 1;
            WAIT_FOR(TWIM(0x150)); WAIT_FOR(TWIM(0x160)); TWIM(0x01C) = 1; WAIT_FOR(TWIM(0x148));
            TWIM(0x020) = 1; TWIM(0x534) = (uint32_t)&data; TWIM(0x538) = 3; TWIM(0x000) = 1;
            WAIT_FOR(TWIM(0x14C)); WAIT_FOR(TWIM(0x15C)); TWIM(0x014) = 1; WAIT_FOR(TWIM(0x104));
            report(TWIM(0x53C)); report(data);
        }}"""
    assert bench.run_c(source) == [3, 0x22_2120]


def test_a_timer_fills_an_easydma_list_with_the_core_asleep(bench, chip):
    source = f"""
        volatile uint8_t pointers[3]; volatile uint16_t data[4];
        int main(void) {{
            {OPEN_TWIM} pointers[0] = 0x10; pointers[1] = 0x20; pointers[2] = 0x30;
            TWIM(0x588) = 0x5B; TWIM(0x200) = 1 << 7 | 1 << 12; TWIM(0x540) = 1; TWIM(0x550) = 1;
            TWIM(0x544) = (uint32_t)pointers; TWIM(0x548) = 1; TWIM(0x534) = (uint32_t)data; TWIM(0x538) = 2;
            PPI(0x510) = 0x40008140; PPI(0x514) = 0x40003008; PPI(0x504) = 1;
            TIMER0(0x540) = 1000; TIMER0(0x200) = 1; TIMER0(0x000) = 1;
            TIMER1(0x540) = 3700; TIMER1(0x304) = 1 << 16; TIMER1(0x000) = 1; SCR = 1 << 4;
            while (!TIMER1(0x140)) ASM("wfe");
            for (int index = 0; index < 4; index++) report(data[index]);
            report(TWIM(0x534) - (uint32_t)data);
        }}"""
    assert bench.run_c(source) == [0x1110, 0x2120, 0x3130, 0, 6]
