/* Finding where a pattern's matches are. Counting gives them as a range of rows of the BWT, and
 * only the marked rows, one in each sample distance of text, store a position. So each match steps
 * back through the text, a byte at a time, until its row is marked; its position is then the
 * mark's plus its steps. A step is a descent through the tree, with a cache miss at each level, so
 * up to WALKERS matches take each level as one batch. Matches with the same text before them stay
 * in neighbouring rows. Such a herd needs ranks at its two ends only: if they show that all its
 * bits agree, it moves as one, and else its bits are read to split it. In a repetitive collection
 * that saves most of the ranks. Herds that have grown too small go on as single walkers. */
#include "reader/sets/leaf.h"
#include "reader/text/backward.h"

typedef struct {
    uint64_t start;        /* its first row; or in the tree, its first position in the bitvector */
    uint16_t first, count; /* its stretch of the walkers */
    uint16_t unmarked, steps;
    uint16_t vertex;
} herd;

enum { SMALLEST_HERD = 3, MOST_HERDS = WALKERS / SMALLEST_HERD + 1 };

_Static_assert((int)MOST_LOCATED_RANGES <= MOST_HERDS, "each starts as a herd");

/* A match has HYB_NONE as its document until it has found its mark. */
typedef struct {
    const hyb_shard *shard;
    hyb_match *matches;
    descending *loners;
    uint16_t walkers[WALKERS];
    uint32_t at_rows, in_tree;
    herd rows[MOST_HERDS], tree[MOST_HERDS];
    uint64_t ones[2 * MOST_HERDS]; /* before each one's first bit and its last */
    int8_t bits[2 * MOST_HERDS];
} herds;

static bool is_unmarked(const herds *f, uint32_t place) {
    return f->matches[f->walkers[place]].document == HYB_NONE;
}

static hyb_status ask_ends(herds *f, part_id part, const herd *asked, uint32_t count,
                           hyb_error *error) {
    const hyb_index *const index = f->shard->images[part];
    for (size_t i = 0; i < count; i++) {
        f->ones[2 * i] = asked[i].start;
        f->ones[2 * i + 1] = asked[i].start + asked[i].count - 1;
    }
    index->bit_queries->get_rank_many(index, f->ones, 2 * (size_t)count, f->bits, f->ones);
    return memchr(f->bits, -1, 2 * (size_t)count) ? hyb_shard_fail(f->shard, part, error) : HYB_OK;
}

static uint64_t ones_among(const herds *f, size_t i) {
    return f->ones[2 * i + 1] + (uint64_t)f->bits[2 * i + 1] - f->ones[2 * i];
}

/* Its unmarked walkers go on alone, from the vertex that the herd has reached. */
static void scatter(herds *f, herd k) {
    descending *const d = f->loners;
    for (uint32_t i = 0; i < k.count; i++) {
        const uint16_t walker = f->walkers[k.first + i];
        if (!is_unmarked(f, k.first + i)) continue;
        f->matches[walker].offset = k.steps;
        d->walker[d->count] = walker;
        d->vertex[d->count] = k.vertex;
        d->position[d->count++] = k.start + i;
    }
}

static hyb_status mark_herds(herds *f, hyb_error *error) {
    const hyb_shard *const shard = f->shard;
    const hyb_tree *const tree = bwt_of(shard)->tree;
    TRY(ask_ends(f, PART_MARKS, f->rows, f->at_rows, error));
    for (size_t i = 0; i < f->at_rows; i++) {
        herd k = f->rows[i];
        for (uint64_t mark = f->ones[2 * i], end = mark + ones_among(f, i); mark != end;
             mark++, k.unmarked--) {
            const uint64_t place = hyb_select1(shard->images[PART_MARKS], mark) - k.start;
            if (place >= k.count || !is_unmarked(f, k.first + (uint32_t)place))
                return hyb_shard_fail(shard, PART_MARKS, error);
            f->matches[f->walkers[k.first + place]] = (hyb_match){mark, k.steps};
        }
        if (!k.unmarked) continue;
        if (++k.steps >= shard->row.distance) return hyb_shard_fail(shard, PART_MARKS, error);
        if (tree->sentinel - k.start < k.count) { /* that row is marked, and not in the tree */
            uint16_t *const gone = f->walkers + k.first + (tree->sentinel - k.start);
            if (is_unmarked(f, (uint32_t)(gone - f->walkers)))
                return hyb_shard_fail(shard, PART_MARKS, error);
            memmove(gone, gone + 1,
                    (size_t)(f->walkers + k.first + --k.count - gone) * sizeof *gone);
        }
        k.start = without_sentinel(tree, k.start);
        k.vertex = tree->root;
        if (k.unmarked < SMALLEST_HERD)
            scatter(f, k);
        else
            f->tree[f->in_tree++] = k;
    }
    f->at_rows = 0;
    return HYB_OK;
}

