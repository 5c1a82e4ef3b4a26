/* The parts of a text index. Those that sort suffixes return HYB_ERROR_MEMORY, unreported, if they
 * cannot have their memory. */
#ifndef HYB_WRITER_TEXT_TEXT_H
#define HYB_WRITER_TEXT_TEXT_H

#include "writer/writer.h"

/* Fails if this build cannot sort suffixes. */
hyb_status hyb_suffixes_available(const char *label, hyb_error *error);

/* Fills size + 1 entries, of 64 bits if `wide` and else of 32. The empty suffix is the first. */
hyb_status hyb_suffixes_sort(const uint8_t *text, size_t size, void *entries, bool wide);

static inline uint64_t suffix_at(const void *entries, bool wide, size_t i) {
    return (uint64_t)(wide ? ((const int64_t *)entries)[i] : ((const int32_t *)entries)[i]);
}

/* Writes the `size` bytes of the BWT, leaving out the sentinel, whose position it gives. */
hyb_status hyb_suffixes_bwt(const uint8_t *text, size_t size, uint8_t *bwt, uint64_t *sentinel);

/* Appends the 2 * (size + 1) bits of the PLCP. A failure of the writer is left in the writer. */
hyb_status hyb_suffixes_plcp(const uint8_t *text, size_t size, hyb_writer *writer);

/* ---- Building a wavelet tree ---- */

/* So that no Huffman tree is deeper than MAX_DEPTH, and every tree fits the hybrid form. */
#define MAX_TEXT_SIZE (UINT64_C(1) << 40)

/* Makes an empty writer a BWT index, or with a sentinel of HYB_NONE a wavelet tree. Neither shape
 * averages more than eight levels, so `words` needs room for `size` bytes, rounded up to a word. */
hyb_status hyb_append_tree(hyb_writer *writer, hyb_shape shape, const uint8_t *bytes, size_t size,
                           uint64_t sentinel, uint64_t *words, hyb_error *error);

#endif
