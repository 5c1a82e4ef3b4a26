#include "writer/text/text.h"

#include "format/tree.h"

/* Of equal weights the lowest vertex goes first, so that the tree is the same everywhere. */
static uint32_t take_lightest(uint64_t *weights, uint32_t count, uint64_t *sum) {
    uint32_t lightest = 0;
    for (uint32_t i = 1; i < count; i++)
        if (weights[i] && (!weights[lightest] || weights[i] < weights[lightest])) lightest = i;
    *sum += weights[lightest];
    weights[lightest] = 0;
    return lightest;
}

static void set_huffman_depths(hyb_tree *tree, uint32_t symbols) {
    uint64_t weights[2 * ALPHABET] = {0};
    uint16_t parent[2 * ALPHABET] = {0};
    memcpy(weights, tree->count, sizeof tree->count);
    for (uint32_t node = FIRST_NODE; node + 1 < FIRST_NODE + symbols; node++)
        for (uint32_t side = 0; side < 2; side++)
            parent[take_lightest(weights, node, &weights[node])] = (uint16_t)node;
    for (uint32_t byte = 0; byte < ALPHABET; byte++)
        for (uint32_t vertex = byte; parent[vertex]; vertex = parent[vertex]) tree->depth[byte]++;
}

static void set_balanced_depths(hyb_tree *tree, uint32_t symbols) {
    const uint32_t depth = symbols ? bit_width(symbols - 1) : 0,
                   shallower = (1U << depth) - symbols;
    for (uint32_t byte = 0, seen = 0; byte < ALPHABET; byte++)
        if (tree->count[byte]) tree->depth[byte] = (uint8_t)(depth - (seen++ < shallower));
}

static void plan_tree(hyb_tree *tree, hyb_shape shape, const uint8_t *bytes, size_t size) {
    uint32_t symbols = 0;
    for (size_t i = 0; i < size; i++) symbols += tree->count[bytes[i]]++ == 0;
    if (shape == HYB_SHAPE_HUFFMAN)
        set_huffman_depths(tree, symbols);
    else
        set_balanced_depths(tree, symbols);
    hyb_tree_derive(tree);
}

static void fill_nodes(const hyb_tree *tree, const uint8_t *bytes, size_t size, uint64_t *words) {
    uint64_t next[ALPHABET];
    for (uint32_t i = 0; i < ALPHABET; i++) next[i] = tree->nodes[i].start;
    for (size_t i = 0; i < size; i++) {
        uint64_t path = tree->path[bytes[i]];
        for (uint32_t vertex = tree->root; vertex >= FIRST_NODE; path >>= 1) {
            const uint64_t position = next[vertex - FIRST_NODE]++;
            words[position / 64] |= (path & 1) << (position % 64);
            vertex = node_of(tree, vertex)->child[path & 1];
        }
    }
}

hyb_status hyb_append_tree(hyb_writer *writer, hyb_shape shape, const uint8_t *bytes, size_t size,
                           uint64_t sentinel, uint64_t *words, hyb_error *error) {
    hyb_tree tree = {.sentinel = sentinel};
    uint8_t symbols[SENTINEL_BYTES + ALPHABET * SYMBOL_BYTES];
    plan_tree(&tree, shape, bytes, size);
    TRY(hyb_spool_append(&writer->symbols, symbols, hyb_tree_encode(&tree, symbols), error));
    fill_nodes(&tree, bytes, size,
               memset(words, 0, (size_t)shift_up(tree.bits, 6) * sizeof *words));
    TRY(hyb_writer_append_words(writer, words, tree.bits, error));
    writer->kind = sentinel == HYB_NONE ? HYB_KIND_WAVELET : HYB_KIND_BWT;
    return HYB_OK;
}
