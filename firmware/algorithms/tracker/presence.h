/* Whether the watch is on a wrist. Nothing here depends on the signal's level or scale. */
#ifndef TRACKER_PRESENCE_H
#define TRACKER_PRESENCE_H

#include <stdbool.h>

#include "history.h"

/* No channel has changed in this hop: frozen, dark or saturated. */
bool signal_is_flat(const history *past);

/* Whether `candidate` is worth reporting. `locked` says that the reading before it was, and `proven` that the
 * belief has been borne out. */
bool pulse_is_present(const history *past, const float *amplitudes, ppg_reading candidate, bool locked,
                      bool proven);

#endif
