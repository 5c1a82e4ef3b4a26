/* Finds a table's header and delimiter, and gives its rows as cells of text. */
#ifndef HYB_CLI_INPUT_TABLE_H
#define HYB_CLI_INPUT_TABLE_H

#include "cli/input/genome.h"
#include "cli/input/readings.h"

typedef struct {
    text_reader text;
    const table_rules *rules;
    table_shape shape; /* its delimiter is 0 until the table has been found */
    table_row row;
    picked_row picked; /* the chosen cells of that row */
    genome_table genome;
    uint64_t possible_header; /* the line of a first row that nothing marks as data, or 0 */
    bool named;               /* a header gave the columns */
    table_row header;         /* the last line but a comment that was passed over before the data */
    field names; /* whichever of that and `comment` heads the columns; empty if neither does */

    /* The rest is for table.c alone. */
    char candidates[sizeof ALL_DELIMITERS]; /* the delimiters to try */
    other_readings others;
    bool by_name;
    size_t most_matched;   /* of the chosen columns, from the first on, by any line */
    bool spaces_ruled_out; /* by a title that has them, over rows that have another delimiter */
    bool row_waits;        /* the search ended on the first row, which is yet to be given */
    bool quotes_settled;
    char *rooms, *room, *header_room, *comment_room;
    table_row comment; /* the last one after the header */
} table;

/* Reads as far as the first row. Close the table even if this fails. */
bool table_open(table *t, input *in, const table_rules *rules);

/* Sets `row` and `picked`, or else `row.ended`. A repeated header is passed over. Comments and
 * empty rows are given, since what they mean depends on what the cells hold. */
bool table_next(table *t);

/* For a table of text: sets `row` alone, and passes over nothing. */
bool table_next_row(table *t);

void table_close(table *t);

/* ---- One or two columns of numbers out of a table ---- */

/* With one column, `end` is `start` + 1. */
typedef bool range_taker(void *context, uint64_t start, uint64_t end);

bool read_columns(input *in, const table_rules *rules, range_taker *take, void *context);

#endif
