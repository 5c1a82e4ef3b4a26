/* A table in a text: finding its delimiter and its header, and reading its rows strictly. */
#ifndef HYB_CLI_INPUT_TABLE_H
#define HYB_CLI_INPUT_TABLE_H

#include "cli/input/number.h"
#include "cli/input/row.h"

/* What the user wants of a table, and has said about it. */
typedef struct {
    field columns[MOST_COLUMNS]; /* names, or numbers from 1 */
    size_t count;
    const uint8_t *kinds; /* a hyb_column_kind for each; or NULL if all hold whole numbers */
    bool by_default;      /* nobody chose them: unless a header has them, they are the only two */
    bool is_bed;          /* the columns are a start and an end, after a sequence */
    number_rules numbers;
    stated_layout stated;
    const char *sequence; /* the only one whose rows are read, or NULL */
} table_rules;

/* The column, from 0, that a choice such as "3" numbers; or SIZE_MAX if the choice is a name. */
static inline size_t numbered_column(field choice) {
    uint64_t number = 0;
    const bool is_number = leading_digits(choice.start, choice.size, &number) == choice.size &&
                           number - 1 < MOST_ROW_BYTES;
    return is_number ? (size_t)number - 1 : SIZE_MAX;
}

/* A heading, without the # of a header that is written as a comment. */
static inline field uncommented(field cell) {
    while (take_prefix(&cell, "#")) continue;
    return trim(cell);
}

/* How a table is written. */
typedef struct {
    char delimiter;               /* 0 for a single column */
    size_t columns[MOST_COLUMNS]; /* the chosen ones, from 0 */
    bool has_header, is_named;    /* the second if the columns were found by their names */
    bool has_row_names;           /* in a first column that the header leaves out, as from R */
    text_place start;             /* of the header, or else of the first row */
    size_t fields, width;         /* of that, as in `row` */
    size_t most_fields;           /* that a row may have, with empty ones at its end */
    uint64_t numeric;           /* a bit for each of the first 64 columns that holds only numbers */
    uint64_t odd_line;          /* of a first row that looks like a second header, or 0 */
    bool rows_start_with_marks; /* all of them, so a # there is part of a value */
} layout;

typedef struct {
    text_reader text;
    const table_rules *rules;
    const struct genome_format *format; /* NULL unless it is GFF, VCF or the like */
    layout layout;
    dialect dialect;
    row row, header, spare; /* the header's cells stay valid */
    bool is_summary;        /* the row of whole numbers starts with a word such as Total */
    bool starts_track;      /* in a BED file, a track line precedes the row */

    /* Only table.c changes the rest. */
    char *header_text;
    struct table_progress {
        uint64_t rows, first_empty;
        uint64_t always_filled; /* a bit for each of the first 64 columns */
        bool has_summary_value; /* a row that is not the last has started with a word such as Total
                                 */
    } progress;
} table;

/* Reads as far as the first row. Close the table even if this fails. */
bool table_open(table *t, input *in, const table_rules *rules);
void table_close(table *t);

/* Moves to the next row of data. False at the end, and on a fault, which sets `text.in->failed`. */
bool table_next(table *t);

static inline field table_cell(const table *t, size_t chosen) {
    return t->row.cells[t->layout.columns[chosen]];
}

/* Shows `see` a chosen column's cells after the current row, until it returns false or
 * MOST_LOOK_AHEAD bytes have been read. The current row's cells then have new addresses. */
bool table_look_ahead(table *t, size_t chosen, bool (*see)(void *context, field cell),
                      void *context);

/* Lets later cells show the decimal mark, if the whole numbers of the current row need it. */
bool table_settle_mark(table *t, number_rules *rules);

#define ODD_ROWS "give --odd-rows keep or --odd-rows skip"

/* Reports a fault in a row, and ends the table. */
#define fail_in_table(t, line, ...)                                                                \
    (report_at((t)->text.in, "line", line, __VA_ARGS__), (t)->text.in->failed = true, false)
#define fail_in_row(t, ...) fail_in_table(t, (t)->row.place.line, __VA_ARGS__)

/* ---- layout.c ---- */

/* Settles the layout from a sample, or reports why it cannot. Sets `fields` to 0 if the text has
 * only comments. The text must be pinned. */
bool find_layout(table *t);

dialect dialect_for(const table *t, char delimiter);
bool has_right_width(const layout *l, size_t fields, size_t width);

/* ---- columns.c: one or two columns of whole numbers ---- */

/* With one column, `end` is `start` + 1. */
typedef bool range_taker(void *context, uint64_t start, uint64_t end);

bool read_columns(input *in, const table_rules *rules, range_taker *take, void *context);

#endif
