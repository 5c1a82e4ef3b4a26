/* The shape of a wavelet tree, which follows from each byte's count and depth. See spec/text.md. */
#ifndef HYB_FORMAT_TREE_H
#define HYB_FORMAT_TREE_H

#include "format/bits.h"
#include "hybmap.h"

enum {
    ALPHABET = 256,
    MAX_DEPTH = 63,
    SENTINEL_BYTES = 8,
    SYMBOL_BYTES = 10,
    FIRST_NODE = ALPHABET /* a vertex below this is the leaf of that byte */
};

typedef struct {
    uint64_t start, ones_before; /* of its bits, in the one bitvector that holds all nodes */
    uint16_t child[2];
} hyb_tree_node;

typedef struct {
    uint64_t count[ALPHABET];
    uint8_t depth[ALPHABET];
    uint64_t sentinel; /* its position in a BWT, which the tree leaves out; else HYB_NONE */

    /* Derived from those. */
    uint64_t size, bits, ones;  /* bytes in all; and the length and ones of the bitvector */
    uint64_t smaller[ALPHABET]; /* how many bytes of the text are below each */
    uint64_t path[ALPHABET];    /* bit d is the side taken at depth d */
    uint16_t root, node_count;
    uint16_t parent[FIRST_NODE + ALPHABET];
    hyb_tree_node nodes[ALPHABET]; /* level by level */
} hyb_tree;

static inline size_t symbols_bytes(size_t symbols) {
    return SENTINEL_BYTES + symbols * SYMBOL_BYTES;
}

static inline uint64_t tree_entries(const hyb_tree *tree) {
    return tree->size + (tree->sentinel != HYB_NONE);
}

static inline const hyb_tree_node *node_of(const hyb_tree *tree, uint32_t vertex) {
    return &tree->nodes[vertex - FIRST_NODE];
}

static inline bool side_at(const hyb_tree *tree, uint8_t byte, uint32_t depth) {
    return (tree->path[byte] >> depth) & 1;
}

/* Each of these two returns what is wrong, or NULL. */
const char *hyb_tree_derive(hyb_tree *tree);
const char *hyb_tree_parse(const uint8_t *symbols, size_t size, bool has_sentinel, hyb_tree *tree);

/* Writes at most symbols_bytes(ALPHABET), and returns how many. */
size_t hyb_tree_encode(const hyb_tree *tree, uint8_t *symbols);

/* ---- The arithmetic of a walk through a wavelet tree ---- */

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
