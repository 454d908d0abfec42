/* What image.ld, the start-up code and the main loop share. */
#ifndef IMAGE_H
#define IMAGE_H

#include <stdint.h>

extern uint32_t __StackLimit[], __StackTop[];

_Noreturn void run_main_loop(void);

#endif
