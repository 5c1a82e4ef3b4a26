/* A wavelet tree or a BWT index. The tree is proved sound at open, so every walk ends.
 * On a damaged bitvector a position may stray, but each bitvector query checks its range. */
#include "format/tree.h"

#include <stdlib.h>

#include "reader/text/backward.h"

enum { SLICE = 512 };

static hyb_status load_tree(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)header;
    const hyb_image *const image = &index->image;
    const uint8_t *const symbols = section_bytes(image, SECTION_SYMBOLS);
    const size_t size = (size_t)section_size(image, SECTION_SYMBOLS);
    TRY(hyb_image_need(image, symbols, size, error));
    index->tree = malloc(sizeof *index->tree);
    if (!index->tree) return FAIL_MEMORY(error, image->name);
    const char *fault = hyb_tree_parse(symbols, size, image->kind == HYB_KIND_BWT, index->tree);
    if (!fault && (index->tree->bits != index->length || index->tree->ones != index->count[1]))
        fault = "the counts disagree with the header";
    if (fault) return fail_at(image, symbols, fault, error);
    index->info.length = tree_entries(index->tree);
    return HYB_OK;
}

static hyb_status verify_tree(const hyb_index *index, hyb_error *error) {
    for (uint32_t i = 0; i < index->tree->node_count; i++) {
        const hyb_tree_node *const node = &index->tree->nodes[i];
        if (index->direct->rank[1](index, node->start) != node->ones_before)
            return fail_at(&index->image, section_bytes(&index->image, SECTION_SYMBOLS),
                           "the counts disagree with the bits of a node", error);
    }
    return HYB_OK;
}

static void free_tree(hyb_index *index) { free(index->tree); }

const hyb_kind_row hyb_tree_kind = {
    .has_form = true, .prepare = load_tree, .verify = verify_tree, .release = free_tree};

static bool is_tree(const hyb_index *index) {
    return index->image.kind == HYB_KIND_WAVELET || index->image.kind == HYB_KIND_BWT;
}

static bool has_tree(const hyb_index *index) {
    if (!is_tree(index)) hyb_index_refuse(index, HYB_KIND_WAVELET);
    return is_tree(index);
}

int hyb_text_get(const hyb_index *index, uint64_t i) {
    if (!has_tree(index) || i >= index->info.length) return -1;
    const hyb_tree *const tree = index->tree;
    if (i == tree->sentinel) return HYB_SENTINEL;
    uint32_t vertex = tree->root;
    for (i = without_sentinel(tree, i); vertex >= FIRST_NODE;) {
        const hyb_tree_node *const node = node_of(tree, vertex);
        uint64_t ones = 0;
        const int side = index->bit_queries->get_rank(index, node->start + i, &ones);
        if (side < 0) return -1;
        i = descend(node, side, node->start + i, ones);
        vertex = node->child[side];
    }
    return (int)vertex;
}

uint64_t hyb_text_rank(const hyb_index *index, uint8_t byte, uint64_t i) {
    if (!has_tree(index) || i > index->info.length) return HYB_NONE;
    const hyb_tree *const tree = index->tree;
    i = tree->count[byte] ? without_sentinel(tree, i) : 0;
    for (uint32_t depth = 0, vertex = tree->root; depth < tree->depth[byte]; depth++) {
        const hyb_tree_node *const node = node_of(tree, vertex);
        const bool side = side_at(tree, byte, depth);
        const uint64_t ones = index->bit_queries->rank[1](index, node->start + i);
        if (ones == HYB_NONE) return HYB_NONE;
        i = descend(node, side, node->start + i, ones);
        vertex = node->child[side];
    }
    return i;
}

