/* The memory protection unit: its registers, and what its eight regions allow. */
#include "meter.h"

enum { MPU_CTRL = 0xD94, MPU_RNR = 0xD98, MPU_RBAR = 0xD9C };
enum { ENABLE = 1, HFNMIENA = 2, PRIVDEFENA = 4, BASE_IS_VALID = 16, EXECUTE_NEVER = 1 << 28 };

#define SMALLEST_REGION_BYTES 32u
#define READ_WRITE (MAY_READ | MAY_WRITE)

/* By the AP field: when privileged, and when not. */
static const uint8_t DATA_RIGHTS[8][2] = {
    {0, 0}, {READ_WRITE, 0}, {READ_WRITE, MAY_READ}, {READ_WRITE, READ_WRITE},
    {0, 0}, {MAY_READ, 0},   {MAY_READ, MAY_READ},   {MAY_READ, MAY_READ},
};

static unsigned size_bits(uint32_t attributes)
{
    unsigned bits = (attributes >> 1 & 31) + 1;
    return bits < 5 ? 5 : bits;
}

static uint32_t offset_mask(uint32_t attributes)
{
    return UINT32_MAX >> (32 - size_bits(attributes));
}

static uint32_t disabled_subregions(uint32_t attributes)
{
    return size_bits(attributes) < 8 ? 0 : attributes >> 8 & 0xFF;
}

static int default_rights(uint32_t address)
{
    return address >> 29 == 2 || address >= 0xA0000000u ? READ_WRITE : MAY_ALL;
}

int rights_at(const Meter *meter, uint32_t address, bool unprivileged)
{
    const Mpu *mpu = &meter->mpu;
    if (!(mpu->control & ENABLE) || address >> 20 == 0xE00) return default_rights(address);
    for (int region = REGION_COUNT; region--;) {
        uint32_t attributes = mpu->attributes[region];
        if (!(attributes & ENABLE) || (address ^ mpu->bases[region]) & ~offset_mask(attributes)) continue;
        if (disabled_subregions(attributes) >> (address >> (size_bits(attributes) - 3) & 7) & 1) continue;
        int rights = DATA_RIGHTS[attributes >> 24 & 7][unprivileged];
        return rights && !(attributes & EXECUTE_NEVER) && address < 0xE0000000u ? rights | MAY_EXECUTE : rights;
    }
    return mpu->control & PRIVDEFENA && !unprivileged ? default_rights(address) : 0;
}

/* Those that hold for every byte of it. */
int rights_to_page(const Meter *meter, uint32_t page, bool unprivileged)
{
    const Mpu *mpu = &meter->mpu;
    uint32_t stride = TLB_PAGE_BYTES;
    for (int region = 0; region < REGION_COUNT; region++) {
        uint32_t attributes = mpu->attributes[region], mask = offset_mask(attributes);
        if (!(attributes & ENABLE) || (page ^ mpu->bases[region]) & ~(mask | (TLB_PAGE_BYTES - 1))) continue;
        if (disabled_subregions(attributes)) mask /= 8;
        if (mask < stride) stride = mask + 1;
    }
    int rights = MAY_ALL;
    for (uint32_t offset = 0; offset < TLB_PAGE_BYTES; offset += stride)
        rights &= rights_at(meter, page + offset, unprivileged);
    return rights;
}

/* Unless HFNMIENA is set, the MPU stands aside at the priority of HardFault and above. */
bool mpu_allows(const Meter *meter, uint32_t address, int access, bool unprivileged)
{
    if (rights_at(meter, address, unprivileged) & access) return true;
    bool is_urgent = meter->nvic.active & (1 << NMI | 1 << HARD_FAULT) || get_hidden_register(meter, REG_FAULTMASK);
    return is_urgent && !(meter->mpu.control & HFNMIENA) && default_rights(address) & access;
}

uint32_t read_mpu(const Meter *meter, unsigned offset)
{
    const Mpu *mpu = &meter->mpu;
    if (offset < MPU_RBAR) return offset == MPU_CTRL ? mpu->control : mpu->selected;
    return (offset - MPU_RBAR) % 8 ? mpu->attributes[mpu->selected] : mpu->bases[mpu->selected] | mpu->selected;
}

static void review_region(Meter *meter, uint32_t base, uint32_t attributes)
{
    if (attributes & meter->mpu.control & ENABLE)
        review_grants(meter, base & ~offset_mask(attributes), base | offset_mask(attributes));
}

void write_mpu(Meter *meter, unsigned offset, uint32_t value)
{
    Mpu *mpu = &meter->mpu;
    bool is_base = offset >= MPU_RBAR && !((offset - MPU_RBAR) % 8);
    if (offset == MPU_CTRL) {
        mpu->control = value & 7;
        if (value & ENABLE) review_grants(meter, 0, UINT32_MAX);
        return;
    }
    if (offset == MPU_RNR || (is_base && value & BASE_IS_VALID)) mpu->selected = value % REGION_COUNT;
    if (offset == MPU_RNR) return;
    uint32_t *base = &mpu->bases[mpu->selected], *attributes = &mpu->attributes[mpu->selected];
    uint32_t old_base = *base, old_attributes = *attributes;
    if (is_base)
        *base = value & ~(SMALLEST_REGION_BYTES - 1);
    else
        *attributes = value & 0x173FFF3Fu;
    if (*base == old_base && *attributes == old_attributes) return;
    review_region(meter, old_base, old_attributes);
    review_region(meter, *base, *attributes);
}
