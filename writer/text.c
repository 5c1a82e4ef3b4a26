/* Builds the text kinds into a writer. */
#include <stdio.h>
#include <stdlib.h>

#include "format/tree.h"
#include "reader/sources/memory.h"
#include "writer/suffixes.h"
#include "writer/writer.h"

/* So that no Huffman tree is deeper than MAX_DEPTH, and every tree fits the hybrid form. */
#define MAX_TEXT_SIZE (UINT64_C(1) << 40)

enum { MEBIBYTE_SHIFT = 20 };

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

static hyb_status append_tree(hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                              const uint8_t *bytes, size_t size, uint64_t sentinel) {
    hyb_tree tree = {.sentinel = sentinel};
    uint8_t symbols[SENTINEL_BYTES + ALPHABET * SYMBOL_BYTES];
    plan_tree(&tree, shape, bytes, size);
    TRY(hyb_writer_declare(writer, kind, symbols, hyb_tree_encode(&tree, symbols), NULL));
    uint64_t *const words = calloc((size_t)(tree.bits / 64) + 1, sizeof *words);
    if (!words) return HYB_ERROR_MEMORY;
    fill_nodes(&tree, bytes, size, words);
    hyb_writer_append_words(writer, words, tree.bits, NULL);
    free(words);
    return HYB_OK;
}

/* Fails only for memory. A failure of the writer is left in the writer. */
static hyb_status build(hyb_writer *writer, hyb_kind kind, hyb_shape shape, const uint8_t *text,
                        size_t size) {
    if (kind == HYB_KIND_WAVELET) return append_tree(writer, kind, shape, text, size, HYB_NONE);
    if (kind == HYB_KIND_PLCP) {
        TRY(hyb_writer_declare(writer, kind, NULL, 0, NULL));
        return hyb_suffixes_plcp(text, size, writer);
    }
    uint8_t *const bwt = malloc(size + 1);
    uint64_t sentinel = 0;
    hyb_status status = bwt ? hyb_suffixes_bwt(text, size, bwt, &sentinel) : HYB_ERROR_MEMORY;
    if (status == HYB_OK) status = append_tree(writer, kind, shape, bwt, size, sentinel);
    free(bwt);
    return status;
}

static hyb_status check_request(const hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                                uint64_t size, hyb_error *error) {
    const char *const label = hyb_writer_label(writer);
    TRY(hyb_writer_admit(writer, 0, error));
    if (hyb_writer_length(writer)) return FAIL_MISUSE(error, label, "a text needs an empty writer");
    if ((kind != HYB_KIND_PLCP && !kind_has_tree(kind)) || (uint32_t)shape > HYB_SHAPE_BALANCED)
        return FAIL_MISUSE(error, label, "unknown kind or shape of text index");
    if (size > MAX_TEXT_SIZE)
        return FAIL(error, HYB_ERROR_LIMIT, label, "a text has at most 2^40 bytes");
    return kind == HYB_KIND_WAVELET ? HYB_OK : hyb_suffixes_available(label, error);
}

hyb_status hyb_writer_append_text(hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                                  const void *text, size_t size, hyb_error *error) {
    if (!writer || (size && !text)) return FAIL_NULL(error);
    hyb_error cause;
    hyb_status status = check_request(writer, kind, shape, size, &cause);
    if (status != HYB_OK) return hyb_writer_fail(writer, &cause, error);

    const uint64_t per_byte = 1 + (kind == HYB_KIND_WAVELET        ? 1
                                   : size < hyb_wide_suffixes_from ? 5
                                                                   : 9);
    const uint64_t needed = per_byte * size;
    /* Finding the limit would take longer than a tiny build does. */
    const uint64_t limit = needed >> MEBIBYTE_SHIFT ? hyb_memory_limit("") : UINT64_MAX;
    if (needed > limit || build(writer, kind, shape, size ? text : "", size) != HYB_OK) {
        char allowed[80] = "";
        if (needed > limit)
            snprintf(allowed, sizeof allowed, "; the machine or its cgroup allows %" PRIu64 " MiB",
                     limit >> MEBIBYTE_SHIFT);
        hyb_report(&cause, HYB_ERROR_MEMORY, hyb_writer_label(writer),
                   "out of memory: this build needs %" PRIu64 " MiB with its text, %" PRIu64
                   " bytes per text byte%s",
                   shift_up(needed, MEBIBYTE_SHIFT), per_byte, allowed);
        return hyb_writer_fail(writer, &cause, error);
    }
    status = hyb_writer_admit(writer, 0, error);
    hyb_writer_seal(writer);
    return status;
}
