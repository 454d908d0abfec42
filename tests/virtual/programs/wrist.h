/* For programs that read the sensors and print. The legacy TWI is driven in the order of Nordic's nrfx_twi. */
#include <stdlib.h>

enum { PPG = 0x5B, IMU = 0x6A };

/* The first # stands for `first`, and the next for `second`. */
void print(const char *format, int first, int second)
{
    static char line[64];
    int length = 0;
    for (; *format; format++) {
        if (*format == '#') {
            length += strlen(itoa(first, line + length, 10));
            first = second;
        } else {
            line[length++] = *format;
        }
    }
    SYNC();
    UART(0x50C) = 6; UART(0x524) = 0x01D60000; UART(0x500) = 8;
    UART(0x548) = length;
    UART(0x544) = (uint32_t)line; UART(0x008) = 1; WAIT_FOR(UART(0x120));
}

void sleep_ms(int duration_ms)
{
    TIMER0(0x508) = 3; TIMER0(0x540) = 1000 * duration_ms; TIMER0(0x200) = 1 << 8 | 1; TIMER0(0x000) = 1;
    WAIT_FOR(TIMER0(0x140));
}

static int byte_crossed(volatile uint32_t *event)
{
    while (!*event && !TWI1(0x124)) {}
    *event = 0;
    return !TWI1(0x124);
}

/* Gives ERRORSRC. */
int twi_transfer(int address, const uint8_t *out, int out_count, uint8_t *in, int in_count)
{
    TWI1(0x508) = 27; TWI1(0x50C) = 26; TWI1(0x524) = 0x06680000; TWI1(0x500) = 5; TWI1(0x588) = address;
    TWI1(0x200) = 0; TWI1(0x020) = 1; TWI1(0x008) = 1;
    int is_well = 1;
    for (int index = 0; index < out_count && is_well; index++) {
        TWI1(0x51C) = out[index];
        is_well = byte_crossed(&TWI1(0x11C));
    }
    if (is_well && in_count) {
        TWI1(0x01C) = 1;
        TWI1(0x200) = in_count == 1 ? 2 : 1; TWI1(0x020) = 1; TWI1(0x000) = 1;
        for (int index = 0; index < in_count && byte_crossed(&TWI1(0x108)); index++) {
            in[index] = TWI1(0x518);
            if (index == in_count - 2) TWI1(0x200) = 2;
            if (index < in_count - 1) TWI1(0x020) = 1;
        }
    }
    if (!in_count || TWI1(0x124)) TWI1(0x014) = 1;
    WAIT_FOR(TWI1(0x104));
    int errors = TWI1(0x4C4);
    TWI1(0x4C4) = errors; TWI1(0x124) = 0; TWI1(0x500) = 0;
    return errors;
}

int set_register(int address, uint8_t number, uint8_t value)
{
    return twi_transfer(address, (uint8_t[]){number, value}, 2, 0, 0);
}

int get_registers(int address, uint8_t first, void *in, int count)
{
    return twi_transfer(address, &first, 1, in, count);
}
