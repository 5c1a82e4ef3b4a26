/* Showing users' text, so that it stays text. */
#ifndef HYB_CLI_ESCAPE_H
#define HYB_CLI_ESCAPE_H

#include <stdio.h>

/* How many bytes at the start of a text are UTF-8 with no zero byte. */
size_t valid_text_size(const char *text, size_t size);

/* Writes control characters and malformed UTF-8 as \xNN. */
void print_escaped(FILE *stream, const char *text);

/* Writes valid UTF-8 as a quoted JSON string. */
void print_json_string(const char *text);

#endif
