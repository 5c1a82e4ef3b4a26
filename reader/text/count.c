/* Counting. The rows that start with the end of a pattern are a range, which each byte before that
 * narrows: a step for both its ends. */
#include "reader/logic/probe.h"
#include "reader/text/walk.h"

enum { FEWEST_TOGETHER = 4, PATTERNS_AHEAD = 32, BYTES_PER_LOOK = 1024 };

static uint8_t byte_before(const hyb_shard *shard, hyb_pattern pattern, size_t end) {
    const uint8_t byte = ((const uint8_t *)pattern.bytes)[end - 1];
    return shard->row.flags & SHARD_UPPER_CASE ? upper_case(byte) : byte;
}

/* From occurrences of a byte in the tree to the rows that start with it. Separators come first. */
ALWAYS_INLINE hyb_status to_rows(const hyb_shard *shard, uint8_t byte, hyb_run *range,
                                 hyb_error *error) {
    uint64_t first = 1 + bwt_of(shard)->tree->smaller[byte];
    if (UNLIKELY(byte == shard->row.separator)) {
        const hyb_index *const splits = shard->images[PART_SPLITS];
        *range = (hyb_run){hyb_rank0(splits, range->start), hyb_rank0(splits, range->end)};
        if (range->start == HYB_NONE || range->end == HYB_NONE)
            return hyb_shard_fail(shard, PART_SPLITS, error);
        first += splits->count[1];
    }
    *range = (hyb_run){first + range->start, first + range->end};
    return HYB_OK;
}

static hyb_run within_tree(const hyb_tree *tree, hyb_run rows) {
    return (hyb_run){without_sentinel(tree, rows.start), without_sentinel(tree, rows.end)};
}

/* Keeps those of a node's entries that go to one side. */
ALWAYS_INLINE hyb_run narrowed(const hyb_tree_node *node, bool side, hyb_run range,
                               uint64_t ones_before, uint64_t ones_through) {
    return (hyb_run){descend(node, side, node->start + range.start, ones_before),
                     descend(node, side, node->start + range.end, ones_through)};
}

/* The rows that start with the pattern's last byte, which the counts alone give. */
static hyb_status first_rows(const hyb_shard *shard, hyb_pattern pattern, hyb_run *rows,
                             hyb_error *error) {
    *rows = (hyb_run){0, shard->length + 1};
    if (!pattern.size) return HYB_OK;
    const uint8_t byte = byte_before(shard, pattern, pattern.size);
    rows->end = bwt_of(shard)->tree->count[byte];
    return to_rows(shard, byte, rows, error);
}

hyb_status hyb_shard_rows(const hyb_shard *shard, hyb_pattern pattern, hyb_run *rows,
                          hyb_error *error) {
    const hyb_index *const bwt = bwt_of(shard);
    const hyb_queries *const queries = bwt->bit_queries;
    const hyb_tree *const tree = bwt->tree;
    hyb_run range;
    TRY(first_rows(shard, pattern, &range, error));
    for (size_t left = pattern.size; left-- > 1 && !is_empty(range);) {
        if (left % BYTES_PER_LOOK == 0) TRY(hyb_unless_cancelled(shard->image->name, error));
        const uint8_t byte = byte_before(shard, pattern, left);
        uint64_t path = tree->path[byte];
        range = tree->count[byte] ? within_tree(tree, range) : (hyb_run){0, 0};
        for (uint32_t vertex = tree->root; vertex >= FIRST_NODE && !is_empty(range); path >>= 1) {
            const hyb_tree_node *const node = node_of(tree, vertex);
            uint64_t before = 0, through = 0;
            if (range.end - range.start == 1) {
                through = (uint64_t)queries->get_rank(bwt, node->start + range.start, &before);
                through += before;
            } else {
                before = queries->rank[1](bwt, node->start + range.start);
                through = queries->rank[1](bwt, node->start + range.end);
            }
            if (UNLIKELY(before == HYB_NONE || through == HYB_NONE))
                return hyb_shard_fail(shard, PART_TREE, error);
            range = narrowed(node, path & 1, range, before, through);
            vertex = node->child[path & 1];
        }
        if (!is_empty(range)) TRY(to_rows(shard, byte, &range, error));
    }
    *rows = is_empty(range) ? (hyb_run){0, 0} : range;
    return rows->end <= shard->length + 1 ? HYB_OK : hyb_shard_fail(shard, PART_TREE, error);
}

