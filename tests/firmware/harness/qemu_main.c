/* A whole program for QEMU's mps2-an386 (Cortex-M4F): samples from one host file, readings to another. */
#include <stddef.h>
#include <stdint.h>

#include "replay.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define FPU_FULL_ACCESS (0xFu << 20)
#define BLOCK_SAMPLES 65536

/* From Arm's "Semihosting for AArch32 and AArch64". */
enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { MODE_READ_BINARY = 1, MODE_WRITE_BINARY = 5 };
enum { EXIT_FAULT = 0x20023, EXIT_DONE = 0x20026 };

extern uint32_t stack_top[];
void reset(void);

static uintptr_t semihost(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uintptr_t open_file(const char *name, uintptr_t mode)
{
    uintptr_t arguments[] = {(uintptr_t)name, mode, __builtin_strlen(name)};
    return semihost(SYS_OPEN, (uintptr_t)arguments);
}

/* Returns the number of bytes moved. */
static size_t transfer(uintptr_t operation, uintptr_t file, void *bytes, size_t size)
{
    uintptr_t arguments[] = {file, (uintptr_t)bytes, size};
    return size - semihost(operation, (uintptr_t)arguments);
}

/* Not inlined, so that no float instruction can come before the FPU is on. */
static __attribute__((noinline)) void replay_file(void)
{
    static ppg_sample samples[BLOCK_SAMPLES];
    static ppg_reading readings[BLOCK_SAMPLES];
    uintptr_t input = open_file("samples.bin", MODE_READ_BINARY);
    uintptr_t output = open_file("readings.bin", MODE_WRITE_BINARY);
    size_t block_bytes = (BLOCK_SAMPLES - BLOCK_SAMPLES % ppg_algorithm.samples_per_reading) * sizeof *samples;
    ppg_setup setup;
    transfer(SYS_READ, input, &setup, sizeof setup);
    ppg_algorithm_start(&setup);
    for (size_t size; (size = transfer(SYS_READ, input, samples, block_bytes)) > 0;) {
        int count = replay(samples, (int)(size / sizeof *samples), readings);
        transfer(SYS_WRITE, output, readings, (size_t)count * sizeof *readings);
    }
}

/* QEMU has loaded the data and cleared the rest of RAM. */
void reset(void)
{
    CPACR |= FPU_FULL_ACCESS;
    __asm__ volatile("dsb\n isb" ::: "memory");
    replay_file();
    semihost(SYS_EXIT, EXIT_DONE);
}

static void fault(void) { semihost(SYS_EXIT, EXIT_FAULT); }

/* Stack, reset, NMI and HardFault, which every other fault becomes. */
__attribute__((section(".vectors"), used)) static const uintptr_t vectors[] = {
    (uintptr_t)stack_top, (uintptr_t)reset, (uintptr_t)fault, (uintptr_t)fault,
};
