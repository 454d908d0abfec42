/* Reads both sensors through the legacy TWI at each data-ready edge of the LSM6DSL, and counts the beats.
 * PIN is where LINE (0 for INT1) comes in. With SENSE the edge is found by the PORT event, not by a channel. */
#include "wrist.h"

volatile int edges;

void gpiote_irq(void) { GPIOTE(0x100) = 0; GPIOTE(0x17C) = 0; edges++; }

int main(void)
{
    CPACR |= 0xF << 20;
    REG(0x50000700 + 0x300 * (PIN / 32) + 4 * (PIN % 32)) = SENSE ? 2 << 16 : 0;
    GPIOTE(0x510) = SENSE ? 0 : 1 | PIN << 8 | 1 << 16;
    GPIOTE(0x304) = SENSE ? 1u << 31 : 1;
    ISER = 1 << GPIOTE_IRQ;
    set_register(PPG, 0x41, 0x82); set_register(PPG, 0x42, 0x0C); set_register(PPG, 0x43, 1);
    set_register(IMU, 0x0D + LINE, 1);
    set_register(IMU, 0x10, 0x20); /* 26 Hz, 2 g */
    start_stopwatch();
    int level = 0, was_above = 0;
    uint32_t beat_us = 0;
    for (int taken = 0;; taken++) {
        while (edges == taken) ASM("wfe");
        int16_t accel[3];
        uint16_t light[2];
        get_registers(IMU, 0x28, accel, sizeof accel);
        get_registers(PPG, 0x54, light, sizeof light);
        level += taken > 1 ? light[1] - level / 16 : 16 * light[1] - level;
        int is_above = 16 * light[1] > level;
        if (is_above && !was_above) {
            uint32_t now_us = stopwatch_us();
            print("HR: # z_mg=#\n", 60000000 / (now_us - beat_us), accel[2] * 61 / 1000);
            beat_us = now_us;
        }
        was_above = is_above;
    }
}
