#ifndef HYB_UTIL_UTF8_H
#define HYB_UTIL_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline bool is_utf8_continuation(char byte) { return (byte & 0xc0) == 0x80; }

/* The length of the well-formed UTF-8 character that starts the text, or 0. */
static inline size_t utf8_character_size(const uint8_t *text, size_t size) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (text[0] < 0x80) return 1;
    const size_t length = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
    if (text[0] < 0xc0 || text[0] > 0xf4 || length > size) return 0;
    uint32_t code = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    if (code < smallest[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) return 0;
    return length;
}

static inline bool is_utf8(const uint8_t *text, size_t size) {
    size_t step = 1, at = 0;
    while (at < size && text[at] < 0x80) at++;
    for (; at < size && step; at += step) step = utf8_character_size(text + at, size - at);
    return step != 0;
}

#endif
