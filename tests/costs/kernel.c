/* A small kernel whose records have the names and the layout of FreeRTOS's or, with ZEPHYR, of Zephyr's.
 *
 * For each sample the thread "pulse" spins 1,000 turns, blocks while "radio" spins 6,000, and spins 1,000 more.
 * With LINKED it takes its samples from the link. Like those kernels, it traps if a stack has lost its fill. */
#include <stddef.h>
#include <string.h>

#include "chip.h"
#include "ppg_algorithm.h"

#ifndef RADIO_FRAME_BYTES
#define RADIO_FRAME_BYTES 600
#endif
#define STACK_WORDS 512
#define NOT_INLINED __attribute__((noinline))

#ifdef ZEPHYR
#define FILL 0xAAAAAAAAu
#define SENTINEL 0xF0F0F0F0u
typedef struct k_thread {
    uint32_t base[12];
    struct _callee_saved {
        uint32_t registers[8];
        uint32_t *psp;
    } callee_saved;
    struct k_thread *next_thread;
    char name[32];
    struct _thread_stack_info {
        uint32_t *start;
        size_t size;
    } stack_info;
} thread;
struct z_kernel {
    struct _cpu {
        uint32_t nested;
        char *irq_stack;
        thread *current;
    } cpus[1];
    thread *threads;
} _kernel;
#define CURRENT _kernel.cpus[0].current
#define SAVED(each) (each)->callee_saved.psp
#define LIMIT(each) (each)->stack_info.start
#define NAME(each) (each)->name
#else
#define FILL 0xA5A5A5A5u
#define SENTINEL FILL
typedef struct tskTaskControlBlock {
    uint32_t *pxTopOfStack;
    uint32_t list_items[10], uxPriority;
    uint32_t *pxStack;
    char pcTaskName[16];
} thread;
thread *volatile pxCurrentTCB;
#define CURRENT pxCurrentTCB
#define SAVED(each) (each)->pxTopOfStack
#define LIMIT(each) (each)->pxStack
#define NAME(each) (each)->pcTaskName
#endif

static thread pulse, radio;
__attribute__((aligned(8), used)) uint32_t pulse_stack[STACK_WORDS], radio_stack[STACK_WORDS];

NOT_INLINED static void spin(uint32_t turns) {
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
}

static void yield(void) {
    __asm__ volatile("svc 0" : : : "memory");
}

__attribute__((used)) static uint32_t *choose_next(uint32_t *saved) {
    if (CURRENT) {
        SAVED(CURRENT) = saved;
        if (LIMIT(CURRENT)[0] != SENTINEL || LIMIT(CURRENT)[3] != FILL || LIMIT(CURRENT)[100] != FILL) {
            __builtin_trap();
        }
    }
    CURRENT = CURRENT == &pulse ? &radio : &pulse;
    return SAVED(CURRENT);
}

__attribute__((naked)) static void switch_threads(void) {
    __asm__("mrs r0, psp\n stmdb r0!, {r4-r11, lr}\n bl choose_next\n"
            "ldmia r0!, {r4-r11, lr}\n msr psp, r0\n bx lr");
}

const ppg_algorithm_info ppg_algorithm = {32, 32, 1};

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
}

NOT_INLINED void ppg_algorithm_sample(const ppg_sample *sample) {
    (void)sample;
    spin(1000);
    yield();
    spin(1000);
}

ppg_reading ppg_algorithm_estimate(void) {
    return (ppg_reading){72, 0};
}

#ifdef LINKED
__asm__(".global pulse_limit, pulse_top\n .set pulse_limit, pulse_stack\n .set pulse_top, pulse_stack + 2048");
#define __StackLimit pulse_limit
#define __StackTop pulse_top
#define main run_pulse
#include "link-library/main.c"
#undef main
#elif defined(LOGGING)
int run_pulse(void);
#else
#include "board.h"
int _write(int file, const char *text, int count);

static int run_pulse(void) {
    board_init();
    start_sample_timer(32);
    for (unsigned samples = 1;; samples++) {
        wait_for_sample_timer();
        ppg_algorithm_sample(0);
        if (samples % 32 == 0) {
            _write(1, "HR: 72\r\n", 8);
        }
    }
    return 0;
}
#endif

NOT_INLINED static void send_packet(void) {
    char packet[RADIO_FRAME_BYTES];
    memset(packet + sizeof packet - 600, 1, 600);
    __asm__ volatile("mov r0, #6000\n 1: subs r0, #1\n bne 1b" : : "r"(packet) : "r0", "cc", "memory");
}

static int run_radio(void) {
    for (;;) {
        send_packet();
        yield();
    }
    return 0;
}

static void create(thread *each, const char *name, uint32_t *stack, int (*entry)(void)) {
    for (int index = 0; index < STACK_WORDS; index++) {
        stack[index] = index ? FILL : SENTINEL;
    }
    uint32_t *frame = stack + STACK_WORDS - 8;
    frame[-1] = 0xFFFFFFFD;
    frame[6] = (uint32_t)entry & ~1u;
    frame[7] = 1u << 24;
    SAVED(each) = frame - 9;
    LIMIT(each) = stack;
    strcpy(NAME(each), name);
#ifdef ZEPHYR
    each->stack_info.size = 4 * STACK_WORDS;
    each->next_thread = _kernel.threads;
    _kernel.threads = each;
#endif
}

int main(void) {
    __attribute__((aligned(256))) static void (*vectors[32])(void);
    static uint32_t first_saved[9];
    for (uint32_t index = 1; index < 26; index++) {
        __asm__("ldr %0, [%1]" : "=r"(vectors[index]) : "r"(4 * index));
    }
    vectors[11] = switch_threads;
    REG(0xE000ED08) = (uint32_t)vectors;
    create(&pulse, "pulse", pulse_stack, run_pulse);
    create(&radio, "radio", radio_stack, run_radio);
    __asm__ volatile("msr psp, %0" : : "r"(first_saved + 9));
    yield();
}
