/* A table's first rows, reduced to what the choice of its delimiter and header needs. */
#ifndef HYB_CLI_INPUT_SAMPLE_H
#define HYB_CLI_INPUT_SAMPLE_H

#include "cli/input/table.h"

enum { SAMPLE_ROWS = 200, FIRST_YEAR_LIKE = 1000 };
#define NO_ROW SIZE_MAX

/* What the choice needs to know of a row. The masks have a bit for each of its first 64 columns. */
typedef struct {
    text_place place;
    size_t fields, width;
    uint64_t numbers, words, years, recent_years, small;
    uint64_t digest; /* of its text */
    bool is_comment, is_prose, is_malformed, is_quoted, is_one_word, follows_gap;
    bool has_names;     /* of all the chosen columns */
    bool names_columns; /* as headers do: it starts with id or the like, or is 0,1,2 as from pandas
                         */
    bool goes_on_numbering; /* its first cell is 0 or 1 */
    bool has_only_decimal_commas;
} sampled_row;

typedef struct {
    table *t;
    bool by_name;
    size_t numbered[MOST_COLUMNS]; /* each chosen column from 0, or NO_ROW if it is given by name */
    size_t needed;                 /* fields, for those that are numbered */
    uint64_t whole;                /* the mask of those, if they must hold whole numbers */
    size_t count, most_matched;
    sampled_row rows[SAMPLE_ROWS];
} sample;

static inline uint64_t bit_for(size_t column) { return column < 64 ? UINT64_C(1) << column : 0; }

/* How often the least unique name occurs, or 0 if one is absent. A large number past the last
 * column, such as a year, is a name. */
size_t match_names(sample *s, const row *r, size_t *columns);

void take_sample(sample *s, const dialect *d, text_place start);

#endif