uint64_t hyb_text_select(const hyb_index *index, uint8_t byte, uint64_t k) {
    if (!has_tree(index) || k >= index->tree->count[byte]) return HYB_NONE;
    const hyb_tree *const tree = index->tree;
    for (uint32_t depth = tree->depth[byte], vertex = byte; depth--;) {
        vertex = tree->parent[vertex];
        const hyb_tree_node *const node = node_of(tree, vertex);
        const bool side = side_at(tree, byte, depth);
        const uint64_t position =
            index->bit_queries->select[side](index, before_node(node, side) + k);
        if (position == HYB_NONE) return HYB_NONE;
        k = position - node->start;
    }
    return with_sentinel(tree, k);
}

uint64_t hyb_text_count(const hyb_index *index, const void *pattern, size_t size) {
    if (index->info.kind != HYB_KIND_BWT) return hyb_index_refuse(index, HYB_KIND_BWT);
    hyb_backward search = {&(hyb_pattern){pattern, size}, 1, .left = size,
                           .rows = {0, tree_entries(index->tree)}};
    if (hyb_search_backward(index, NULL, &search, NULL) != HYB_OK) return HYB_NONE;
    return search.left ? 0 : search.rows.end - search.rows.start;
}

/* The queries of a slice that are still on their way, each with the argument of its next step. */
typedef struct {
    uint32_t count;
    uint16_t query[SLICE + 1], vertex[SLICE + 1];
    uint64_t argument[SLICE + 1];
} walkers;

/* Writes the walker in any case, since a branch on `goes_on` would mispredict. */
static void enlist(walkers *w, bool goes_on, uint32_t query, uint32_t vertex, uint64_t argument) {
    w->query[w->count] = (uint16_t)query;
    w->vertex[w->count] = (uint16_t)vertex;
    w->argument[w->count] = argument;
    w->count += goes_on;
}

static void enlist_downwards(walkers *w, const hyb_tree *tree, bool alive, uint32_t query,
                             uint32_t vertex, uint64_t i) {
    enlist(w, alive & (vertex >= FIRST_NODE), query, vertex,
           tree->nodes[vertex % ALPHABET].start + i);
}

static void get_slice(const hyb_index *index, const uint64_t *in, uint32_t count, int16_t *out) {
    const hyb_tree *const tree = index->tree;
    uint64_t ones[SLICE];
    int8_t sides[SLICE];
    walkers w;
    w.count = 0;
    for (uint32_t i = 0; i < count; i++) {
        const bool in_range = in[i] < index->info.length, sentinel = in[i] == tree->sentinel;
        out[i] = (int16_t)(!in_range ? -1 : sentinel ? HYB_SENTINEL : tree->root);
        enlist_downwards(&w, tree, in_range && !sentinel, i, tree->root,
                         without_sentinel(tree, in[i]));
    }
    while ((count = w.count)) {
        index->bit_queries->get_rank_many(index, w.argument, count, sides, ones);
        w.count = 0;
        for (uint32_t i = 0; i < count; i++) {
            const hyb_tree_node *const node = node_of(tree, w.vertex[i]);
            const bool side = sides[i] > 0;
            out[w.query[i]] = (int16_t)(sides[i] < 0 ? -1 : node->child[side]);
            enlist_downwards(&w, tree, sides[i] >= 0, w.query[i], node->child[side],
                             descend(node, side, w.argument[i], ones[i]));
        }
    }
}

static void rank_slice(const hyb_index *index, const uint8_t *bytes, const uint64_t *in,
                       uint32_t count, uint64_t *out) {
    const hyb_tree *const tree = index->tree;
    uint64_t ones[SLICE];
    walkers w;
    w.count = 0;
    for (uint32_t i = 0; i < count; i++) {
        const bool in_range = in[i] <= index->info.length, occurs = tree->count[bytes[i]] != 0;
        out[i] = !in_range ? HYB_NONE : occurs ? without_sentinel(tree, in[i]) : 0;
        enlist_downwards(&w, tree, in_range && occurs, i, tree->root, out[i]);
    }
    for (uint32_t depth = 0; (count = w.count); depth++) {
        index->bit_queries->rank_many[1](index, w.argument, count, ones);
        w.count = 0;
        for (uint32_t i = 0; i < count; i++) {
            const hyb_tree_node *const node = node_of(tree, w.vertex[i]);
            const uint32_t query = w.query[i];
            const bool side = side_at(tree, bytes[query], depth), alive = ones[i] != HYB_NONE;
            out[query] = alive ? descend(node, side, w.argument[i], ones[i]) : HYB_NONE;
            enlist_downwards(&w, tree, alive, query, node->child[side], out[query]);
        }
    }
}

