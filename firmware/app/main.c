/* The main loop of every image: link bytes in, sensor ticks in, and sleep when there are neither. */
#include "image.h"
#include "ppg_link.h"
#include "ppg_port.h"
#include "sensor_feed.h"

static const ppg_link_config link_config = {
    .write = ppg_port_write,
    .core_hz = PPG_CORE_HZ,
    .stack_limit = __StackLimit,
    .stack_top = __StackTop,
    .padding_bytes = ppg_port_padding_bytes,
#if PPG_HAS_SENSORS
    .run_sensors = sensor_feed_run,
#endif
};

void run_main_loop(void) {
    /* A backtrace ends here. This never returns, so the compiler does not keep the way back. */
    __asm__(".cfi_undefined lr");
    ppg_link_init(&link_config);
    for (;;) {
        const uint8_t *bytes;
        size_t count = ppg_port_read(&bytes);
        if (count) {
            ppg_link_receive(bytes, count);
        }
#if PPG_HAS_SENSORS
        sensor_feed_poll();
#endif
        if (!count) {
            ppg_port_idle();
        }
    }
}
