/* Indexes over texts. They are opened, verified, stored in catalogs and packed like any other
 * index. hybmap.h includes this header, and its rules apply here.
 *
 * For a PLCP or BWT index, the text is followed by a sentinel that is smaller than every byte. Such
 * an index therefore has one more entry than the text has bytes. For "banana", the BWT is "annb$aa"
 * and the PLCP is 0 3 2 1 0 0 0. A wavelet tree stores the text itself.
 *
 * A query that does not apply to the index's kind has no answer, and hyb_query_status then reports
 * the kind. */
#ifndef HYBMAP_TEXT_H
#define HYBMAP_TEXT_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The value that hyb_text_get returns for a BWT's sentinel. */
#define HYB_SENTINEL 256

typedef enum {
    HYB_SHAPE_HUFFMAN = 0, /* frequent bytes are nearer the root: smaller, and faster on average */
    HYB_SHAPE_BALANCED = 1 /* all bytes are at about the same depth */
} hyb_shape;

/* Builds the index of a text of at most 2^40 bytes in an empty writer. After this, call only
 * hyb_writer_finish or hyb_writer_abort. A PLCP index ignores the shape.
 *
 * In addition to the text, a wavelet tree needs 1 byte of memory for each byte of text. The other
 * kinds need 5, or 9 for a text of 2 GiB or more. If that memory is not available, the call fails
 * before it starts. Sorting the suffixes takes O(n log n) time, and building a wavelet tree takes
 * one step for each bit. */
HYB_API hyb_status hyb_writer_append_text(hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                                          const void *text, size_t size, hyb_error *error);

/* For a PLCP index: returns the length of the common prefix of the suffix at j and the previous
 * suffix in sorted order, for j < hyb_length. Costs one select. */
HYB_API uint64_t hyb_text_plcp(const hyb_index *index, uint64_t j);

/* The next three are for a wavelet tree or a BWT index. Each costs one bitvector query for each
 * level of the tree, down to the byte's leaf. */

/* Returns the byte at position i, or HYB_SENTINEL, or -1 if there is no answer. */
HYB_API int hyb_text_get(const hyb_index *index, uint64_t i);

/* Returns the number of occurrences of `byte` in [0, i), for i <= hyb_length. */
HYB_API uint64_t hyb_text_rank(const hyb_index *index, uint8_t byte, uint64_t i);

/* Returns the position of occurrence number k of `byte`, counting from 0. */
HYB_API uint64_t hyb_text_select(const hyb_index *index, uint8_t byte, uint64_t k);

/* For a BWT index: returns the number of occurrences of the pattern, including overlapping ones.
 * Costs two ranks for each byte of the pattern. The empty pattern occurs hyb_length times. */
HYB_API uint64_t hyb_text_count(const hyb_index *index, const void *pattern, size_t size);

/* Batches go through the tree one level at a time, so that their cache misses overlap. Query j uses
 * bytes[j] and in[j]. `in` may be the same array as `out`, but must not overlap it in any other
 * way. */
HYB_API void hyb_text_plcp_many(const hyb_index *index, const uint64_t *in, size_t count,
                                uint64_t *out);
HYB_API void hyb_text_get_many(const hyb_index *index, const uint64_t *in, size_t count,
                               int16_t *out);
HYB_API void hyb_text_rank_many(const hyb_index *index, const uint8_t *bytes, const uint64_t *in,
                                size_t count, uint64_t *out);
HYB_API void hyb_text_select_many(const hyb_index *index, const uint8_t *bytes, const uint64_t *in,
                                  size_t count, uint64_t *out);

#ifdef __cplusplus
}
#endif

#endif
