/* Showing users' text, so that it stays text. */
#ifndef HYB_CLI_ESCAPE_H
#define HYB_CLI_ESCAPE_H

#include <stdio.h>

/* How many bytes at the start of a text are UTF-8 with no zero byte. */
size_t valid_text_size(const char *text, size_t size);

/* Writes control characters and malformed UTF-8 as \xNN, and so too a backslash that would pass
 * for one of those. No two texts look alike. */
void print_escaped(FILE *stream, const char *text);

/* The same for any bytes, but for the control characters in `kept`. */
void print_escaped_bytes(FILE *stream, const char *text, size_t size, const char *kept);

/* These write a quoted JSON string, with U+FFFD for each byte of malformed UTF-8. */
void print_json_string(const char *text);
void print_json_bytes(const char *text, size_t size);

#endif
