/* The record of a crash, which the rig reads by its symbol through the debug probe. */
#ifndef PPG_FAULT_H
#define PPG_FAULT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PPG_FAULT_MAGIC 0x31465050u /* "PPF1": the last character is the layout's version */

/* Mirrored in ppgrig/images/target_state.py. */
typedef struct {
    uint32_t magic;
    uint32_t exception;
    uint32_t exc_return;
    uint32_t frame_address;
    uint32_t cfsr;
    uint32_t hfsr;
    uint32_t mmfar;
    uint32_t bfar;
    uint32_t has_frame;
    uint32_t frame[8]; /* r0-r3, r12, lr, pc, xpsr */
} ppg_fault_record;

extern volatile ppg_fault_record ppg_fault;

void ppg_fault_handler(void);

#ifdef __cplusplus
}
#endif

#endif
