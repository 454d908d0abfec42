/* A project with its own start-up code, linker script and UART driver, which adds the link library. */
#include "chip.h"
#include "ppg_fault.h"
#include "ppg_link.h"

#define UART(offset) REG(0x40002000 + (offset))
enum { STARTRX = 0x000, STARTTX = 0x008, RXDRDY = 0x108, TXDRDY = 0x11C, INTENSET = 0x304, ENABLE = 0x500 };
enum { PSEL_TXD = 0x50C, PSEL_RXD = 0x514, RXD = 0x518, TXD = 0x51C, BAUDRATE = 0x524 };

/* Room for the longest frame, so that nothing is lost however late the main loop comes. */
static volatile uint8_t received[1024];
static volatile uint32_t received_count;

static void uart_init(void) {
    UART(PSEL_TXD) = 6;
    UART(PSEL_RXD) = 8;
    UART(BAUDRATE) = 0x10000000; /* 1 Mbaud */
    UART(ENABLE) = 4;
    UART(INTENSET) = 1u << 2; /* RXDRDY */
    UART(STARTRX) = 1;
    UART(STARTTX) = 1;
    enable_irq(UART0_IRQ);
}

void UART0_IRQHandler(void) {
    while (UART(RXDRDY)) {
        UART(RXDRDY) = 0;
        received[received_count % sizeof received] = (uint8_t)UART(RXD);
        received_count++;
    }
}

static void uart_write(const uint8_t *bytes, size_t count) {
    while (count--) {
        UART(TXD) = *bytes++;
        while (!UART(TXDRDY)) {
        }
        UART(TXDRDY) = 0;
    }
}

/* 1. Name the image. A build system would put its commit's hash here. */
const ppg_image_identity ppg_identity = {"watch", {0, 0, 0, 0, 0, 0, 0, 1}};

/* 2. Tell the library how to write, how fast the core runs and where the stack is. */
extern char __StackLimit[], __StackTop[];
static const ppg_link_config link_config = {
    .write = uart_write,
    .core_hz = CORE_HZ,
    .stack_limit = __StackLimit,
    .stack_top = __StackTop,
};

/* 3. Optionally, let it keep the fault registers for the crash report. */
__attribute__((naked)) void HardFault_Handler(void) {
    __asm__("b ppg_fault_handler");
}

int main(void) {
    uart_init();
    ppg_link_init(&link_config);
    ppg_log("watch is up");

    /* 4. Pass it whatever arrives. It calls the algorithm and answers the rig. */
    for (uint32_t passed = 0;; passed++) {
        SLEEP_UNTIL(received_count != passed);
        uint8_t byte = received[passed % sizeof received];
        ppg_link_receive(&byte, 1);
    }
}
