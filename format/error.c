#undef _GNU_SOURCE /* for the standard strerror_r */
#include "format/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/utf8.h"

enum { NAME_ROOM = 110, ESCAPE_SIZE = 4 };

/* The struct cannot grow, so a cause takes the last bytes of the message, after its terminator. A
 * message that reaches them has none. */
enum { CAUSE_AT = sizeof(((hyb_error *)0)->message) - sizeof(int32_t) };

static bool is_hex(uint8_t c) { return c && strchr("0123456789abcdef", c); }

/* The size of the next character if it can be shown as it is, or 0. A backslash cannot where it
 * would pass for an escape. */
static size_t printable_size(const uint8_t *text) {
    const size_t size = utf8_character_size(text, strnlen((const char *)text, 4));
    const bool control = text[0] < 0x20 || text[0] == 0x7f || (text[0] == 0xc2 && text[1] < 0xa0);
    const bool like_escape =
        text[0] == '\\' && text[1] == 'x' && is_hex(text[2]) && is_hex(text[3]);
    return control || like_escape ? 0 : size;
}

static size_t append_escaped(char *out, size_t used, size_t room, const char *text) {
    for (const uint8_t *next = (const uint8_t *)text; *next;) {
        const size_t size = printable_size(next);
        if (used + (size ? size : ESCAPE_SIZE) >= room) break;
        if (size)
            memcpy(out + used, next, size);
        else
            snprintf(out + used, ESCAPE_SIZE + 1, "\\x%02x", *next);
        used += size ? size : ESCAPE_SIZE;
        next += size ? size : 1;
    }
    out[used] = '\0';
    return used;
}

/* The end of a path says the most, so a long name loses its start. */
static const char *tail_that_fits(const char *name) {
    const uint8_t *start = (const uint8_t *)name;
    size_t shown = 0;
    for (const uint8_t *next = start; *next;) {
        const size_t size = printable_size(next);
        shown += size ? size : ESCAPE_SIZE;
        next += size ? size : 1;
        while (shown > NAME_ROOM) {
            const size_t dropped = printable_size(start);
            shown -= dropped ? dropped : ESCAPE_SIZE;
            start += dropped ? dropped : 1;
        }
    }
    return (const char *)start;
}

void hyb_report(hyb_error *error, hyb_status status, const char *name, const char *format, ...) {
    if (!error) return;
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);

    const char *const tail = tail_that_fits(name);
    const char *const parts[] = {tail == name ? "" : "...", tail, ": ", cause};
    size_t used = 0;
    for (size_t i = 0; i < 4; i++)
        used = append_escaped(error->message, used, sizeof error->message, parts[i]);
    memset(error->message + used, 0, sizeof error->message - used);
    error->status = status;
}

void hyb_set_cause(hyb_error *error, int32_t cause) {
    if (!error) return;
    size_t end = CAUSE_AT - 1;
    while (is_utf8_continuation(error->message[end])) end--;
    error->message[end] = '\0';
    memcpy(error->message + CAUSE_AT, &cause, sizeof cause);
}

int hyb_error_cause(const hyb_error *error) {
    int32_t cause = 0;
    if (memchr(error->message, 0, CAUSE_AT))
        memcpy(&cause, error->message + CAUSE_AT, sizeof cause);
    return cause;
}

void hyb_report_system(hyb_error *error, hyb_status status, const char *name, const char *action,
                       int number) {
    char buffer[128] = "unknown error";
    strerror_r(number, buffer, sizeof buffer);
    hyb_report(error, status, name, "cannot %s: %s", action, buffer);
    hyb_set_cause(error, number);
}
