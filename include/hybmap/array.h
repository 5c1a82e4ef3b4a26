/* Arrays of unsigned numbers, packed at 1 to 64 bits each. A byte string is an array of width 8.
 * hyb_length gives the number of values, and hyb_describe gives their width. hybmap.h includes this
 * header, and its rules apply here. */
#ifndef HYBMAP_ARRAY_H
#define HYBMAP_ARRAY_H

#include <string.h>

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Turns an empty writer into the writer of an array of at most 2^50 values. Of the writer's
 * options, only `compact` has an effect, and only on an array of less than 64 KiB. */
HYB_API hyb_status hyb_writer_start_array(hyb_writer *writer, uint32_t width, hyb_error *error);

/* If any value is too wide, this fails with HYB_ERROR_MISUSE and appends none of them. */
HYB_API hyb_status hyb_writer_append_values(hyb_writer *writer, const uint64_t *values,
                                            size_t count, hyb_error *error);

/* The width must be 8. */
HYB_API hyb_status hyb_writer_append_bytes(hyb_writer *writer, const void *bytes, size_t size,
                                           hyb_error *error);

/* Copies `count` values, starting at number `start`. They must all exist. Only the pages that hold
 * them are checked, unpacked or fetched. */
HYB_API hyb_status hyb_array_read(const hyb_index *index, uint64_t start, size_t count,
                                  uint64_t *out, hyb_error *error);

/* Value i is bits [i * width, (i + 1) * width) of the bytes, lowest bit first. It is safe to read
 * eight bytes past the last value. */
typedef struct {
    const void *bytes;
    uint64_t count;
    uint32_t width;
} hyb_view;

/* Gets a view of the values in place, which is valid until the index is closed. In a file, a
 * catalog or an archive, an array of more than 64 KiB is aligned to a cache line.
 *
 * hyb_view_get cannot report an error, so this call does all work that could fail, once and for the
 * whole array. It checks every page of a checked index, unpacks a packed one, and fetches a remote
 * one. Otherwise it takes O(1) time and reads nothing. */
HYB_API hyb_status hyb_array_view(const hyb_index *index, hyb_view *out, hyb_error *error);

/* `i` must be below the count. */
static inline uint64_t hyb_view_get(const hyb_view *view, uint64_t i) {
    const uint64_t bit = i * view->width;
    const uint8_t *const at = (const uint8_t *)view->bytes + bit / 8;
    uint64_t value;
    memcpy(&value, at, sizeof value);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    value = __builtin_bswap64(value);
#endif
    value >>= bit % 8;
    if (view->width > 57) value |= (uint64_t)at[8] << 1 << (63 - bit % 8);
    return value & UINT64_MAX >> (64 - view->width);
}

#ifdef __cplusplus
}
#endif

#endif