/* A pattern on its way: `left` of its bytes are still to do, of which the last is under way. */
typedef struct {
    hyb_run range; /* of the node's entries */
    uint64_t path;
    size_t pattern, left;
    uint32_t vertex;
} searcher;

/* Takes a searcher that has rows on to the root for its next byte, or else adds up its rows. */
ALWAYS_INLINE bool goes_on(const hyb_shard *shard, const hyb_pattern *patterns, searcher *s,
                           uint64_t *out) {
    const hyb_tree *const tree = bwt_of(shard)->tree;
    if (is_empty(s->range)) return false;
    if (s->left <= 1) {
        out[s->pattern] += s->range.end - s->range.start;
        return false;
    }
    const uint8_t byte = byte_before(shard, patterns[s->pattern], --s->left);
    s->range = within_tree(tree, s->range);
    s->path = tree->path[byte];
    s->vertex = tree->root;
    return tree->count[byte] && !is_empty(s->range);
}

/* The tree must have a node. A searcher that ends makes room for the next pattern. A range is asked
 * about at its first entry and its last, so one of one, as most soon are, takes one query. */
static hyb_status count_together(const hyb_shard *shard, const hyb_pattern *patterns, size_t count,
                                 uint64_t *out, hyb_error *error) {
    const hyb_index *const bwt = bwt_of(shard);
    searcher searchers[WALKERS];
    uint64_t ones[2 * WALKERS + 1];
    int8_t bits[2 * WALKERS];
    for (size_t next = 0, active = 0; next < count || active;) {
        TRY(hyb_unless_cancelled(shard->image->name, error));
        for (; active < WALKERS && next < count; next++) {
            searcher *const s = &searchers[active];
            const hyb_pattern later = patterns[min64(next + PATTERNS_AHEAD, count - 1)];
            prefetch_past(later.bytes, later.size - 1);
            prefetch_past(later.bytes, later.size - min64(later.size, 64));
            *s = (searcher){.pattern = next, .left = patterns[next].size};
            TRY(first_rows(shard, patterns[next], &s->range, error));
            active += goes_on(shard, patterns, s, out);
        }
        size_t asked = 0, kept = 0;
        for (const searcher *s = searchers; s < searchers + active; s++) {
            const uint64_t start = node_of(bwt->tree, s->vertex)->start;
            ones[asked] = start + s->range.start;
            ones[asked + 1] = start + s->range.end - 1;
            asked += s->range.end - s->range.start > 1 ? 2 : 1;
        }
        bwt->bit_queries->get_rank_many(bwt, ones, asked, bits, ones);
        if (memchr(bits, -1, asked)) return hyb_shard_fail(shard, PART_TREE, error);
        for (size_t i = 0, first = 0; i < active; i++) {
            searcher s = searchers[i];
            const hyb_tree_node *const node = node_of(bwt->tree, s.vertex);
            const size_t last = first + (s.range.end - s.range.start > 1);
            s.range =
                narrowed(node, s.path & 1, s.range, ones[first], ones[last] + (uint64_t)bits[last]);
            s.vertex = node->child[s.path & 1];
            s.path >>= 1;
            first = last + 1;
            if (is_empty(s.range)) continue;
            if (s.vertex < FIRST_NODE) {
                TRY(to_rows(shard, (uint8_t)s.vertex, &s.range, error));
                if (!goes_on(shard, patterns, &s, out)) continue;
            }
            searchers[kept++] = s;
        }
        active = kept;
    }
    return HYB_OK;
}

typedef struct {
    const hyb_pattern *patterns;
    size_t count;
    uint64_t *out;
} counting;

static hyb_status count_in(const hyb_shard *shard, void *context, bool *done, hyb_error *error) {
    const counting *const c = context;
    (void)done;
    if (c->count >= FEWEST_TOGETHER && bwt_of(shard)->tree->node_count)
        return count_together(shard, c->patterns, c->count, c->out, error);
    for (size_t i = 0; i < c->count; i++) {
        hyb_run rows = {0, 0};
        TRY(hyb_shard_rows(shard, c->patterns[i], &rows, error));
        c->out[i] += rows.end - rows.start;
    }
    return HYB_OK;
}

hyb_status hyb_search_count(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                            uint64_t *out, hyb_error *error) {
    if (!index || (count && (!patterns || !out))) return FAIL_NULL(error);
    for (size_t i = 0; i < count; out[i++] = 0)
        if (patterns[i].size && !patterns[i].bytes) return FAIL_NULL(error);
    return count ? hyb_each_shard(index, count_in, &(counting){patterns, count, out}, error)
                 : require_kind(index, HYB_KIND_SEARCH, error);
}
