/* The arithmetic of a walk through a wavelet tree. */
#ifndef HYB_READER_TEXT_WAVELET_H
#define HYB_READER_TEXT_WAVELET_H

#include "format/tree.h"

/* Positions among the entries, and among the bytes that the tree holds. */
static inline uint64_t without_sentinel(const hyb_tree *tree, uint64_t i) {
    return i - (i > tree->sentinel);
}
static inline uint64_t with_sentinel(const hyb_tree *tree, uint64_t i) {
    return i + (i >= tree->sentinel);
}

/* How many of `side` precede a node. */
static inline uint64_t before_node(const hyb_tree_node *node, bool side) {
    return pick64(side, node->ones_before, node->start - node->ones_before);
}

/* From a position in the bitvector and its rank to the position within the child. */
static inline uint64_t descend(const hyb_tree_node *node, bool side, uint64_t position,
                               uint64_t ones) {
    return pick64(side, ones, position - ones) - before_node(node, side);
}

#endif
