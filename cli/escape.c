#include "cli/escape.h"

#include <stdbool.h>
#include <stdint.h>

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
static size_t printable_size(const uint8_t *text) {
    const bool is_control =
        text[0] < 0x20 || text[0] == 0x7f || (text[0] == 0xc2 && text[1] < 0xa0);
    return is_control ? 0 : character_size(text, SIZE_MAX);
}

size_t valid_text_size(const char *text, size_t size) {
    size_t at = 0;
    for (size_t step; at < size && (step = character_size((const uint8_t *)text + at, size - at));)
        at += step;
    return at;
}

void print_escaped(FILE *stream, const char *text) {
    for (const uint8_t *next = (const uint8_t *)text; *next;) {
        const size_t size = printable_size(next);
        if (size)
            fwrite(next, 1, size, stream);
        else
            fprintf(stream, "\\x%02x", *next);
        next += size ? size : 1;
    }
}

void print_json_string(const char *text) {
    putchar('"');
    for (const uint8_t *next = (const uint8_t *)text; *next;) {
        const size_t size = printable_size(next);
        if (*next == '"' || *next == '\\') putchar('\\');
        if (!size && *next == 0xc2 && next[1])
            next++; /* U+0080 to U+009F equal their second byte */
        if (size)
            fwrite(next, 1, size, stdout);
        else
            printf("\\u%04x", *next);
        next += size ? size : 1;
    }
    putchar('"');
}
