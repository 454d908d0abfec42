/* Which exceptions are pending and active, which of them goes first, and the registers that say so. */
#include "meter.h"

#include <string.h>

enum { ISER = 0x100, ICER = 0x180, ISPR = 0x200, ICPR = 0x280, IABR = 0x300, IPR = 0x400 };
enum { ICSR = 0xD04, SHPR = 0xD18, SHCSR = 0xD24, MPU_FIRST = 0xD94, STIR = 0xF00 };

#define PRIORITY_MASK 0xE0 /* an nRF52 has three priority bits */
#define BIT(exception) (1ull << (exception))
#define IRQS (~0ull << FIRST_IRQ)
#define FAULTS (7ull << MEM_MANAGE)

/* By exception: its bit in a register, plus 1. */
static const uint8_t ICSR_PENDING[FIRST_IRQ] = {[NMI] = 32, [PENDSV] = 29, [SYSTICK] = 27};
static const uint8_t SHCSR_PENDING[FIRST_IRQ] = {[USAGE_FAULT] = 13, [MEM_MANAGE] = 14, [BUS_FAULT] = 15, [SVCALL] = 16};
static const uint8_t SHCSR_ACTIVE[FIRST_IRQ] = {
    [MEM_MANAGE] = 1, [BUS_FAULT] = 2, [USAGE_FAULT] = 4, [SVCALL] = 8, [PENDSV] = 11, [SYSTICK] = 12,
};

void reset_nvic(Meter *meter)
{
    memset(&meter->nvic, 0, sizeof meter->nvic);
    meter->nvic.enabled = BIT(NMI) | BIT(HARD_FAULT) | BIT(SVCALL) | BIT(PENDSV) | BIT(SYSTICK);
    meter->nvic.priorities[NMI] = -2;
    meter->nvic.priorities[HARD_FAULT] = -1;
}

static void reconsider(Meter *meter)
{
    if (meter->nvic.pending & meter->nvic.enabled) meter->limit = 0;
}

void pend(Meter *meter, Count exceptions)
{
    if (meter->scr & SEVONPEND && exceptions & ~meter->nvic.pending) meter->event = true;
    meter->nvic.pending |= exceptions;
    reconsider(meter);
}

void owe(Meter *meter, Count exceptions)
{
    if (meter->executing && (meter->metering || meter->thread->timing)) meter->nvic.owed |= exceptions;
}

static void pend_by_register(Meter *meter, Count exceptions)
{
    owe(meter, exceptions);
    pend(meter, exceptions);
}

/* An interrupt whose line is still high stays pending. */
static void unpend(Nvic *nvic, Count exceptions)
{
    nvic->pending &= ~exceptions | (nvic->lines & ~nvic->active);
    nvic->owed &= ~exceptions | nvic->pending;
}

void set_line(Meter *meter, unsigned irq, bool high)
{
    Count bit = irq < EXCEPTION_COUNT - FIRST_IRQ ? BIT(FIRST_IRQ + irq) : 0;
    if (!high) {
        meter->nvic.lines &= ~bit;
    } else if (bit & ~meter->nvic.lines) {
        meter->nvic.lines |= bit;
        pend(meter, bit);
    }
}

static int most_urgent_of(const Nvic *nvic, Count exceptions)
{
    int best = 0;
    for (int exception = 0; exceptions; exception++, exceptions >>= 1) {
        for (; !(exceptions & 0xFF); exceptions >>= 8) exception += 8;
        if (exceptions & 1 && (!best || nvic->priorities[exception] < nvic->priorities[best])) best = exception;
    }
    return best;
}

/* The enabled pending exception that would be taken first, or 0. */
int most_urgent(const Meter *meter)
{
    return most_urgent_of(&meter->nvic, meter->nvic.pending & meter->nvic.enabled);
}

static int group_of(const Nvic *nvic, int priority)
{
    return priority < 0 ? priority : priority & -(2 << nvic->priority_group);
}

bool can_preempt(const Meter *meter, int exception, bool heed_primask)
{
    const Nvic *nvic = &meter->nvic;
    int group = group_of(nvic, nvic->priorities[exception]);
    if (nvic->active && group >= group_of(nvic, nvic->priorities[most_urgent_of(nvic, nvic->active)])) return false;
    if (heed_primask && group >= 0 && get_hidden_register(meter, REG_PRIMASK)) return false;
    int basepri = (int)get_hidden_register(meter, REG_BASEPRI) & PRIORITY_MASK;
    if (basepri && group >= group_of(nvic, basepri)) return false;
    return group < -1 || !get_hidden_register(meter, REG_FAULTMASK);
}

