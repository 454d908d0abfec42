/* A kernel of two threads, which PendSV switches as FreeRTOS and Zephyr do. */
#define STACK_WORDS 512

typedef struct {
    uint32_t *sp;
} Thread;

__attribute__((aligned(2048))) uint32_t stacks[2][STACK_WORDS];
Thread threads[2], *volatile current;

void switched_to(int thread);

__attribute__((used)) uint32_t *next_stack(uint32_t *sp)
{
    if (current) current->sp = sp;
    current = current == threads ? threads + 1 : threads;
    switched_to(current - threads);
    return current->sp;
}

__attribute__((naked)) void pendsv(void)
{
    ASM("mrs r0, psp; cbz r0, 1f; stmdb r0!, {r4-r11}; 1: bl next_stack;"
        "ldmia r0!, {r4-r11}; msr psp, r0; mvn lr, #2; bx lr");
}

#define YIELD() ({ ICSR = 1 << 28; SYNC(); })

void start_threads(void (*first)(void), void (*second)(void))
{
    for (int index = 0; index < 2; index++) {
        uint32_t *sp = threads[index].sp = stacks[index] + STACK_WORDS - 16;
        sp[14] = (uint32_t)(index ? second : first) & ~1u;
        sp[15] = 1 << 24;
    }
    YIELD();
}