/* `k` goes to one side of its node, and has that many ones before it. */
ALWAYS_INLINE void descend_herd(herds *f, herd k, bool side, uint64_t ones, herd *staying,
                                uint32_t *count) {
    const hop next = f->shard->hops[k.vertex % ALPHABET][side];
    k.vertex = next.child;
    k.start = next.shift + pick64(side, ones, k.start - ones);
    *(next.child >= FIRST_NODE ? &staying[(*count)++] : &f->rows[f->at_rows++]) = k;
}

/* Sorts its walkers by their sides, keeping their order on each, which is that of their new rows.
 */
static hyb_status split_herd(herds *f, herd k, uint64_t ones, herd *staying, uint32_t *count,
                             hyb_error *error) {
    uint64_t words[WALKERS / 64];
    uint16_t sides[2][WALKERS];
    herd halves[2] = {k, k};
    halves[0].count = halves[1].count = halves[0].unmarked = halves[1].unmarked = 0;
    hyb_leaf leaf;
    leaf_start(&leaf, bwt_of(f->shard), false);
    TRY(hyb_cursor_read_bits(leaf.index->sets, &leaf.cursor, k.start, k.start + k.count, words,
                             error));
    for (uint32_t i = 0; i < k.count; i++) {
        const bool side = words[i / 64] >> i % 64 & 1;
        sides[side][halves[side].count++] = f->walkers[k.first + i];
        halves[side].unmarked = (uint16_t)(halves[side].unmarked + is_unmarked(f, k.first + i));
    }
    halves[1].first = (uint16_t)(k.first + halves[0].count);
    for (uint32_t side = 0; side < 2; side++) {
        if (halves[side].unmarked >= SMALLEST_HERD)
            descend_herd(f, halves[side], side, ones, staying, count);
    }
    for (uint32_t i = 0; i < k.count; i++) {
        if (halves[words[i / 64] >> i % 64 & 1].unmarked >= SMALLEST_HERD) continue;
        scatter(f, (herd){k.start + i, (uint16_t)(k.first + i), 1, 1, k.steps, k.vertex});
    }
    for (uint32_t side = 0; side < 2; side++)
        memcpy(f->walkers + halves[side].first, sides[side], halves[side].count * sizeof **sides);
    return HYB_OK;
}

static hyb_status descend_herds(herds *f, hyb_error *error) {
    enum { SMALLEST_PARTED = 8 };
    herd staying[MOST_HERDS];
    uint32_t count = 0;
    TRY(ask_ends(f, PART_TREE, f->tree, f->in_tree, error));
    for (size_t i = 0; i < f->in_tree; i++) {
        const herd k = f->tree[i];
        const uint64_t ones = ones_among(f, i);
        const hyb_tree_node *const node = node_of(bwt_of(f->shard)->tree, k.vertex);
        const bool splits =
            separator_is_shared(f->shard) && (node->child[0] == f->shard->row.separator ||
                                              node->child[1] == f->shard->row.separator);
        if (!splits && (ones == 0 || ones == k.count))
            descend_herd(f, k, ones != 0, f->ones[2 * i], staying, &count);
        else if (!splits && k.unmarked >= SMALLEST_PARTED)
            TRY(split_herd(f, k, f->ones[2 * i], staying, &count, error));
        else
            scatter(f, k);
    }
    memcpy(f->tree, staying, count * sizeof *staying);
    f->in_tree = count;
    return HYB_OK;
}

__attribute__((noinline)) static hyb_status walk_in_herds(const hyb_shard *shard,
                                                          const hyb_found *ranges, uint32_t count,
                                                          hyb_match *matches, descending *loners,
                                                          hyb_error *error) {
    herds f;
    f.shard = shard;
    f.matches = matches;
    f.loners = loners;
    f.at_rows = count;
    f.in_tree = 0;
    uint16_t walker = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint16_t size = (uint16_t)(ranges[i].rows.end - ranges[i].rows.start);
        f.rows[i] = (herd){ranges[i].rows.start, walker, size, size, 0, 0};
        for (; walker < f.rows[i].first + size; walker++) {
            f.walkers[walker] = walker;
            matches[walker].document = HYB_NONE;
        }
    }
    while (f.at_rows || f.in_tree) {
        TRY(mark_herds(&f, error));
        for (; !bwt_of(shard)->tree->node_count && f.in_tree; f.in_tree--)
            scatter(&f, f.tree[f.in_tree - 1]);
        TRY(descend_herds(&f, error));
    }
    return HYB_OK;
}

