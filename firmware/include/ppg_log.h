/* Text for the rig's log, which a crash report ends with. */
#ifndef PPG_LOG_H
#define PPG_LOG_H

#ifdef __cplusplus
extern "C" {
#endif

#define PPG_LOG_MAX_BYTES 80

/* Sends one line at once, cut to PPG_LOG_MAX_BYTES. An algorithm may call it: sending is not metered. */
void ppg_log(const char *line);

#ifdef __cplusplus
}
#endif

#endif
