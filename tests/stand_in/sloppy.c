/* Samples both sensors for ever. Each macro adds one mistake, or a known unevenness. */
#include "wrist.h"

int main(void)
{
    set_register(PPG, 0x41, 0x82); set_register(PPG, 0x42, 0x0D); set_register(PPG, 0x43, 1);
    set_register(IMU, 0x10, 0x38); /* 52 Hz, 4 g */
    if (WRITES_ID) set_register(IMU, 0x0F, 0x12);
    start_stopwatch();
    for (int tick = 1;; tick++) {
        uint8_t data[6];
        TIMER0(0x508) = 3; TIMER0(0x540) = tick * PERIOD_US + (tick % 2) * WOBBLE_US; TIMER0(0x000) = 1;
        WAIT_FOR(TIMER0(0x140));
        if (tick % 32 == 0) print("HR=#\n", 72, 0);
        if (SKIPS && tick % 100 == 50) continue;
        get_registers(PPG, 0x54, data, 4);
        if (READS_TWICE && tick % 100 == 50) get_registers(PPG, 0x54, data, 4);
        get_registers(IMU, 0x28, data, 6);
    }
}