/* Walks from each row to a marked one. Stores which mark, and in `offset` after how many steps. */
static hyb_status walk_to_marks(const hyb_shard *shard, const hyb_found *ranges, uint32_t count,
                                hyb_match *matches, hyb_error *error) {
    const hyb_index *const marks = shard->images[PART_MARKS];
    descending d;
    landed l;
    d.count = l.count = 0;
    TRY(walk_in_herds(shard, ranges, count, matches, &d, error));
    for (bool strays = false; d.count;) {
        uint64_t ranks[WALKERS];
        int8_t marked[WALKERS];
        TRY(descend_together(shard, &d, &l, error));
        marks->bit_queries->get_rank_many(marks, l.row, l.count, marked, ranks);
        for (uint32_t i = 0; i < l.count; i++) {
            hyb_match *const match = &matches[l.walker[i]];
            match->document = ranks[i];
            match->offset += !marked[i];
            strays |= (marked[i] < 0) | (match->offset >= shard->row.distance);
            enter(&d, bwt_of(shard)->tree, !marked[i], l.walker[i], l.row[i]);
        }
        if (strays) return hyb_shard_fail(shard, PART_MARKS, error);
    }
    return HYB_OK;
}

static hyb_status to_positions(const hyb_shard *shard, uint32_t count, hyb_match *matches,
                               hyb_error *error) {
    const uint8_t *const samples = shard->parts[PART_SAMPLES];
    const bool cold = atomic_load(&bwt_of(shard)->scouted) && may_be_cold(bwt_of(shard));
    for (uint32_t i = 0; i < count; i++) {
        if (matches[i].document >= shard->samples) return hyb_shard_fail(shard, PART_MARKS, error);
        const uint8_t *const at = samples + entry_offset(matches[i].document, shard->width);
        __builtin_prefetch(at);
        if (cold)
            hyb_image_advise(shard->image, (uint64_t)(at - shard->image->bytes), sizeof(uint64_t));
    }
    for (uint32_t i = 0; i < count; i++) {
        uint64_t sample = 0;
        TRY(hyb_shard_entry(shard, PART_SAMPLES, matches[i].document, &sample, error));
        matches[i].offset += sample * shard->row.distance;
        if (matches[i].offset > shard->length) return hyb_shard_fail(shard, PART_SAMPLES, error);
    }
    return HYB_OK;
}

static hyb_status to_documents(const hyb_shard *shard, uint32_t count, hyb_match *matches,
                               hyb_error *error) {
    const hyb_index *const ends = shard->images[PART_ENDS];
    const uint32_t asked = shard->documents > 1 ? count : 0;
    uint64_t values[WALKERS] = {0};
    for (uint32_t i = 0; i < asked; i++) values[i] = matches[i].offset;
    hyb_rank1_many(ends, values, asked, values);
    for (uint32_t i = 0; i < count; i++) {
        if (values[i] >= shard->documents) return hyb_shard_fail(shard, PART_ENDS, error);
        matches[i].document = shard->first_document + values[i]--;
    }
    hyb_select1_many(ends, values, asked, values);
    for (uint32_t i = 0; i < asked; i++) {
        if (matches[i].document == shard->first_document) continue;
        if (values[i] >= matches[i].offset) return hyb_shard_fail(shard, PART_ENDS, error);
        matches[i].offset -= values[i] + 1;
    }
    return HYB_OK;
}

hyb_status hyb_shard_locate(const hyb_shard *shard, const hyb_found *ranges, uint32_t count,
                            hyb_match *matches, hyb_error *error) {
    uint32_t rows = 0;
    for (uint32_t i = 0; i < count; i++)
        rows += (uint32_t)(ranges[i].rows.end - ranges[i].rows.start);
    TRY(hyb_unless_cancelled(shard->image->name, error));
    TRY(walk_to_marks(shard, ranges, count, matches, error));
    TRY(to_positions(shard, rows, matches, error));
    return to_documents(shard, rows, matches, error);
}
