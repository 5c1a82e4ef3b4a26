#include "cli/report.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The size of the next character, or 0 if it is malformed or a zero. */
static size_t character_size(const uint8_t *text, size_t most_bytes) {
    const uint8_t lead = text[0];
    if (lead < 0x80) return lead != 0;
    const size_t size = lead > 0xf4    ? 0
                        : lead >= 0xf0 ? 4
                        : lead >= 0xe0 ? 3
                        : lead >= 0xc2 ? 2
                                       : 0;
    const uint8_t least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    const uint8_t most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    if (size > most_bytes) return 0;
    for (size_t i = 1; i < size; i++)
        if (text[i] < (i == 1 ? least : 0x80) || text[i] > (i == 1 ? most : 0xbf)) return 0;
    return size;
}

/* The same, and 0 for any control character. */
static size_t printable_size(const uint8_t *text, size_t most_bytes) {
    const size_t size = character_size(text, most_bytes);
    return text[0] < 0x20 || text[0] == 0x7f || (size == 2 && text[0] == 0xc2 && text[1] < 0xa0)
               ? 0
               : size;
}

size_t valid_text_size(const char *text, size_t size) {
    size_t at = 0;
    for (size_t step; at < size && (step = character_size((const uint8_t *)text + at, size - at));)
        at += step;
    return at;
}

static bool is_hex(uint8_t c) { return c && strchr("0123456789abcdef", c); }

static bool looks_escaped(const uint8_t *text, size_t size) {
    return size >= 4 && text[0] == '\\' && text[1] == 'x' && is_hex(text[2]) && is_hex(text[3]);
}

void print_escaped_bytes(FILE *stream, const char *text, size_t size, const char *kept) {
    const uint8_t *plain = (const uint8_t *)text, *next = plain, *const end = plain + size;
    while (next < end) {
        const size_t left = (size_t)(end - next);
        size_t step = looks_escaped(next, left) ? 0 : printable_size(next, left);
        if (!step && *next && strchr(kept, *next)) step = 1;
        next += step;
        if (step) continue;
        fwrite(plain, 1, (size_t)(next - plain), stream);
        fprintf(stream, "\\x%02x", *next);
        plain = ++next;
    }
    fwrite(plain, 1, (size_t)(end - plain), stream);
}

void print_escaped(FILE *stream, const char *text) {
    print_escaped_bytes(stream, text, strlen(text), "");
}

void print_json_bytes(const char *text, size_t size) {
    putchar('"');
    for (const uint8_t *next = (const uint8_t *)text, *const end = next + size; next < end;) {
        const size_t step = character_size(next, (size_t)(end - next));
        if (*next == '"' || *next == '\\') putchar('\\');
        if (printable_size(next, (size_t)(end - next)))
            fwrite(next, 1, step, stdout);
        else /* a control character equals its last byte */
            printf("\\u%04x", step ? next[step - 1] : *next ? 0xfffd : 0);
        next += step ? step : 1;
    }
    putchar('"');
}

void print_json_string(const char *text) { print_json_bytes(text, strlen(text)); }
