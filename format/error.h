/* Filling in a hyb_error. Every message is "NAME: CAUSE". */
#ifndef HYB_FORMAT_ERROR_H
#define HYB_FORMAT_ERROR_H

#include <errno.h>
#include <inttypes.h>

#include "hybmap.h"

/* Escapes whatever a terminal would act on, and shortens a long name so that the cause fits. */
__attribute__((format(printf, 4, 5), cold)) void
hyb_report(hyb_error *error, hyb_status status, const char *name, const char *format, ...);

void hyb_report_system(hyb_error *error, hyb_status status, const char *name, const char *action,
                       int number);

/* For hyb_error_cause, right after a report. */
void hyb_set_cause(hyb_error *error, int32_t cause);

/* Macros and inline functions, so that compilers see that the result is never HYB_OK. */
#define FAIL(error, status, ...) (hyb_report(error, status, __VA_ARGS__), (hyb_status)(status))
#define FAIL_BECAUSE(cause, error, status, ...)                                                    \
    (hyb_report(error, status, __VA_ARGS__), hyb_set_cause(error, cause), (hyb_status)(status))
#define FAIL_DAMAGED(error, name, ...) FAIL(error, HYB_ERROR_DAMAGED, name, "damaged: " __VA_ARGS__)
#define FAIL_MISUSE(error, ...) FAIL(error, HYB_ERROR_MISUSE, __VA_ARGS__)
#define FAIL_MEMORY(error, name) FAIL(error, HYB_ERROR_MEMORY, name, "out of memory")
#define FAIL_NULL(error) FAIL_MISUSE(error, __func__, "a required argument is NULL")

/* For a system call that has just failed: "NAME: cannot ACTION: REASON". */
static inline hyb_status fail_errno(hyb_error *error, const char *name, const char *action) {
    const int number = errno;
    const hyb_status status = number == ENOMEM   ? HYB_ERROR_MEMORY
                              : number == ENOENT ? HYB_ERROR_NOT_FOUND
                                                 : HYB_ERROR_IO;
    hyb_report_system(error, status, name, action, number);
    return status;
}

static inline hyb_status pass_on(const hyb_error *cause, hyb_error *error) {
    if (error) *error = *cause;
    return cause->status;
}

/* Returns from the caller on failure. Only for functions that hold nothing to release. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const hyb_status tried = (call);                                                           \
        if (tried != HYB_OK) return tried;                                                         \
    } while (0)

#endif
