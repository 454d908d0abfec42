import pytest
import serial

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

OPEN_UARTE = "UART(0x50C) = 6; UART(0x514) = 8; UART(0x524) = 0x10000000; UART(0x500) = 8;"
OPEN_TWIM = "TWIM(0x508) = 27; TWIM(0x50C) = 26; TWIM(0x524) = 0x01980000; TWIM(0x500) = 6;"


@pytest.fixture
def port(bench):
    with serial.serial_for_url(bench.url, baudrate=1_000_000, timeout=1) as port:
        port.reset_output_buffer()
        yield port


def start(bench, source):
    bench.boot(source)
    bench.target.resume()
    bench.clock.sleep(0.001)


ECHO_BLOCKS = f"""
    char block[100];
    void uart_irq(void) {{
        UART(0x110) = 0; UART(0x544) = (uint32_t)block; UART(0x548) = UART(0x53C); UART(0x008) = 1;
    }}
    int main(void) {{
        {OPEN_UARTE} UART(0x304) = 1 << 4; ISER = 1 << UART_IRQ;
        UART(0x534) = (uint32_t)block; UART(0x538) = sizeof block; UART(0x000) = 1;
        for (;;) ASM("wfi");
    }}"""


def test_uarte_moves_blocks_at_the_baud_rate(bench, port):
    start(bench, ECHO_BLOCKS)
    began_s = bench.clock.monotonic()
    port.write(bytes(range(100)))
    assert port.read(100) == bytes(range(100))
    assert bench.clock.monotonic() - began_s == pytest.approx(2 * 100 * 10 / 1e6, abs=3e-6)


def test_a_read_times_out_in_virtual_time(bench, port):
    start(bench, ECHO_BLOCKS)
    port.timeout, began_s = 3600, bench.clock.monotonic()
    assert port.read(1) == b""
    assert bench.clock.monotonic() - began_s == pytest.approx(3600)


def test_the_wrong_baud_rate_gives_framing_errors(bench, port):
    start(bench, ECHO_BLOCKS)
    port.baudrate = 115_200
    port.write(bytes(100))
    assert port.read(1) == b""
    assert bench.target.read32(0x4000_2480) == 4


@pytest.mark.parametrize(("flow_control", "errors", "text"), [(0, 1, b"cdef\0\0"), (1, 0, b"cdefgh")])
def test_bytes_beyond_the_fifo_are_lost_without_flow_control(bench, port, flow_control, errors, text):
    source = f"""
        char first[2], second[6];
        int main(void) {{
            UART(0x508) = 5; UART(0x56C) = {flow_control}; {OPEN_UARTE}
            UART(0x534) = (uint32_t)first; UART(0x538) = 2; UART(0x000) = 1; WAIT_FOR(UART(0x110));
            start_stopwatch(); while (stopwatch_us() < 200) {{}}
            UART(0x534) = (uint32_t)second; UART(0x538) = 6; UART(0x000) = 1;
            while (stopwatch_us() < 400) {{}}
            UART(0x004) = 1; WAIT_FOR(UART(0x144)); report(UART(0x480)); report(UART(0x53C));
        }}"""
    start(bench, source)
    port.write(b"abcdefgh")
    bench.clock.sleep(0.01)
    assert bench.reports() == [errors, len(text.rstrip(b"\0"))]
    assert bytes(bench.target.read_memory_block8(bench.program.symbols["second"], 6)) == text


def test_easydma_cannot_read_flash(bench, port):
    send = 'UART(0x544) = (uint32_t)"hello"; UART(0x548) = 5; UART(0x008) = 1; WAIT_FOR(UART(0x120));'
    start(bench, f"int main(void) {{ {OPEN_UARTE} {send} }}")
    assert port.read(5) == bytes(5)


def test_the_uart_without_dma_echoes_byte_by_byte(bench, port):
    source = """
        int main(void) {
            UART(0x50C) = 6; UART(0x514) = 8; UART(0x524) = 0x01D7E000; UART(0x500) = 4;
            UART(0x000) = 1; UART(0x008) = 1;
            for (;;) { WAIT_FOR(UART(0x108)); UART(0x51C) = UART(0x518) ^ 0x20; WAIT_FOR(UART(0x11C)); }
        }"""
    start(bench, source)
    port.baudrate = 115_200
    port.write(b"pulse" * 8)
    assert port.read(40) == b"PULSE" * 8


class Counter:
    """An I2C chip that counts up from the last byte written."""

    def write(self, data):
        self.written = data

    def read(self, count):
        return bytes(self.written[-1] + index for index in range(count))


