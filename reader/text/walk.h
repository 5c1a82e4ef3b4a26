/* Walking backwards through a shard's text. A row is a suffix of that text, in sorted order. A step
 * goes from a row to that of the suffix one byte longer, by way of the tree from its root to a
 * leaf. Many walkers go together, a level a round, so that their cache misses overlap.
 *
 * The tree was proved sound at open, so every step ends, and a walk's steps are counted. */
#ifndef HYB_READER_TEXT_WALK_H
#define HYB_READER_TEXT_WALK_H

#include "format/tree.h"
#include "reader/text/shards.h"

enum { WALKERS = 512 };

static inline const hyb_index *bwt_of(const hyb_shard *shard) { return shard->images[PART_TREE]; }

/* Whether the separator's byte is also one of the documents'. Usually it is one that they lack. */
static inline bool separator_is_shared(const hyb_shard *shard) {
    return shard->images[PART_SPLITS]->count[0] != 0;
}

static inline bool is_empty(hyb_run range) { return range.start >= range.end; }

/* Walkers inside the tree, each at a position of its bitvector. */
typedef struct {
    uint32_t count;
    uint16_t walker[WALKERS + 1], vertex[WALKERS + 1];
    uint64_t position[WALKERS + 1];
} descending;

/* Walkers that have just made a step, with the byte that each has passed. */
typedef struct {
    uint32_t count;
    uint16_t walker[WALKERS + 1];
    uint8_t byte[WALKERS + 1];
    uint64_t row[WALKERS + 1];
} landed;

/* Writes the walker in any case, since a branch on `enters` would mispredict. */
ALWAYS_INLINE void enter(descending *d, const hyb_tree *tree, bool enters, uint32_t walker,
                         uint64_t row) {
    d->walker[d->count] = (uint16_t)walker;
    d->vertex[d->count] = tree->root;
    d->position[d->count] = without_sentinel(tree, row);
    d->count += enters;
}

// NOLINTBEGIN(clang-analyzer-core.UndefinedBinaryOperatorResult): it loses track of the counts.
/* Those that have passed the separator's byte are one of its occurrences, which the splits sort. */
static inline hyb_status split_landed(const hyb_shard *shard, landed *l, hyb_error *error) {
    const hyb_index *const splits = shard->images[PART_SPLITS];
    const uint64_t first = 1 + bwt_of(shard)->tree->smaller[shard->row.separator];
    for (uint32_t i = 0; i < l->count; i++) {
        if (l->byte[i] != shard->row.separator) continue;
        uint64_t separators = 0;
        const int bit = hyb_get_rank1(splits, l->row[i] - first, &separators);
        if (bit < 0) return hyb_shard_fail(shard, PART_SPLITS, error);
        l->row[i] = bit ? first + separators : l->row[i] - separators + splits->count[1];
    }
    return HYB_OK;
}

/* Takes all a level down. A tree of one byte has none, and all land at once. */
static inline hyb_status descend_together(const hyb_shard *shard, descending *d, landed *l,
                                          hyb_error *error) {
    const hyb_index *const bwt = bwt_of(shard);
    const uint32_t count = d->count;
    uint64_t ones[WALKERS];
    int8_t sides[WALKERS];
    if (bwt->tree->node_count) {
        bwt->bit_queries->get_rank_many(bwt, d->position, count, sides, ones);
    } else {
        memset(sides, 0, sizeof sides);
        memset(ones, 0, sizeof ones);
    }
    if (memchr(sides, -1, count)) return hyb_shard_fail(shard, PART_TREE, error);
    uint32_t staying = 0, landing = 0;
    for (uint32_t i = 0; i < count; i++) {
        const hop next = shard->hops[d->vertex[i] % ALPHABET][sides[i]];
        const uint64_t place = next.shift + pick64(sides[i], ones[i], d->position[i] - ones[i]);
        d->walker[staying] = l->walker[landing] = d->walker[i];
        d->position[staying] = l->row[landing] = place;
        d->vertex[staying] = next.child;
        l->byte[landing] = (uint8_t)next.child;
        staying += next.child / FIRST_NODE;
        landing = i + 1 - staying;
    }
    d->count = staying;
    l->count = landing;
    return separator_is_shared(shard) ? split_landed(shard, l, error) : HYB_OK;
}
// NOLINTEND(clang-analyzer-core.UndefinedBinaryOperatorResult)

#endif
