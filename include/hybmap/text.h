/* Indexes over texts. They are opened, verified, catalogued and packed like any other index.
 * The conventions of hybmap.h hold, and that header includes this one.
 *
 * A PLCP or BWT index is over the text followed by a sentinel that is smaller than every byte, so
 * it has one entry more than the text has bytes. For "banana" the BWT is "annb$aa" and the PLCP
 * is 0 3 2 1 0 0 0. A wavelet tree holds the bytes as they are.
 *
 * A question of the wrong kind has no answer, and hyb_query_status then says what the index is. */
#ifndef HYBMAP_TEXT_H
#define HYBMAP_TEXT_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What hyb_text_get gives for a BWT's sentinel. */
#define HYB_SENTINEL 256

typedef enum {
    HYB_SHAPE_HUFFMAN = 0, /* frequent bytes are nearer the root: smaller, and faster on average */
    HYB_SHAPE_BALANCED = 1 /* every byte is about as deep */
} hyb_shape;

/* Makes an empty writer hold the index of a text of at most 2^40 bytes; only hyb_writer_finish or
 * hyb_writer_abort may follow. For a PLCP index either shape will do.
 *
 * Beside the text itself, a wavelet tree needs 1 byte of memory per text byte, and the other kinds
 * 5, or 9 for a text of 2 GiB or more. If that cannot be had, the call fails before any work.
 * Sorting the suffixes takes O(n log n), and a wavelet tree one step per bit. */
HYB_API hyb_status hyb_writer_append_text(hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                                          const void *text, size_t size, hyb_error *error);

/* PLCP index: the length of the prefix that the suffix at j shares with the suffix before it in
 * sorted order, for j < hyb_length. Costs one select. */
HYB_API uint64_t hyb_text_plcp(const hyb_index *index, uint64_t j);

/* The next three are for a wavelet tree or a BWT index. Each costs one bitvector query per level of
 * the tree above the byte. */

/* The byte at i, HYB_SENTINEL, or -1 if there is no answer. */
HYB_API int hyb_text_get(const hyb_index *index, uint64_t i);

/* How often `byte` occurs in [0, i), for i <= hyb_length. */
HYB_API uint64_t hyb_text_rank(const hyb_index *index, uint8_t byte, uint64_t i);

/* The position of the occurrence of `byte` that has k before it. */
HYB_API uint64_t hyb_text_select(const hyb_index *index, uint8_t byte, uint64_t k);

/* BWT index: how often the pattern occurs in the text, overlaps included. Costs two ranks per byte
 * of the pattern. The empty pattern occurs hyb_length times. */
HYB_API uint64_t hyb_text_count(const hyb_index *index, const void *pattern, size_t size);

/* Batches go through the tree level by level, so that their cache misses overlap. Query j is about
 * bytes[j] and in[j]. `in` may equal `out`, but must not otherwise overlap it. */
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
