/* The rows of a table, and their fields. */
#ifndef HYB_CLI_INPUT_ROW_H
#define HYB_CLI_INPUT_ROW_H

#include "cli/input/number.h"

enum { ROW_ROOM = 1 << 20 };

/* In order of trust: the earlier ones are seldom part of a value. */
extern const char delimiters[];

typedef struct {
    char delimiter; /* 0 while it is not known */
    bool quotes;    /* enclose cells */
} dialect;

typedef struct {
    field text;
    uint64_t line;
    bool comment;
    bool ended; /* there was no row left */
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
