/* A progress bar on standard error, shown only on a terminal and only once work has taken a while.
 * A thread draws it, so it also moves during one long call to the library. */
#ifndef HYB_CLI_PROGRESS_H
#define HYB_CLI_PROGRESS_H

#include <stdint.h>

/* `activity` must be static. With a total of 0, the bar shows only that work goes on. */
void progress_start(const char *activity, uint64_t total);
void progress_advance(uint64_t amount);
void progress_stop(void);

/* Clears the bar's line for a message. The caller holds the lock of standard error. */
void progress_erase(void);

#endif
