/* Building a wavelet tree. */
#ifndef HYB_WRITER_TEXT_TREE_H
#define HYB_WRITER_TEXT_TREE_H

#include "writer/writer.h"

/* So that no Huffman tree is deeper than MAX_DEPTH, and every tree fits the hybrid form. */
#define MAX_TEXT_SIZE (UINT64_C(1) << 40)

/* Makes an empty writer a BWT index, or with a sentinel of HYB_NONE a wavelet tree. Neither shape
 * averages more than eight levels, so `words` needs room for `size` bytes, rounded up to a word. */
hyb_status hyb_append_tree(hyb_writer *writer, hyb_shape shape, const uint8_t *bytes, size_t size,
                           uint64_t sentinel, uint64_t *words, hyb_error *error);

#endif
