/* The firmware's end of the link protocol (docs/link-protocol.md), for any project and any transport.
 *
 * It allocates nothing and is not re-entrant: call it from one thread, never from a handler.
 */
#ifndef PPG_LINK_H
#define PPG_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ppg_algorithm.h"
#include "ppg_log.h"
#include "ppg_sensors.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PPG_LINK_VERSION 1

typedef struct {
    char name[40];
    uint8_t build_hash[8];
} ppg_image_identity;

/* Defined by the firmware. The rig checks the handshake against the ELF's copy. */
extern const ppg_image_identity ppg_identity;

typedef struct {
    /* Must be done with `bytes` when it returns. */
    void (*write)(const uint8_t *bytes, size_t count);
    uint32_t core_hz;

    /* The lowest address of the stack that calls the library, and the one past its highest. */
    void *stack_limit;
    void *stack_top;

    /* Optional: the zeros to send after each frame, for a receiver that hands over only full buffers. */
    uint16_t (*padding_bytes)(void);

    /* Optional: starts or stops calls of ppg_link_sensor_sample at the algorithm's rate. */
    void (*run_sensors)(bool is_on);
} ppg_link_config;

/* Tells the host of the boot. `config` must outlive the link. */
void ppg_link_init(const ppg_link_config *config);

/* Takes bytes from the host in pieces of any size, and runs the algorithm on the samples in them. */
void ppg_link_receive(const uint8_t *bytes, size_t count);

/* Runs the algorithm on a sample that the firmware read itself. */
void ppg_link_sensor_sample(const ppg_sample *sample);

/* Optional, before each ppg_link_sensor_sample. Does nothing unless the algorithm takes the gyroscope. */
void ppg_link_sensor_gyro(const ppg_gyro_sample *gyro);

/* Tells of a failed read that the firmware rides out. The rig ends the run, unless the scenario caused it. */
void ppg_link_sensor_trouble(ppg_sensor_status status);

/* Ends the run with the reason. */
void ppg_link_sensor_error(ppg_sensor_status status);

#ifdef __cplusplus
}
#endif

#endif
