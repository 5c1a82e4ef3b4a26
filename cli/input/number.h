/* Whole numbers as people and their programs write them. Nothing ambiguous is guessed. */
#ifndef HYB_CLI_INPUT_NUMBER_H
#define HYB_CLI_INPUT_NUMBER_H

#include <string.h>

#include "cli/input/text.h"

enum { MOST_TITLE_LINES = 20 };

typedef struct {
    const char *start;
    size_t size;
} field;

static inline field text_field(const char *text) { return (field){text, strlen(text)}; }

/* For "%.*s" in a message. */
#define SHOWN(f) (int)smaller((f).size, 60), (f).start

/* Drops spaces of all kinds and quotes from both ends. */
field trim(field f);

/* Returns what is wrong, worded to follow the quoted field, or NULL. `decimal_mark` is '.', ','
 * or 0 if unknown. */
const char *parse_number(field f, char decimal_mark, uint64_t *value);

/* Whether a field was surely meant as a value, even a bad or missing one, and so is no heading. */
bool is_meant_as_number(field f);

/* Whether text that starts here is a comment, or the fence of a Markdown block. */
bool starts_comment(field f);

/* Ignoring case. */
bool is_one_of(field f, const char *const *words, size_t count);

/* parse_number, reporting any fault with its line. The value must be below `limit`, which is a
 * length; or it may equal that, if it is the `end` of a range. HYB_NONE is no limit at all. */
bool read_number(const text_reader *text, uint64_t line, field f, char decimal_mark, uint64_t limit,
                 bool end, uint64_t *value);

/* For a title just above the values, which might be a mistyped one. */
void warn_of_title(const text_reader *text, uint64_t line);

/* Why a position does not fit below a limit. */
const char *past_limit(uint64_t limit);

#endif
