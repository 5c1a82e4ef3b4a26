/* Whole numbers as people and their programs write them. Nothing ambiguous is guessed. */
#ifndef HYB_CLI_INPUT_NUMBER_H
#define HYB_CLI_INPUT_NUMBER_H

#include "cli/input/text.h"
#include "util/field.h"

enum { MOST_TITLE_LINES = 20 };

static inline field without_blanks(field f) {
    while (f.size && is_blank(f.start[0])) f = (field){f.start + 1, f.size - 1};
    while (f.size && is_blank(f.start[f.size - 1])) f.size--;
    return f;
}

static inline bool take_prefix(field *f, const char *prefix) {
    const size_t size = strlen(prefix);
    if (f->size < size || memcmp(f->start, prefix, size) != 0) return false;
    *f = (field){f->start + size, f->size - size};
    return true;
}

/* Drops spaces of all kinds and quotes from both ends. */
field trim(field f);

/* Reads the digits that start a text, up to `most` and as many as surely fit. Returns how many. */
static inline size_t leading_digits(const char *text, size_t most, uint64_t *value) {
    enum { SURELY_FIT = 19 };
    uint64_t number = 0;
    size_t count = 0;
    for (; count < smaller(most, SURELY_FIT) && is_digit(text[count]); count++)
        number = 10 * number + (uint64_t)(text[count] - '0');
    *value = number;
    return count;
}

/* Returns what is wrong, worded to follow the quoted field, or NULL. `decimal_mark` is '.', ','
 * or 0 if unknown. */
const char *parse_number(field f, char decimal_mark, uint64_t *value);

/* A position is a one; a bit says whether its row is; a packed value is a byte of eight bits. */
typedef enum { VALUES_POSITIONS, VALUES_BITS, VALUES_PACKED } value_meaning;

typedef struct {
    char decimal_mark;
    value_meaning meaning;
    statement one_based;
    uint64_t limit; /* the length that positions must fit in; HYB_NONE is no limit at all */
} number_rules;

/* parse_number, and for bits also true, false, yes and no. */
const char *parse_value(field f, const number_rules *rules, uint64_t *value);

/* Whether a field was surely meant as a value, even a bad or missing one, and so is no heading. */
bool is_meant_as_number(field f);
bool is_meant_as_value(field f, const number_rules *rules);

/* Whether text that starts here is a comment, or the fence of a Markdown block. */
bool starts_comment(field f);

/* Ignoring case. */
bool is_one_of(field f, const char *const *words, size_t count);

typedef enum { A_POSITION, A_START, AN_END } number_role;

/* Makes a value count from 0. Returns what is wrong with it, worded as parse_number's, or NULL. */
const char *admit_value(const number_rules *rules, number_role role, uint64_t *value);

/* parse_value and admit_value, reporting any fault with its line. */
bool read_number(const text_reader *text, uint64_t line, field f, const number_rules *rules,
                 number_role role, uint64_t *value);

/* For a title just above the values, which might be a mistyped one. */
void warn_of_title(const text_reader *text, uint64_t line);

/* Why a position does not fit below a limit. */
const char *past_limit(uint64_t limit);

/* ---- Numbers one to a line, or all on one line of any length ---- */

typedef struct {
    number_rules numbers;
    statement header;
    uint64_t skip;   /* lines */
    bool queries;    /* and not positions, which changes the advice in messages */
    bool recognised; /* nobody said that these are positions, so a lone pair may be a range */
    bool any_rows;   /* several lines may each hold several numbers */
} list_rules;

typedef bool number_taker(void *context, const uint64_t *numbers, size_t count);

bool read_list(input *in, const list_rules *rules, number_taker *take, void *context);

#endif