def test_twim_writes_then_reads_and_reports_a_nack(bench):
    bench.board.i2c.attach(0x5B, Counter())
    source = f"""
        uint8_t pointer; volatile uint32_t data;
        int main(void) {{
            {OPEN_TWIM} pointer = 0x54; SYNC(); TWIM(0x200) = 1 << 7 | 1 << 12;
            TWIM(0x544) = (uint32_t)&pointer; TWIM(0x548) = 1; TWIM(0x534) = (uint32_t)&data; TWIM(0x538) = 4;
            start_stopwatch(); TWIM(0x588) = 0x5B; TWIM(0x008) = 1; WAIT_FOR(TWIM(0x104));
            report(stopwatch_us()); report(data); report(TWIM(0x53C));
            TWIM(0x588) = 0x6A; TWIM(0x008) = 1; WAIT_FOR(TWIM(0x124));
            report(TWIM(0x4C4)); report(TWIM(0x104));
            TWIM(0x014) = 1; WAIT_FOR(TWIM(0x104));
        }}"""
    elapsed_us, *rest = bench.run_c(source)
    assert elapsed_us == pytest.approx(7 * 9 * 10, rel=0.06)
    assert rest == [0x5756_5554, 4, 2, 0]


def test_twim_joins_writes_across_a_suspend(bench):
    chip = Counter()
    bench.board.i2c.attach(0x5B, chip)
    source = f"""
        volatile uint8_t bytes[3];
        int main(void) {{
            {OPEN_TWIM} bytes[0] = 0x41; bytes[1] = 0x82; bytes[2] = 0x0C; TWIM(0x588) = 0x5B;
            TWIM(0x200) = 1 << 8; TWIM(0x544) = (uint32_t)bytes; TWIM(0x548) = 1; TWIM(0x008) = 1;
            WAIT_FOR(TWIM(0x148));
            TWIM(0x200) = 1 << 9; TWIM(0x544) += 1; TWIM(0x548) = 2; TWIM(0x020) = 1; TWIM(0x008) = 1;
            WAIT_FOR(TWIM(0x104));
        }}"""
    bench.run_c(source)
    assert chip.written == b"\x41\x82\x0c"


def test_the_rtc_needs_its_clock_and_wakes_the_core(bench):
    source = """
        void rtc1_irq(void) { RTC1(0x140) = 0; report(RTC1(0x504)); report(stopwatch_us()); }
        int main(void) {
            RTC1(0x508) = 7; RTC1(0x540) = 4096; RTC1(0x304) = 1 << 16; ISER = 1 << RTC1_IRQ; RTC1(0x000) = 1;
            start_stopwatch(); while (stopwatch_us() < 1000) {}
            report(RTC1(0x504));
            CLOCK(0x008) = 1; WAIT_FOR(CLOCK(0x104)); start_stopwatch();
            ASM("wfi");
        }"""
    assert bench.run_c(source, seconds=2) == [0, 4096, pytest.approx(1_000_000, abs=31)]


def test_ppi_lets_a_timer_count_received_bytes(bench, port):
    source = f"""
        char buffer[64];
        int main(void) {{
            TIMER0(0x504) = 1; TIMER0(0x540) = 11; TIMER0(0x000) = 1;
            PPI(0x510) = 0x40002108; PPI(0x514) = 0x40008008; PPI(0x504) = 1;
            {OPEN_UARTE} UART(0x534) = (uint32_t)buffer; UART(0x538) = 64; UART(0x000) = 1;
            WAIT_FOR(TIMER0(0x140)); SYNC(); report(buffer[10]);
        }}"""
    start(bench, source)
    port.write(b"hello world, and more")
    bench.clock.sleep(0.01)
    assert bench.reports() == [ord("d")]


def test_gpio_reads_back_outputs_and_pulls(bench):
    source = """
        int main(void) {
            P0(0x700 + 4 * 13) = 0; P0(0x518) = 1 << 13; P0(0x508) = 1 << 13; P0(0x700 + 4 * 11) = 0xC;
            report(P0(0x510)); P0(0x50C) = 1 << 13; report(P0(0x510)); report(P0(0x700 + 4 * 13));
        }"""
    assert bench.run_c(source) == [1 << 13 | 1 << 11, 1 << 11, 1]


def test_flash_changes_only_through_the_nvmc_and_only_loses_bits(bench):
    source = """
        int main(void) {
            REG(0x80000) = 0; report(REG(0x80000));
            NVMC(0x504) = 1; REG(0x80000) = 0xFF00FF0F; REG(0x80000) = 0x0FF0FFFF; report(REG(0x80000));
            NVMC(0x504) = 2; NVMC(0x508) = 0x80000; report(REG(0x80000));
        }"""
    assert bench.run_c(source, seconds=0.2) == [0xFFFF_FFFF, 0x0F00_FF0F, 0xFFFF_FFFF]


def test_the_watchdog_resets_firmware_that_stops_feeding_it(bench):
    source = """
        int main(void) {
            if (CLOCK(0x400) & 2) { report(CLOCK(0x51C)); return 0; }
            WDT(0x504) = 327; WDT(0x000) = 1; SYST_RVR = 500000; SYST_CSR = 1;
            for (int meals = 1; meals <= 5; meals++) {
                while (!(SYST_CSR & 1 << 16)) {}
                WDT(0x600) = 0x6E524635; CLOCK(0x51C) = meals;
            }
            for (;;) {}
        }"""
    assert bench.run_c(source) == [5]
