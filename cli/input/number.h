/* Numbers as people and their programs write them. */
#ifndef HYB_CLI_INPUT_NUMBER_H
#define HYB_CLI_INPUT_NUMBER_H

#include "cli/input/text.h"
#include "util/number.h"

/* Functions here that return a string return NULL on success. Otherwise it says what is wrong, as a
 * phrase that can follow the quoted cell. This one means that the cell is of another kind. */
extern const char not_a_number[];

/* For a cell such as 1,234. */
extern const char ambiguous_mark[];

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

/* `mark` is the decimal mark. The other of '.' and ',' may group digits, as may a space. */
const char *parse_decimal(field cell, char mark, hyb_decimal *number);

/* For a count or a position. If `mark` is 0, a cell whose value depends on it is refused. */
const char *parse_whole(field cell, char mark, uint64_t *value);

/* Whether a cell is empty, or a word such as NA. */
bool is_missing(field cell);

/* Whether a text starts with #N/A, #DIV/0! or the like. */
bool is_spreadsheet_error(field text);

/* Whether a cell was meant as a number or a date, even a malformed one, and so is no heading. */
bool looks_numeric(field cell);

/* Whether a first value may be a heading such as 2024. It is not if later values are years too. */
static inline bool is_recent_year(uint64_t value) { return value >= 1990 && value <= 2040; }
static inline bool is_year(uint64_t value) { return value >= 1900 && value < 2100; }

/* ---- The values of a bitvector or an array ---- */

/* A position is a set bit; a bit says whether its row is set; a packed value is a byte of 8 bits.
 */
typedef enum { VALUES_POSITIONS, VALUES_BITS, VALUES_PACKED } value_meaning;

typedef struct {
    char decimal_mark;
    value_meaning meaning;
    statement one_based;
    uint64_t limit; /* the length that positions must fit in; HYB_NONE for the values of an array */
    char shown_mark; /* the decimal mark that some cell has shown, or 0 */
} number_rules;

/* Whether leaving a row out would shift the others. */
static inline bool rows_are_numbered(const number_rules *rules) {
    return rules->meaning != VALUES_POSITIONS || rules->limit == HYB_NONE;
}

bool is_truth_word(field cell, uint64_t *bit);

typedef enum { A_POSITION, A_START, AN_END } number_role;

/* Makes a value count from 0, and checks its range. */
const char *admit_value(const number_rules *rules, number_role role, uint64_t *value);

/* Each of these notes in a `number_rules` the mark that a cell shows. The first returns whether
 * that is still unknown, and the second whether later cells must be asked before this one is read.
 */
bool note_mark(void *rules, field cell);
bool needs_mark(number_rules *rules, field cell);

/* Parses and admits a cell, and reports any fault with its line. */
bool read_number(const text_reader *text, uint64_t line, field cell, const number_rules *rules,
                 number_role role, uint64_t *value);

/* ---- list.c: numbers one to a line, or all on one line of any length ---- */

typedef struct {
    number_rules numbers;
    stated_layout stated;
    bool queries;    /* each number gets an answer, so a title must not pass for one */
    bool recognised; /* nobody said that these are positions, so a lone pair may be a range */
    bool any_rows;   /* several lines may each hold several numbers */
} list_rules;

typedef bool number_taker(void *context, const uint64_t *numbers, size_t count);

bool read_list(input *in, const list_rules *rules, number_taker *take, void *context);

#endif
