/* The rows of a table, and their fields. */
#ifndef HYB_CLI_INPUT_ROW_H
#define HYB_CLI_INPUT_ROW_H

#include "cli/input/number.h"

enum { ROW_ROOM = 1 << 20 };

/* In order of trust: the earlier ones are seldom part of a value. */
extern const char delimiters[];

typedef struct {
    field text;
    uint64_t line;
    bool comment;
    bool ended; /* there was no row left */
} table_row;

/* Reads the next row into `room`, of ROW_ROOM bytes. The delimiter is 0 while it is not known. */
bool read_row(text_reader *text, char delimiter, char *room, table_row *row);

typedef struct {
    field rest;
    char delimiter;
    bool done;
} splitter;

/* Gives the next field, trimmed. False after the last. */
bool split(splitter *s, field *out);

#endif
