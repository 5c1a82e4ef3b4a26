#include "cli/report.h"

#include <string.h>

#include "util/utf8.h"

/* The size of the next character, or 0 if it is malformed or a control character. */
static size_t printable_size(const uint8_t *text, size_t most_bytes) {
    const size_t size = utf8_character_size(text, most_bytes);
    return text[0] < 0x20 || text[0] == 0x7f || (size == 2 && text[0] == 0xc2 && text[1] < 0xa0)
               ? 0
               : size;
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
        const size_t step = utf8_character_size(next, (size_t)(end - next));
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
