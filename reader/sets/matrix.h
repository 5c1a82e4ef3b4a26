/* Counting what each of some rows shares with each of some columns. It is a cursor that has no
 * ones: each step counts one window of positions, in which every input is decoded once. */
#ifndef HYB_READER_SETS_MATRIX_H
#define HYB_READER_SETS_MATRIX_H

#include "reader/sets/leaf.h"

enum {
    MATRIX_ROWS = 128,
    MATRIX_COLUMNS = 256,
    MOST_HASH_BITS = 17,
    MATRIX_BITS = 1 << 22, /* in the windows of all the rows together */
    LISTED_SHIFT = 6       /* an input is listed if under one in 2^6 of a window's bits is set */
};

_Static_assert(MATRIX_BITS >> LISTED_SHIFT <= UINT16_MAX + 1, "16 bits number the listed ones");

typedef struct {
    hyb_cursor *cursor;
    bool is_dense; /* on the whole, so that listing it is not tried */
    size_t offset; /* of its counts; a row's and a column's add up to the place of their count */
} hyb_matrix_input;

/* A listed row's one in the current window. Those of the same hash are chained; 0 ends a chain. */
typedef struct {
    uint32_t position;
    uint16_t next, row;
} hyb_listed_one;

typedef struct {
    hyb_cursor cursor;
    size_t rows, columns;
    hyb_matrix_input inputs[MATRIX_ROWS + MATRIX_COLUMNS]; /* the rows come first */
    uint64_t zeros_until[MATRIX_ROWS + MATRIX_COLUMNS];
    uint64_t *counts;
    uint64_t window_bits, length;

    /* The rows in the current window. */
    size_t dense_count, listed_count;
    uint16_t dense_rows[MATRIX_ROWS];
    uint64_t *words; /* a window for each dense row, and one for a column */
    hyb_listed_one *listed;
    uint16_t *chains; /* the first of each */
    uint32_t hash_bits;

    uint64_t *positions; /* of the input that was read last, if it is listed */
} hyb_matrix;

#endif
