/* A comparison with an ordered column, as a cursor. */
#ifndef HYB_QUERY_COMPARE_H
#define HYB_QUERY_COMPARE_H

#include "table/ordered.h"

/* The rows whose values are past the first bound and not past the second. */
typedef struct {
    hyb_ordered column;
    hyb_bound bounds[2];
} hyb_comparison;

/* The keys at which one encoding passes the bounds. */
typedef struct {
    uint8_t encoding;
    int16_t exponent;
    bool exists[2];
    uint64_t keys[2][KEY_LIMBS];
} hyb_crossings;

typedef struct {
    hyb_cursor cursor;
    const hyb_comparison *comparison;
    hyb_crossings latest;
    uint32_t reach; /* of its last piece, in bands */
    _Alignas(64) uint64_t words[GROUP_ROWS / 64];
} hyb_range_cursor;

void hyb_range_cursor_start(hyb_range_cursor *range, const hyb_comparison *comparison);

#endif