/* Files the k-th entry of a vertex under the side of its parent that it hangs on. */
static void enlist_upwards(walkers *by_side, const hyb_tree *tree, bool alive, uint32_t query,
                           uint32_t vertex, uint64_t k) {
    const uint32_t parent = tree->parent[vertex];
    const hyb_tree_node *const node = &tree->nodes[parent % ALPHABET];
    const bool side = node->child[1] == vertex;
    enlist(&by_side[side], alive & (vertex != tree->root), query, parent,
           before_node(node, side) + k);
}

static void select_slice(const hyb_index *index, const uint8_t *bytes, const uint64_t *in,
                         uint32_t count, uint64_t *out) {
    const hyb_tree *const tree = index->tree;
    walkers rounds[2][2], *now = rounds[0], *next = rounds[1];
    now[0].count = now[1].count = 0;
    for (uint32_t i = 0; i < count; i++) {
        out[i] = in[i] < tree->count[bytes[i]] ? in[i] : HYB_NONE;
        enlist_upwards(now, tree, out[i] != HYB_NONE, i, bytes[i], out[i]);
    }
    while (now[0].count || now[1].count) {
        next[0].count = next[1].count = 0;
        for (uint32_t side = 0; side < 2; side++) {
            walkers *const w = &now[side];
            index->bit_queries->select_many[side](index, w->argument, w->count, w->argument);
            for (uint32_t i = 0; i < w->count; i++) {
                const bool alive = w->argument[i] != HYB_NONE;
                const uint64_t k = w->argument[i] - node_of(tree, w->vertex[i])->start;
                out[w->query[i]] = alive ? k : HYB_NONE;
                enlist_upwards(next, tree, alive, w->query[i], w->vertex[i], k);
            }
        }
        walkers *const finished = now;
        now = next;
        next = finished;
    }
    for (uint32_t i = 0; i < count; i++)
        out[i] = out[i] == HYB_NONE ? HYB_NONE : with_sentinel(tree, out[i]);
}

void hyb_text_get_many(const hyb_index *index, const uint64_t *in, size_t count, int16_t *out) {
    for (size_t done = 0; has_tree(index) && done < count; done += SLICE)
        get_slice(index, in + done, (uint32_t)min64(count - done, SLICE), out + done);
    for (size_t i = 0; !is_tree(index) && i < count; i++) out[i] = -1;
}

typedef void slice_query(const hyb_index *, const uint8_t *, const uint64_t *, uint32_t,
                         uint64_t *);

static void in_slices(slice_query *query, const hyb_index *index, const uint8_t *bytes,
                      const uint64_t *in, size_t count, uint64_t *out) {
    for (size_t done = 0; has_tree(index) && done < count; done += SLICE)
        query(index, bytes + done, in + done, (uint32_t)min64(count - done, SLICE), out + done);
    for (size_t i = 0; !is_tree(index) && i < count; i++) out[i] = HYB_NONE;
}

void hyb_text_rank_many(const hyb_index *index, const uint8_t *bytes, const uint64_t *in,
                        size_t count, uint64_t *out) {
    in_slices(rank_slice, index, bytes, in, count, out);
}

void hyb_text_select_many(const hyb_index *index, const uint8_t *bytes, const uint64_t *in,
                          size_t count, uint64_t *out) {
    in_slices(select_slice, index, bytes, in, count, out);
}
