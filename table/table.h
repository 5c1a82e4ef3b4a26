/* A table between its reading and its storing. */
#ifndef HYB_TABLE_TABLE_H
#define HYB_TABLE_TABLE_H

#include "table/ordered.h"
#include "util/dictionary.h"

#define TABLE_LABEL "table"

typedef struct {
    char key[HYB_MAX_NAME + 1]; /* as in schema.h */
    char format[HYB_MAX_FORMAT + 1];
    size_t name_size;
    hyb_column_kind kind;
    bool undecided;  /* a category that has had only untyped nulls, and may prove a list */
    bool has_values; /* the sorter has a key of it, or the rows that it is appended to have */
    uint64_t rows;
    uint64_t reading;   /* the last call that named it */
    hyb_slicer *slicer; /* of an ordered one */
} table_column;

struct hyb_table {
    hyb_error failure;    /* every step reports here */
    hyb_dictionary keys;  /* which number the columns */
    hyb_dictionary outer; /* every start of a key that ends in a slash */
    table_column *columns;
    size_t room;
    uint64_t readings;

    hyb_sorter *rows; /* under the name of each value */
    hyb_spool planes; /* of all ordered columns */
    struct slice *slice;
    char directory[];
};

/* Makes an undecided column a category or a list. */
hyb_status hyb_table_decide(hyb_table *table, table_column *column, hyb_column_kind kind);

#endif
