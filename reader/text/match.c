/* Counting and finding in a search index: a backward search in each shard, and then for finding,
 * the places of the rows that it gives. */
#include <stdlib.h>

#include "format/options.h"
#include "reader/text/backward.h"

/* ---- Any patterns ---- */

typedef struct {
    hyb_backward search;
    uint64_t most;
    hyb_hit_visitor *visit;
    void *context;
    size_t satisfied; /* patterns that have had the most */

    const hyb_shard *shard;
    uint32_t ranges, rows; /* that wait to be located together */
    hyb_found waiting[MOST_LOCATED_RANGES];
} matching;

static hyb_status visit_waiting(matching *m, hyb_error *error) {
    hyb_match matches[WALKERS], *match = matches;
    const uint32_t count = m->ranges;
    m->ranges = m->rows = 0;
    if (count) TRY(hyb_shard_locate(m->shard, m->waiting, count, matches, error));
    for (const hyb_found *f = m->waiting; f < m->waiting + count; f++)
        for (uint64_t row = f->rows.start; row < f->rows.end && !m->search.done; row++, match++)
            m->search.done = !m->visit(
                &(hyb_hit){f->pattern, match->document, match->offset, f->mismatches, f->reverse},
                m->context);
    return HYB_OK;
}

static hyb_status take_rows(hyb_backward *search, hyb_found found, hyb_error *error) {
    matching *const m = (matching *)search;
    uint64_t *const count = &search->counts[found.pattern];
    uint64_t left = min64(found.rows.end - found.rows.start, m->most - *count);
    m->satisfied += left && (*count += left) == m->most;
    for (uint32_t some; m->visit && left && !search->done; left -= some, found.rows.start += some) {
        some = (uint32_t)min64(left, WALKERS - m->rows);
        found.rows.end = found.rows.start + some;
        m->waiting[m->ranges++] = found;
        m->rows += some;
        if (m->rows == WALKERS || m->ranges == MOST_LOCATED_RANGES) TRY(visit_waiting(m, error));
    }
    if (m->satisfied < search->count) return HYB_OK;
    TRY(visit_waiting(m, error));
    search->done = true;
    return HYB_OK;
}

static hyb_status match_in(const hyb_shard *shard, void *context, bool *done, hyb_error *error) {
    matching *const m = context;
    m->shard = shard;
    TRY(hyb_search_backward(bwt_of(shard), shard, &m->search, error));
    if (m->ranges) TRY(visit_waiting(m, error));
    *done = m->search.done;
    return HYB_OK;
}

hyb_status hyb_search_match(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                            const hyb_matching *options, uint64_t *counts, hyb_hit_visitor *visit,
                            void *context, hyb_error *error) {
    if (!index || (count && (!patterns || !counts))) return FAIL_NULL(error);
    for (size_t i = 0; i < count; counts[i++] = 0)
        if (patterns[i].size && !patterns[i].bytes) return FAIL_NULL(error);
    hyb_matching known;
    TRY(copy_options(&known, sizeof known, offsetof(hyb_matching, most) + sizeof known.most,
                     options, index->image.name, error));
    if (known.flags >= 2 * HYB_MATCH_BOTH_STRANDS)
        return FAIL_MISUSE(error, index->image.name, "unknown flags in 0x%" PRIx32, known.flags);
    if (known.mismatches > UINT8_MAX)
        return FAIL(error, HYB_ERROR_LIMIT, index->image.name,
                    "at most 255 mismatches are allowed");
    matching m;
    m.search = (hyb_backward){patterns,
                              count,
                              known.flags,
                              known.mismatches,
                              visit || known.most ? take_rows : NULL,
                              .counts = counts};
    m.most = known.most ? known.most : HYB_NONE;
    m.visit = visit;
    m.context = context;
    m.satisfied = m.ranges = m.rows = 0;
    return count ? hyb_each_shard(index, match_in, &m, error)
                 : require_kind(index, HYB_KIND_SEARCH, error);
}

hyb_status hyb_search_count(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                            uint64_t *out, hyb_error *error) {
    return hyb_search_match(index, patterns, count, NULL, out, NULL, NULL, error);
}

/* ---- A page of one exact pattern's matches ---- */

typedef struct {
    hyb_pattern pattern;
    uint64_t skip;
    hyb_match *matches;
    size_t capacity, found;
} finding;

static hyb_status find_in(const hyb_shard *shard, void *context, bool *done, hyb_error *error) {
    finding *const f = context;
    hyb_backward search = {&f->pattern, 1, .left = f->pattern.size, .rows = {0, shard->length + 1}};
    TRY(hyb_search_backward(bwt_of(shard), shard, &search, error));
    hyb_run rows = search.left ? (hyb_run){0, 0} : search.rows;
    const uint64_t skipped = min64(f->skip, rows.end - rows.start);
    f->skip -= skipped;
    for (rows.start += skipped; f->found < f->capacity && !is_empty(rows);) {
        const size_t some =
            (size_t)min64(min64(rows.end - rows.start, f->capacity - f->found), WALKERS);
        TRY(hyb_shard_locate(shard, &(hyb_found){.rows = {rows.start, rows.start + some}}, 1,
                             f->matches + f->found, error));
        rows.start += some;
        f->found += some;
    }
    *done = f->found == f->capacity;
    return HYB_OK;
}

hyb_status hyb_search_find(const hyb_index *index, hyb_pattern pattern, uint64_t skip,
                           hyb_match *matches, size_t capacity, size_t *count, hyb_error *error) {
    if (!index || !count || (pattern.size && !pattern.bytes) || (capacity && !matches))
        return FAIL_NULL(error);
    finding f = {pattern, skip, matches, capacity, 0};
    *count = 0;
    TRY(capacity ? hyb_each_shard(index, find_in, &f, error)
                 : require_kind(index, HYB_KIND_SEARCH, error));
    *count = f.found;
    return HYB_OK;
}
