/* Columns of text out of a table, with each value exactly as it is written. */
#ifndef HYB_CLI_INPUT_CELLS_H
#define HYB_CLI_INPUT_CELLS_H

#include "cli/input/table.h"

typedef struct {
    table table;
    field cells[MOST_COLUMNS]; /* of the chosen columns, until the next call */
    uint64_t line;             /* where their row starts; 0 after the last */
    uint64_t rows;             /* so far */

    /* The rest is for cells.c alone. */
    field *fields; /* of the current row, as far as the last that is chosen */
    size_t fields_kept, named_fields;
    bool first_is_chosen;
    char *unquoted;
    size_t count, width; /* of the current row's fields, as in picked_row */
    uint64_t blanks;
    uint64_t first_blank, first_empty, summary; /* lines that are in doubt if no row follows */
    bool row_waits;                             /* behind blank lines */
    bool warned_of_blank, warned_of_comment, warned_of_header, warned_of_quotes, warned_of_spaces;
    bool warned_of_width, warned_of_mark;
} cell_reader;

/* The rules must be of text. Sets `cells` to the columns' names, each empty if it has none. Close
 * the reader even if this fails. */
bool cells_open(cell_reader *r, input *in, const table_rules *rules);

/* Moves to the next row of data. */
bool cells_next(cell_reader *r);

/* For a value of the current row that becomes part of a name. */
void cells_warn_of_spaces(cell_reader *r, field value);

void cells_close(cell_reader *r);

#endif
