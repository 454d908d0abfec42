/* The little of a SoftDevice's interface that heart_rate_app.c needs. API is 5 or 7. */
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;

#define SD(number, ...) SD_(number, __VA_ARGS__, 0, 0, 0, 0)
#define SD_(number, a, b, c, d, ...) ({ \
    u32 first = (u32)(a), second = (u32)(b), third = (u32)(c), fourth = (u32)(d); \
    register u32 r0 __asm__("r0") = first, r1 __asm__("r1") = second; \
    register u32 r2 __asm__("r2") = third, r3 __asm__("r3") = fourth; \
    __asm__ volatile("svc %4" : "+r"(r0), "+r"(r1), "+r"(r2), "+r"(r3) : "i"(number) : "r12", "memory"); \
    r0; })

enum call {
    ENABLE = 0x10, FLASH_ERASE = 0x28, FLASH_WRITE, SYSTEM_OFF = API == 5 ? 0x32 : 0x33,
    RANDOM_GET = SYSTEM_OFF - 2,
    APP_EVT_WAIT = API == 5 ? 0x3E : 0x41, SOC_EVT_GET = APP_EVT_WAIT + 10,
    BLE_ENABLE = 0x60, BLE_EVT_GET, BLE_CFG_SET = 0x69,
    WHITELIST_SET = 0x6E, IDENTITIES_SET, PRIVACY_SET, ADV_CONFIGURE = 0x72, ADV_START, ADV_STOP,
    PARAMETERS_UPDATE, DISCONNECT, NAME_SET = 0x7C, AUTHENTICATE = 0x7E, SEC_PARAMS_REPLY,
    DHKEY_REPLY = 0x81, SEC_INFO_REPLY = 0x86,
    PHY_UPDATE = 0x8F, LENGTH_UPDATE, MTU_REQUEST = API == 5 ? 0x9E : 0xA5, SERVICE_ADD = API == 5 ? 0xA0 : 0xA8,
    CHARACTERISTIC_ADD = SERVICE_ADD + 2, NOTIFY = SERVICE_ADD + 6, SYS_ATTR_SET = SERVICE_ADD + 9,
    MTU_REPLY = SERVICE_ADD + 13,
};

enum event {
    FLASH_DONE = 2, FLASH_FAILED,
    CONNECTED = 0x10, DISCONNECTED, PARAMETERS_UPDATED, SEC_PARAMS_REQUEST, SEC_INFO_REQUEST,
    DHKEY_REQUEST = 0x18, AUTH_STATUS, ADVERTISING_ENDED = API == 5 ? 0x1B : 0x26,
    PHY_REQUEST = 0x21, LENGTH_REQUEST = 0x23, MTU_RESPONSE = 0x3A,
    WRITE = 0x50, SYS_ATTR_MISSING = 0x52, MTU_REQUESTED = 0x55,
};

enum { NO_ACCESS = 0, OPEN = 0x11, ENCRYPTED = 0x21, CAN_READ = 0x02, CAN_NOTIFY = 0x10 };
enum { FIXED_IN_STACK = 2, VARIABLE_IN_STACK = 3, CFG_GAP = 0x20, CFG_GATT = 0x23, NO_CONNECTION = 0xFFFF };

struct uuid { u16 value; u8 type; };
struct access { u8 read, write, flags; };
struct attribute { const struct uuid *uuid; const struct access *access; u16 size, offset, most; const u8 *value; };
struct characteristic { u8 properties, extended; u32 unused[4]; const struct access *cccd, *sccd; };
struct handles { u16 value, description, cccd, sccd; };
struct notification { u16 handle; u8 type; u16 offset; u16 *size; const u8 *data; };
struct connection_cfg { u8 tag; u16 values[7]; };
struct identity { u8 irk[16], address[7]; };
struct keys { const void *encryption, *identity, *signature, *public_key; };

#if API == 5
struct advertising { u8 type; void *peer; u8 filter; u16 interval, timeout_s; u8 channels_off; };
#else
struct advertising { u8 type, flags; void *peer; u32 interval; u16 duration; u8 events, channels_off[5], filter, phys[3]; };
struct advertising_data { const u8 *data; u16 size; const u8 *response; u16 response_size; };
#endif
