/* The tokenizer. It splits rows of tables, lines of lists, and cells that hold lists. */
#ifndef HYB_CLI_INPUT_ROW_H
#define HYB_CLI_INPUT_ROW_H

#include "cli/input/text.h"

enum { MOST_ROW_BYTES = 1 << 20 };

typedef struct {
    char quote;        /* that may enclose a cell, or 0 */
    bool merges;       /* a run of delimiters counts as one, so no unquoted cell is empty */
    bool streams;      /* a line of any length is given in parts */
    bool has_prose;    /* a line that passes starts_prose is a comment, whose quotes end with it */
    bool has_comments; /* after the first cell, a # and a space start one */
    uint64_t sought;   /* the only delimiter in each byte, or 0 if there are several */
    uint8_t classes[UINT8_MAX + 1];
} dialect;

/* Delimiters merge if one of them is a space. Unless `has_lines`, a line end is an ordinary byte.
 */
dialect dialect_of(const char *delimiters, char quote, bool has_lines);

/* Zero it. The cells are valid until the text's buffer moves. */
typedef struct {
    field text;
    field *cells; /* without their quotes, or if they had none, without spaces at their ends */
    size_t count;
    size_t width;    /* the cells up to the last that is not empty */
    uint64_t filled; /* a bit for each of the first 64 cells that is not empty */
    uint64_t breaks; /* line ends inside quotes */
    bool has_quotes;
    const char *fault; /* why it is malformed, or NULL */

    /* These are set only by read_row. */
    text_place place;
    bool continues; /* the next row is the rest of this line */

    const char *last_cell; /* where that starts in the text */
    size_t room;
    char *unescaped;
} row;

/* Splits as far as the first line end outside quotes. The text has at most MOST_ROW_BYTES + 1. */
void split_row(const dialect *d, field text, row *r);

/* False at the end of the text, or if the input has failed. */
bool read_row(text_reader *text, const dialect *d, row *r);

void row_free(row *r);

/* Whether a line starts like a comment, or is the fence of a Markdown block. */
bool starts_comment(field line);

/* The same where a space follows the mark, or nothing does. A value such as #f00 has none. */
bool starts_prose(field line);

#endif
