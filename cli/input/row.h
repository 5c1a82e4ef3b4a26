/* The rows of a table, and their fields. */
#ifndef HYB_CLI_INPUT_ROW_H
#define HYB_CLI_INPUT_ROW_H

#include "cli/input/number.h"

enum { ROW_ROOM = 1 << 20 };

/* In order of trust: the earlier ones are seldom part of a value. */
#define ALL_DELIMITERS "\t;|, "

typedef struct {
    char delimiter; /* 0 while it is not known */
    bool quotes;    /* enclose cells */
} dialect;

typedef struct {
    field text;
    uint64_t line;
    bool comment;
    bool marked; /* a byte-order mark or a Ctrl-Z before it was dropped, as where files were joined
                  */
    bool ended;  /* there was no row left */
} table_row;

/* Reads the next row into `room`, of ROW_ROOM bytes. In exact text, no # takes anything away. */
bool read_row(text_reader *text, dialect style, char *room, table_row *row);

/* A row without the # that makes it a comment. */
field uncommented(table_row row);

bool is_one_word(field f);

typedef struct {
    field rest;
    dialect style;
    bool done;
} splitter;

/* Gives the next field, trimmed. False after the last. */
bool split(splitter *s, field *out);

/* How many fields of a row have this name. The last of them goes to *column. */
size_t find_name(field row, dialect style, field name, bool any_case, size_t *column);

/* Whether a column's name is its number from 1. *column then counts from 0. */
bool is_column_number(field name, size_t *column);

/* What the user wants of a table, and has said about it. */
typedef struct {
    field columns[MOST_COLUMNS]; /* names, or numbers from 1 */
    size_t count;                /* two of numbers are the start and the end of a range */
    bool of_text;    /* and not of numbers: then nothing in a row tells it from a header */
    bool by_default; /* nobody chose them: unless a header has them, they are the only two */
    number_rules numbers;
    stated_layout stated;
    const char *sequence; /* the only one whose rows are read, or NULL */
} table_rules;

/* What is known of a table: how it is written, and where its chosen columns are. */
typedef struct {
    dialect style;
    const number_rules *numbers;
    size_t columns[MOST_COLUMNS]; /* from 0 */
    size_t count;         /* of those that hold numbers: at most 2, and 0 in a table of text */
    size_t width, fields; /* of its header or its first row, as in picked_row */
} table_shape;

typedef struct {
    field cells[2];
    size_t fields;
    size_t width; /* the fields, less any empty ones at the end */
} picked_row;

/* Splits a row in that style, and keeps the cells of the shape's columns. */
picked_row pick(const table_shape *shape, field row, dialect style);

#endif