static uint32_t gather(Count exceptions, const uint8_t *bits)
{
    uint32_t value = 0;
    for (int exception = 0; exception < FIRST_IRQ; exception++)
        if (bits[exception] && exceptions & BIT(exception)) value |= 1u << (bits[exception] - 1);
    return value;
}

static Count scatter(uint32_t value, const uint8_t *bits)
{
    Count exceptions = 0;
    for (int exception = 0; exception < FIRST_IRQ; exception++)
        if (bits[exception] && value >> (bits[exception] - 1) & 1) exceptions |= BIT(exception);
    return exceptions;
}

/* Of the exception whose priority is this register's first byte. */
static unsigned first_of(unsigned offset)
{
    return offset >= SHPR ? MEM_MANAGE + offset - SHPR : FIRST_IRQ + offset - IPR;
}

uint32_t read_system(Meter *meter, unsigned offset)
{
    const Nvic *nvic = &meter->nvic;
    uint32_t value = 0;
    if (offset >= MPU_FIRST) return read_mpu(meter, offset);
    if (offset < IPR) {
        Count exceptions = offset < ISPR ? nvic->enabled : offset < IABR ? nvic->pending : nvic->active;
        return offset % 0x80 < 8 ? (uint32_t)(exceptions >> (FIRST_IRQ + offset % 0x80 * 8)) : 0;
    }
    if (offset == ICSR) {
        value = get_register(meter, REG_IPSR) | (uint32_t)most_urgent(meter) << 12 | gather(nvic->pending, ICSR_PENDING);
        return value | (nvic->active & (nvic->active - 1) ? 0 : 1u << 11) | (nvic->pending & IRQS ? 1u << 22 : 0);
    }
    if (offset == SHCSR)
        return (uint32_t)(nvic->enabled & FAULTS) << 12 | gather(nvic->active, SHCSR_ACTIVE) |
               gather(nvic->pending, SHCSR_PENDING);
    for (unsigned byte = 0; byte < 4 && first_of(offset) < EXCEPTION_COUNT; byte++)
        value |= (uint32_t)nvic->priorities[first_of(offset) + byte] << 8 * byte;
    return value;
}

static void write_irq_word(Meter *meter, unsigned offset, uint32_t value)
{
    Count irqs = offset % 0x80 < 8 ? (Count)value << (FIRST_IRQ + offset % 0x80 * 8) : 0;
    if (offset < ICER) {
        meter->nvic.enabled |= irqs;
        reconsider(meter);
    } else if (offset < ISPR) {
        meter->nvic.enabled &= ~irqs;
    } else if (offset < ICPR) {
        pend_by_register(meter, irqs);
    } else if (offset < IABR) {
        unpend(&meter->nvic, irqs);
    }
}

void write_system(Meter *meter, unsigned offset, uint32_t value)
{
    Nvic *nvic = &meter->nvic;
    if (offset < IPR) {
        write_irq_word(meter, offset, value);
    } else if (offset == STIR) {
        pend_by_register(meter, (value & 0x1FF) < EXCEPTION_COUNT - FIRST_IRQ ? BIT(FIRST_IRQ + (value & 0x1FF)) : 0);
    } else if (offset >= MPU_FIRST) {
        write_mpu(meter, offset, value);
    } else if (offset == ICSR) {
        /* The bit that clears each lies just below the one that sets it. */
        unpend(nvic, scatter(value << 1, ICSR_PENDING) & ~BIT(NMI));
        if (scatter(value, ICSR_PENDING)) pend_by_register(meter, scatter(value, ICSR_PENDING));
    } else if (offset == SHCSR) {
        nvic->enabled = (nvic->enabled & ~FAULTS) | (value >> 12 & FAULTS);
        nvic->active = (nvic->active & ~scatter(~0u, SHCSR_ACTIVE)) | scatter(value, SHCSR_ACTIVE);
        unpend(nvic, scatter(~value, SHCSR_PENDING));
        pend(meter, scatter(value, SHCSR_PENDING));
    } else {
        for (unsigned byte = 0; byte < 4 && first_of(offset) < EXCEPTION_COUNT; byte++)
            nvic->priorities[first_of(offset) + byte] = value >> 8 * byte & PRIORITY_MASK;
        reconsider(meter);
    }
}
