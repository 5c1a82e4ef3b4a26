#include "cli/report.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "util/grow.h"

int exit_status;
hyb_error library_error;

/* A message starts with the name of its file. */
static bool is_of_url(const char *message) {
    const size_t scheme = strspn(message, "abcdefghijklmnopqrstuvwxyz0123456789+");
    return scheme && strncmp(message + scheme, "://", 3) == 0;
}

void report_escaped(int status, const char *escaped, const char *format, ...) {
    char message[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    flockfile(stderr);
    progress_erase();
    fputs("hybmap: ", stderr);
    print_escaped_bytes(stderr, escaped, strlen(escaped), "\\");
    print_escaped(stderr, message);
    if (status == EXIT_FAILED && is_of_url(*escaped ? escaped : message))
        fputs("; the command takes only local files, but hybmap's Python package reads URLs",
              stderr);
    fputc('\n', stderr);
    fflush(stderr);
    funlockfile(stderr);
    if (status > exit_status) exit_status = status;
}

void report_error(const hyb_error *error) {
    const hyb_status status = error->status;
    const bool bad_file = status == HYB_ERROR_DAMAGED || status == HYB_ERROR_FOREIGN ||
                          status == HYB_ERROR_UNSUPPORTED;
    report_escaped(status == HYB_OK ? 0
                   : bad_file       ? EXIT_DAMAGED
                                    : EXIT_FAILED,
                   error->message, "%s", "");
}

void report_errno(const char *name, const char *action) {
    report(EXIT_FAILED, "%s: cannot %s: %s", name, action, strerror(errno));
}

void *allocate_or_report(size_t count, size_t size) {
    void *const memory = calloc(count ? count : 1, size);
    if (!memory) report(EXIT_FAILED, "out of memory");
    return memory;
}

void *grow_or_report(void *items, size_t *room, size_t needed, size_t item_size) {
    void *const grown = grown_to(items, room, needed, item_size);
    if (!grown) report(EXIT_FAILED, "out of memory");
    return grown;
}
