#include "format/tree.h"

enum { AT_BYTE = 8, AT_DEPTH = 9 };

static const char *sum_counts(hyb_tree *tree) {
    uint64_t bits = 0;
    tree->size = 0;
    for (uint32_t byte = 0; byte < ALPHABET; byte++) {
        const uint64_t count = tree->count[byte], depth = tree->depth[byte];
        if (depth > MAX_DEPTH) return "a byte is too deep";
        if (count >= HYB_MAX_LENGTH - tree->size ||
            (depth && count > (HYB_MAX_LENGTH - bits) / depth))
            return "the counts are too large";
        tree->smaller[byte] = tree->size;
        tree->size += count;
        bits += count * depth;
    }
    return NULL;
}

/* Place 0 is the root's; places 2n + 1 and 2n + 2 are the children of node n. */
static void put(hyb_tree *tree, uint32_t place, uint32_t vertex) {
    if (place == 0) {
        tree->root = (uint16_t)vertex;
        return;
    }
    tree->nodes[(place - 1) / 2].child[(place - 1) % 2] = (uint16_t)vertex;
    tree->parent[vertex] = (uint16_t)(FIRST_NODE + (place - 1) / 2);
}

/* At each depth the leaves take the first places, in order of their bytes, and nodes the rest. */
static bool link_vertices(hyb_tree *tree) {
    uint32_t place = 0, leaves_left = 0;
    for (uint32_t byte = 0; byte < ALPHABET; byte++) leaves_left += tree->count[byte] != 0;
    tree->root = tree->node_count = 0;
    for (uint32_t depth = 0; leaves_left; depth++) {
        const uint32_t end = 2U * tree->node_count + 1;
        for (uint32_t byte = 0; byte < ALPHABET; byte++) {
            if (!tree->count[byte] || tree->depth[byte] != depth) continue;
            if (place == end) return false;
            put(tree, place++, byte);
            leaves_left--;
        }
        if (2 * (end - place) > leaves_left || tree->node_count + end - place >= ALPHABET)
            return false;
        while (place < end) put(tree, place++, FIRST_NODE + tree->node_count++);
    }
    return true;
}

const char *hyb_tree_derive(hyb_tree *tree) {
    const char *const fault = sum_counts(tree);
    if (fault) return fault;
    if (!link_vertices(tree)) return "the depths are not those of a binary tree";
    if (tree->sentinel != HYB_NONE && tree->sentinel > tree->size)
        return "the sentinel is past the end";

    uint64_t weight[ALPHABET][2] = {{0}};
    for (uint32_t byte = 0; byte < ALPHABET; byte++) {
        tree->path[byte] = 0;
        for (uint32_t vertex = byte; tree->count[byte] && vertex != tree->root;
             vertex = tree->parent[vertex]) {
            const bool side = node_of(tree, tree->parent[vertex])->child[1] == vertex;
            weight[tree->parent[vertex] - FIRST_NODE][side] += tree->count[byte];
            tree->path[byte] = tree->path[byte] << 1 | side;
        }
    }
    tree->bits = tree->ones = 0;
    for (uint32_t i = 0; i < tree->node_count; i++) {
        tree->nodes[i].start = tree->bits;
        tree->nodes[i].ones_before = tree->ones;
        tree->bits += weight[i][0] + weight[i][1];
        tree->ones += weight[i][1];
    }
    return NULL;
}

const char *hyb_tree_parse(const uint8_t *symbols, size_t size, bool has_sentinel, hyb_tree *tree) {
    memset(tree, 0, sizeof *tree);
    tree->sentinel = load64(symbols);
    if (has_sentinel != (tree->sentinel != HYB_NONE)) return "the sentinel does not suit the kind";
    if ((size - SENTINEL_BYTES) % SYMBOL_BYTES) return "a symbol is cut off";
    uint32_t least = 0;
    for (const uint8_t *at = symbols + SENTINEL_BYTES; at < symbols + size; at += SYMBOL_BYTES) {
        const uint8_t byte = at[AT_BYTE];
        tree->count[byte] = load64(at);
        tree->depth[byte] = at[AT_DEPTH];
        if (byte < least || !tree->count[byte]) return "a symbol is out of order or never occurs";
        least = byte + 1U;
    }
    return hyb_tree_derive(tree);
}

size_t hyb_tree_encode(const hyb_tree *tree, uint8_t *symbols) {
    size_t count = 0;
    store64(symbols, tree->sentinel);
    for (uint32_t byte = 0; byte < ALPHABET; byte++) {
        if (!tree->count[byte]) continue;
        uint8_t *const at = symbols + symbols_bytes(count++);
        store64(at, tree->count[byte]);
        at[AT_BYTE] = (uint8_t)byte;
        at[AT_DEPTH] = tree->depth[byte];
    }
    return symbols_bytes(count);
}
