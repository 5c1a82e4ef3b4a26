/* Counting, finding and extracting. A row is a suffix of a shard's text, in sorted order. A step
 * goes from a row to that of the suffix one byte longer, by way of the tree from its root to a
 * leaf. Many walkers go together, a level a round, so that their cache misses overlap.
 *
 * The tree was proved sound at open, so every step ends, and a walk's steps are counted. */
#include "reader/text/shards.h"
#include "reader/text/wavelet.h"

enum { WALKERS = 512, FEWEST_TOGETHER = 4 };

static const hyb_index *bwt_of(const hyb_shard *shard) { return shard->images[PART_TREE]; }

/* Whether the separator's byte is also one of the documents'. Usually it is one that they lack. */
static bool separator_is_shared(const hyb_shard *shard) {
    return shard->images[PART_SPLITS]->count[0] != 0;
}

/* ---- Counting ---- */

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

static bool is_empty(hyb_run range) { return range.start >= range.end; }

/* Keeps those of a node's entries that go to one side. Its ends are asked about inclusively, so
 * that a range of one, as most soon are, takes one query. */
ALWAYS_INLINE hyb_run narrowed(const hyb_node *node, bool side, hyb_run range, uint64_t ones_before,
                               uint64_t ones_through) {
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

/* The rows that start with a pattern. */
static hyb_status rows_of(const hyb_shard *shard, hyb_pattern pattern, hyb_run *rows,
                          hyb_error *error) {
    const hyb_index *const bwt = bwt_of(shard);
    const hyb_queries *const queries = bwt->bit_queries;
    const hyb_tree *const tree = bwt->tree;
    hyb_run range;
    TRY(first_rows(shard, pattern, &range, error));
    for (size_t left = pattern.size; left-- > 1 && !is_empty(range);) {
        const uint8_t byte = byte_before(shard, pattern, left);
        uint64_t path = tree->path[byte];
        range = tree->count[byte] ? within_tree(tree, range) : (hyb_run){0, 0};
        for (uint32_t vertex = tree->root; vertex >= FIRST_NODE && !is_empty(range); path >>= 1) {
            const hyb_node *const node = node_of(tree, vertex);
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

/* The tree must have a node. A searcher that ends makes room for the next pattern. */
static hyb_status count_together(const hyb_shard *shard, const hyb_pattern *patterns, size_t count,
                                 uint64_t *out, hyb_error *error) {
    const hyb_index *const bwt = bwt_of(shard);
    searcher searchers[WALKERS];
    uint64_t ones[2 * WALKERS + 1];
    int8_t bits[2 * WALKERS];
    for (size_t next = 0, active = 0; next < count || active;) {
        for (; active < WALKERS && next < count; next++) {
            searcher *const s = &searchers[active];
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
            const hyb_node *const node = node_of(bwt->tree, s.vertex);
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

hyb_status hyb_search_count(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                            uint64_t *out, hyb_error *error) {
    if (!index || (count && (!patterns || !out))) return FAIL_NULL(error);
    TRY(hyb_require_search(index, error));
    for (size_t i = 0; i < count; out[i++] = 0)
        if (patterns[i].size && !patterns[i].bytes) return FAIL_NULL(error);
    for (uint64_t number = 0; count && number < index->shards->count; number++) {
        const hyb_shard *shard = NULL;
        TRY(hyb_shard_get(index, number, &shard, error));
        const bool together = count >= FEWEST_TOGETHER && bwt_of(shard)->tree->node_count;
        if (together) TRY(count_together(shard, patterns, count, out, error));
        for (size_t i = 0; !together && i < count; i++) {
            hyb_run rows;
            TRY(rows_of(shard, patterns[i], &rows, error));
            out[i] += rows.end - rows.start;
        }
    }
    return HYB_OK;
}

/* ---- Walking backwards through the text ---- */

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

/* Those that have passed the separator's byte are one of its occurrences, which the splits sort. */
static hyb_status split_landed(const hyb_shard *shard, landed *l, hyb_error *error) {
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
static hyb_status descend_together(const hyb_shard *shard, descending *d, landed *l,
                                   hyb_error *error) {
    const hyb_index *const bwt = bwt_of(shard);
    const hyb_tree *const tree = bwt->tree;
    const uint32_t count = d->count;
    const bool flat = !tree->node_count;
    uint64_t ones[WALKERS];
    int8_t sides[WALKERS];
    if (!flat) bwt->bit_queries->get_rank_many(bwt, d->position, count, sides, ones);
    if (!flat && memchr(sides, -1, count)) return hyb_shard_fail(shard, PART_TREE, error);
    uint32_t staying = 0, landing = 0;
    for (uint32_t i = 0; i < count; i++) {
        const hyb_node *const node = &tree->nodes[d->vertex[i] % ALPHABET];
        const uint16_t walker = d->walker[i], child = flat ? tree->root : node->child[sides[i]];
        const uint64_t within =
            flat ? d->position[i] : descend(node, sides[i], d->position[i], ones[i]);
        d->walker[staying] = l->walker[landing] = walker;
        d->vertex[staying] = child;
        d->position[staying] = tree->nodes[child % ALPHABET].start + within;
        l->byte[landing] = (uint8_t)child;
        l->row[landing] = 1 + tree->smaller[child % ALPHABET] + within;
        staying += child >= FIRST_NODE;
        landing += child < FIRST_NODE;
    }
    d->count = staying;
    l->count = landing;
    return separator_is_shared(shard) ? split_landed(shard, l, error) : HYB_OK;
}

/* ---- Finding ---- */

/* Walks from each row to a marked one. Stores which mark, and in `offset` after how many steps. */
static hyb_status walk_to_marks(const hyb_shard *shard, uint64_t first_row, uint32_t count,
                                hyb_match *matches, hyb_error *error) {
    const hyb_index *const marks = shard->images[PART_MARKS];
    descending d;
    landed l;
    d.count = 0;
    for (l.count = 0; l.count < count; l.count++) {
        l.walker[l.count] = (uint16_t)l.count;
        l.row[l.count] = first_row + l.count;
        matches[l.count].offset = 0;
    }
    for (bool strays = false; l.count || d.count;) {
        uint64_t ranks[WALKERS];
        int8_t marked[WALKERS];
        marks->bit_queries->get_rank_many(marks, l.row, l.count, marked, ranks);
        for (uint32_t i = 0; i < l.count; i++) {
            hyb_match *const match = &matches[l.walker[i]];
            match->document = ranks[i];
            match->offset += !marked[i];
            strays |= (marked[i] < 0) | (match->offset >= shard->row.distance);
            enter(&d, bwt_of(shard)->tree, !marked[i], l.walker[i], l.row[i]);
        }
        if (strays) return hyb_shard_fail(shard, PART_MARKS, error);
        TRY(descend_together(shard, &d, &l, error));
    }
    return HYB_OK;
}

static hyb_status to_positions(const hyb_shard *shard, uint32_t count, hyb_match *matches,
                               hyb_error *error) {
    const uint8_t *const samples = shard->parts[PART_SAMPLES];
    const bool cold =
        atomic_load(&bwt_of(shard)->scouted) && atomic_load(&bwt_of(shard)->may_be_cold);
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

hyb_status hyb_search_find(const hyb_index *index, hyb_pattern pattern, uint64_t skip,
                           hyb_match *matches, size_t capacity, size_t *count, hyb_error *error) {
    if (!index || !count || (pattern.size && !pattern.bytes) || (capacity && !matches))
        return FAIL_NULL(error);
    size_t found = *count = 0;
    TRY(hyb_require_search(index, error));
    for (uint64_t number = 0; found < capacity && number < index->shards->count; number++) {
        const hyb_shard *shard = NULL;
        hyb_run rows;
        TRY(hyb_shard_get(index, number, &shard, error));
        TRY(rows_of(shard, pattern, &rows, error));
        const uint64_t skipped = min64(skip, rows.end - rows.start);
        skip -= skipped;
        for (rows.start += skipped; found < capacity && !is_empty(rows);) {
            const uint32_t some =
                (uint32_t)min64(min64(rows.end - rows.start, capacity - found), WALKERS);
            TRY(walk_to_marks(shard, rows.start, some, matches + found, error));
            TRY(to_positions(shard, some, matches + found, error));
            TRY(to_documents(shard, some, matches + found, error));
            rows.start += some;
            found += some;
        }
    }
    *count = found;
    return HYB_OK;
}

/* ---- Extracting ---- */

/* The text is cut into stretches at every second sample, and each has a walker from its end. */
static hyb_status extract_stretches(const hyb_shard *shard, uint64_t first, uint32_t count,
                                    hyb_run wanted, uint8_t *bytes, hyb_error *error) {
    const hyb_tree *const tree = bwt_of(shard)->tree;
    const uint64_t stretch = 2 * (uint64_t)shard->row.distance;
    const uint32_t sampled = count - ((first + count) * stretch > shard->length);
    uint64_t positions[WALKERS];
    descending d;
    landed l;
    d.count = 0;
    l.row[sampled] = 0; /* that of the empty suffix, at the text's end */
    for (uint32_t i = 0; i < sampled; i++)
        TRY(hyb_shard_entry(shard, PART_INVERSES, first + i + 1, &l.row[i], error));
    hyb_select1_many(shard->images[PART_MARKS], l.row, sampled, l.row);
    for (uint32_t i = 0; i < count; i++) {
        if (l.row[i] > shard->length) return hyb_shard_fail(shard, PART_MARKS, error);
        positions[i] = min64((first + i + 1) * stretch, shard->length);
        enter(&d, tree, true, i, l.row[i]);
    }
    while (d.count) {
        TRY(descend_together(shard, &d, &l, error));
        for (uint32_t i = 0; i < l.count; i++) {
            const uint64_t position = --positions[l.walker[i]];
            if (position < wanted.end) bytes[position - wanted.start] = l.byte[i];
            enter(&d, tree, position > max64((first + l.walker[i]) * stretch, wanted.start),
                  l.walker[i], l.row[i]);
        }
    }
    return HYB_OK;
}

hyb_status hyb_search_extract(const hyb_index *index, uint64_t document, uint64_t start,
                              uint64_t end, void *bytes, hyb_error *error) {
    if (!index || (start < end && !bytes)) return FAIL_NULL(error);
    const hyb_shard *shard = NULL;
    hyb_run place;
    TRY(hyb_shard_of_document(index, document, &shard, &place, error));
    if (start > end || end > place.end - place.start)
        return FAIL_MISUSE(error, index->image.name,
                           "[%" PRIu64 ", %" PRIu64 ") is not a range of the %" PRIu64
                           " bytes of document %" PRIu64,
                           start, end, place.end - place.start, document);
    const hyb_run wanted = {place.start + start, place.start + end};
    const uint64_t stretch = 2 * (uint64_t)shard->row.distance,
                   stretches = (wanted.end + stretch - 1) / stretch;
    for (uint64_t first = wanted.start / stretch; start < end && first < stretches;
         first += WALKERS)
        TRY(extract_stretches(shard, first, (uint32_t)min64(stretches - first, WALKERS), wanted,
                              bytes, error));
    return HYB_OK;
}
