/* The cells of a column of lists. */
#ifndef HYB_CLI_INPUT_LISTS_H
#define HYB_CLI_INPUT_LISTS_H

#include "cli/input/table.h"

/* Set the first four, zero the rest, and free `values` with row_free. */
typedef struct {
    table *table;
    size_t chosen;
    const char *name;
    char separator; /* 0 until it is stated or a cell has one */

    row values; /* of the current cell */
    bool is_inferred, has_cells, has_brackets;
} list_reader;

/* Splits the cell of the table's current row, whose cells may then have new addresses. */
bool list_read(list_reader *r);

#endif
