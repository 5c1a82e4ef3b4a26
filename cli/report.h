/* What the user is told: messages, progress and the exit status. A function that fails reports why,
 * here, and returns false. */
#ifndef HYB_CLI_REPORT_H
#define HYB_CLI_REPORT_H

#include <inttypes.h>
#include <stdio.h>

#include "system/system.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

enum { EXIT_FAILED = 1, EXIT_USAGE = 2, EXIT_DAMAGED = 3 };

/* That one command can choose from a table. */
enum { MOST_COLUMNS = 256 };

/* What the user has said about something that a file leaves open. */
typedef enum { UNSTATED, STATED_NO, STATED_YES } statement;

/* The same about how a table is written. Zeros say nothing. */
typedef struct {
    statement header, quotes;
    statement odd_rows; /* whether totals, comment-like rows and empty rows are data */
    char delimiter;
    bool start_stated; /* by `skip`, the lines above the table */
    uint64_t skip;
} stated_layout;

/* The gravest so far. */
extern int exit_status;

/* Prints "hybmap: MESSAGE", escaped for a terminal, and raises the exit status to `status`. */
#define report(status, ...) report_escaped(status, "", __VA_ARGS__)

/* The same after text that is escaped already, as the library's messages are. */
PRINTF_LIKE(3) void report_escaped(int status, const char *escaped, const char *format, ...);
void report_error(const hyb_error *error);
void report_errno(const char *name, const char *action);

/* Macros, so that compilers see that the result is false. */
#define fail(...) (report(EXIT_FAILED, __VA_ARGS__), false)
#define fail_usage(...) (report(EXIT_USAGE, __VA_ARGS__), false)
#define fail_errno(name, action) (report_errno(name, action), false)
#define warn(...) report(0, "warning: " __VA_ARGS__)

/* The library's last error, with more to say. */
#define fail_advising(status, ...)                                                                 \
    (report_escaped(status, library_error.message, __VA_ARGS__), false)

/* Pass &library_error to a call inside succeeds(). */
extern hyb_error library_error;

static inline bool succeeds(hyb_status status) {
    if (status != HYB_OK) report_error(&library_error);
    return status == HYB_OK;
}

/* calloc that reports. */
void *allocate_or_report(size_t count, size_t size);

/* Like grown_to, and reports a failure. */
void *grow_or_report(void *items, size_t *room, size_t needed, size_t item_size);

static inline uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

/* A progress bar on standard error, shown only on a terminal and only once work has taken a while.
 * A thread draws it, so it also moves during one long call to the library. */

/* `activity` must be static. With a total of 0, the bar shows only that work goes on. */
void progress_start(const char *activity, uint64_t total);
void progress_advance(uint64_t amount);
void progress_stop(void);

/* Clears the bar's line for a message. The caller holds the lock of standard error. */
void progress_erase(void);

/* ---- Showing users' text, so that it stays text ---- */

/* Writes control characters and malformed UTF-8 as \xNN, and so too a backslash that would pass
 * for one of those. No two texts look alike. */
void print_escaped(FILE *stream, const char *text);

/* The same for any bytes, but for the control characters in `kept`. */
void print_escaped_bytes(FILE *stream, const char *text, size_t size, const char *kept);

/* These write a quoted JSON string, with U+FFFD for each byte of malformed UTF-8. */
void print_json_string(const char *text);
void print_json_bytes(const char *text, size_t size);

#endif
