/* Other readings of a table than the one that was taken: another line for its header, or another
 * delimiter. Each gets a warning that names the option which settles it. */
#ifndef HYB_CLI_INPUT_READINGS_H
#define HYB_CLI_INPUT_READINGS_H

#include "cli/input/row.h"

enum { MOST_DELIMITERS = sizeof ALL_DELIMITERS - 1 };

/* A line above the header, as each delimiter splits it. */
typedef struct {
    uint64_t line;
    bool one_word;
    size_t fields[MOST_DELIMITERS], width[MOST_DELIMITERS];
} title_shape;

/* Zero it. */
typedef struct {
    /* For the message if no table is found. */
    char first_title[64];
    size_t first_title_size;
    uint64_t not_utf8; /* the line of a title that is not, or 0 */

    title_shape titles[MOST_TITLE_LINES + 1]; /* since the last blank line */
    size_t title_count;

    const text_reader *text; /* NULL until the table is found */
    const table_rules *rules;
    const table_shape *shape;
    const char *candidates;
    table_row header;
    uint64_t rows;
    bool may_have_later_header;
    size_t
        rival_fields[MOST_DELIMITERS]; /* that each delimiter gives every row; 0 if it does not */
    bool rivals_left;
} other_readings;

/* Takes each line above the table that is no comment. `candidates` are the delimiters to try. */
void readings_note_title(other_readings *o, const char *candidates, table_row line);

/* The header's text is empty if there is none. It and the pointers must last. */
void readings_start(other_readings *o, const text_reader *text, const table_rules *rules,
                    const table_shape *shape, const char *candidates, table_row header, bool named);

void readings_note_row(other_readings *o, table_row row);
void readings_finish(const other_readings *o);

#endif
