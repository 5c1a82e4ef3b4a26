/* Signs that a list or a table was meant otherwise than it is read. Each leads to a warning that
 * names the option which settles it, and none changes the result. */
#ifndef HYB_CLI_INPUT_DOUBTS_H
#define HYB_CLI_INPUT_DOUBTS_H

#include "cli/input/row.h"

/* Warns, and returns true, if a row's quotes seem to have swallowed other rows or cells. */
bool warn_of_quotes(const text_reader *text, const table_shape *shape, table_row row,
                    bool is_header);

/* Whether a row starts with a word such as Total. */
bool is_summary(field row, dialect style);

/* Whether a first row that was taken for data is a header. Zero it, and set `line` to begin. */
typedef struct {
    uint64_t line, rows, values;
    uint64_t first_value, second_value;
    bool other_years;
    bool reads_as_header; /* whatever follows it */
    bool numbers_columns; /* it is 0,1 or ,0 and so on, as pandas writes */
    bool starts_empty;
    uint64_t worded; /* a bit per column that has a word in it, and only numbers below */
} header_doubt;

/* These two take every row of a table, and every value of its first chosen column or of a list.
 * `ignored` is a column whose names may or may not be numbers. */
void doubt_row(header_doubt *doubt, const table_shape *shape, field row, size_t ignored);
void doubt_values(header_doubt *doubt, const uint64_t *values, size_t count);

void warn_of_header(const header_doubt *doubt, const text_reader *text);

#endif
