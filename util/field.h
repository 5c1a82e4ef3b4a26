/* A slice of text. */
#ifndef HYB_UTIL_FIELD_H
#define HYB_UTIL_FIELD_H

#include <string.h>

#include "hybmap.h"

/* Bytes with no terminator. */
typedef struct {
    const char *start;
    size_t size;
} field;

static inline field text_field(const char *text) { return (field){text, strlen(text)}; }

static inline bool same_field(field a, field b) {
    return a.size == b.size && memcmp(a.start, b.start, a.size) == 0;
}

/* In byte order, as memcmp answers. */
static inline int compare_fields(field a, field b) {
    const int order = memcmp(a.start, b.start, a.size < b.size ? a.size : b.size);
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

/* For "%.*s" in a message. */
#define SHOWN(f) (int)((f).size < 60 ? (f).size : 60), (f).start

#endif
