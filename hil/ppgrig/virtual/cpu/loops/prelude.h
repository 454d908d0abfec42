/* What the C of a compiled loop is written in. Whatever it cannot do exactly as Unicorn would, it gives up:
 * the block is undone, and Unicorn runs it. */
#include "context.h"

#if __FLT_EVAL_METHOD__ == 1 || __FLT_EVAL_METHOD__ == 2 || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error This host does not compute as a Cortex-M4 does.
#endif

#define RAM_START 0x20000000u
#define INLINE static inline __attribute__((always_inline))
#define UNLESS(condition, label) if (__builtin_expect(!(condition), 0)) goto label

#define MEMORY_TYPE(type) typedef type __attribute__((aligned(1), may_alias)) any_##type
MEMORY_TYPE(uint8_t);
MEMORY_TYPE(int8_t);
MEMORY_TYPE(uint16_t);
MEMORY_TYPE(int16_t);
MEMORY_TYPE(uint32_t);

#define IN_RAM(address) ((uint32_t)((address) - RAM_START) <= RAM_BYTES - 4)
#define RAM(type, address) (*(any_##type *)(ram + (uint32_t)((address) - RAM_START)))
#define LOAD(result, type, address, label) \
    if (__builtin_expect(IN_RAM(address), 1)) { \
        result = RAM(type, address); \
    } else { \
        UNLESS(IN_FLASH(address), label); \
        result = *(const any_##type *)(context->flash + (address)); \
    }

#define IN_FLASH(address) ((address) <= FLASH_BYTES - 4)
#define ACCESS_BUS(pc, address, word, writes, label) { \
    uint32_t passed = word; \
    UNLESS(context->access(context, pc, address, &passed, writes, extra), label); \
    if (!writes) word = passed; }

/* N and V are the top bits of n and v, Z is whether z is 0, and C is c. */
#define ADD_WITH_FLAGS(first, second, carry) { \
    uint32_t x = first, y = second; \
    uint64_t sum = (uint64_t)x + y + (carry); \
    n = z = t = (uint32_t)sum; c = sum >> 32; v = (t ^ x) & ~(x ^ y); }
#define SUBTRACT_WITH_FLAGS(first, second) { \
    uint32_t x = first, y = second; \
    n = z = t = x - y; c = x >= y; v = (t ^ x) & (x ^ y); }

INLINE uint32_t lsl(uint32_t value, uint32_t count) { return count < 32 ? value << count : 0; }
INLINE uint32_t lsr(uint32_t value, uint32_t count) { return count < 32 ? value >> count : 0; }
INLINE uint32_t asr(uint32_t value, uint32_t count) { return (int32_t)value >> (count < 32 ? count : 31); }
INLINE uint32_t ror(uint32_t value, uint32_t count) { return value >> count % 32 | value << -count % 32; }

/* The last bit that is shifted out, for a count above 0. */
INLINE uint32_t lsl_carry(uint32_t value, uint32_t count) { return lsl(value, count - 1) >> 31; }
INLINE uint32_t lsr_carry(uint32_t value, uint32_t count) { return lsr(value, count - 1) & 1; }
INLINE uint32_t asr_carry(uint32_t value, uint32_t count) { return asr(value, count - 1) & 1; }
INLINE uint32_t ror_carry(uint32_t value, uint32_t count) { return ror(value, count) >> 31; }

INLINE uint32_t udiv(uint32_t x, uint32_t y) { return y ? x / y : 0; }
INLINE uint32_t sdiv(int32_t x, int32_t y) { return y == -1 ? 0u - x : y ? (uint32_t)(x / y) : 0; }

/* A loop runs only once the FPU's inexact flag is set, and gives up on whatever might set another. */
INLINE float real(uint32_t word) { return (union { uint32_t word; float real; }){word}.real; }
INLINE uint32_t bits(float real) { return (union { float real; uint32_t word; }){real}.word; }
INLINE int is_finite(float value) { return __builtin_fabsf(value) <= __FLT_MAX__; }
INLINE int is_ordinary(float value) { return (bits(value) << 1) - 0x01000002u < 0xFF000000u - 0x01000002u; }
