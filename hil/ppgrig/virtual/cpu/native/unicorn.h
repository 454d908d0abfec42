/* The little of Unicorn that the meter uses. Its Python package loads it, so nothing is linked. */
#ifndef UNICORN_H
#define UNICORN_H

#include <stddef.h>
#include <stdint.h>

enum { REG_FPSCR = 6, REG_LR = 10, REG_PC = 11, REG_SP = 12, REG_R0 = 66, REG_S0 = 79, REG_APSR_NZCV = 2 };
enum { REG_IPSR = 114, REG_MSP = 115, REG_PSP = 116, REG_CONTROL = 117, REG_XPSR = 120, REG_EPSR = 121 };
enum { REG_PRIMASK = 123, REG_BASEPRI = 124, REG_FAULTMASK = 126, REG_XPSR_NZCVQG = 138 };
enum { MEM_READ = 16, MEM_WRITE = 17, MEM_FETCH = 18, MEM_WRITE_UNMAPPED = 20, MEM_WRITE_PROT = 22 };
enum { MAY_READ = 1, MAY_WRITE = 2, MAY_EXECUTE = 4, MAY_ALL = 7 };
enum { ERROR_FETCH_UNMAPPED = 8, ERROR_FETCH_PROT = 14 };

#define TLB_PAGE_BYTES 0x400u

typedef struct {
    uint64_t physical_address;
    int permissions;
} TlbEntry;

typedef struct {
    void *engine;
    int (*start)(void *engine, uint64_t begin, uint64_t until, uint64_t timeout, size_t count);
    int (*stop)(void *engine);
    int (*read_register)(void *engine, int id, void *value);
    int (*write_register)(void *engine, int id, const void *value);
} Unicorn;

#endif
