/* Counting and finding in a search index: a backward search in each shard, and then for finding,
 * the places of the rows that it gives. */
#include <stdlib.h>

#include "format/options.h"
#include "reader/text/backward.h"
#include "util/utf8.h"

/* ---- Any patterns ---- */

/* What the shards share. */
typedef struct {
    hyb_backward search;
    uint64_t most;
    bool (*visit)(const hyb_hit *hit, void *context);
    void *context;
    atomic_bool stopped; /* by the visitor */

    pthread_mutex_t lock; /* guards the rest */
    uint64_t *counts;
    size_t satisfied; /* patterns that have had the most */
    hyb_error loss;   /* of a shard that failed after its matches were counted */
} matching;

typedef struct {
    hyb_backward search;
    matching *all;
    const hyb_shard *shard;
    const hyb_task *task;
    bool has_counted;
    uint32_t ranges, rows; /* that wait to be located together */
    hyb_found waiting[MOST_LOCATED_RANGES];
    hyb_match matches[WALKERS];
} shard_matching;

static hyb_status visit_located(void *context, hyb_error *error) {
    const shard_matching *const m = context;
    matching *const all = m->all;
    const hyb_match *match = m->matches;
    (void)error;
    for (const hyb_found *f = m->waiting; f < m->waiting + m->ranges; f++)
        for (uint64_t row = f->rows.start; row < f->rows.end && !all->stopped; row++, match++)
            if (!all->visit(&(hyb_hit){f->pattern, match->document, match->offset, f->mismatches,
                                       f->reverse},
                            all->context))
                all->stopped = true;
    return HYB_OK;
}

static hyb_status visit_waiting(shard_matching *m, hyb_error *error) {
    TRY(hyb_shard_locate(m->shard, m->waiting, m->ranges, m->matches, error));
    TRY(hyb_task_call_on_owner(m->task, visit_located, m, error));
    m->ranges = m->rows = 0;
    return HYB_OK;
}

static hyb_status take_rows(hyb_backward *search, hyb_found found, hyb_error *error) {
    shard_matching *const m = (shard_matching *)search;
    matching *const all = m->all;
    uint64_t *const count = &all->counts[found.pattern];
    pthread_mutex_lock(&all->lock);
    uint64_t left = min64(found.rows.end - found.rows.start, all->most - *count);
    all->satisfied += left && (*count += left) == all->most;
    search->done = all->satisfied == search->count;
    pthread_mutex_unlock(&all->lock);
    m->has_counted |= left != 0;
    for (uint32_t some; all->visit && left && !all->stopped; left -= some) {
        some = (uint32_t)min64(left, WALKERS - m->rows);
        found.rows.end = found.rows.start + some;
        m->waiting[m->ranges++] = found;
        m->rows += some;
        found.rows.start += some;
        if (m->rows == WALKERS || m->ranges == MOST_LOCATED_RANGES) TRY(visit_waiting(m, error));
    }
    search->done |= all->stopped;
    return HYB_OK;
}

/* Any shard may supply the matches that are wanted. So if one fails after it has counted some, the
 * answer is incomplete, even if a lower shard then finds that enough have been counted. */
static hyb_status match_in(const hyb_shard *shard, void *context, hyb_task *task,
                           hyb_error *error) {
    matching *const all = context;
    shard_matching m;
    m.all = all;
    m.search = all->search;
    m.shard = shard;
    m.task = task;
    m.has_counted = false;
    m.ranges = m.rows = 0;
    hyb_status status = hyb_search_backward(bwt_of(shard), shard, &m.search, error);
    if (status == HYB_OK && m.ranges) status = visit_waiting(&m, error);
    task->done = m.search.done || all->stopped;
    if (status == HYB_OK || !m.has_counted) return status;
    pthread_mutex_lock(&all->lock);
    all->loss = *error;
    pthread_mutex_unlock(&all->lock);
    return status;
}

/* Whether UTF-8 text has a letter beyond ASCII from a script that has two cases. The ranges are of
 * each character's first two bytes: Latin to Armenian, Georgian, Cherokee, the Latin and Greek
 * extensions, Glagolitic and Coptic, more extensions, full-width letters, and Deseret. */
static bool has_other_cased_letter(hyb_pattern pattern) {
    static const uint16_t ranges[][2] = {{0xc380, 0xc396}, {0xc398, 0xc3b6}, {0xc3b8, 0xcaaf},
                                         {0xcdb0, 0xd687}, {0xe182, 0xe183}, {0xe18e, 0xe18f},
                                         {0xe1b2, 0xe1bf}, {0xe2b0, 0xe2b4}, {0xea99, 0xea9f},
                                         {0xeaac, 0xeaae}, {0xefbc, 0xefbd}, {0xf090, 0xf090}};
    const uint8_t *const bytes = pattern.bytes;
    for (size_t at = 0; at + 1 < pattern.size; at++) {
        if (bytes[at] < 0xc3 || !utf8_character_size(bytes + at, pattern.size - at)) continue;
        const uint32_t start = (uint32_t)bytes[at] << 8 | bytes[at + 1];
        if (start == 0xefbc && bytes[at + 2] < 0xa1) continue; /* full-width punctuation */
        for (size_t i = 0; i < COUNT_OF(ranges); i++)
            if (start >= ranges[i][0] && start <= ranges[i][1]) return true;
    }
    return false;
}

hyb_status hyb_search_match(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                            const hyb_matching *options, uint64_t *counts,
                            bool (*visit)(const hyb_hit *, void *), void *context,
                            hyb_error *error) {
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
    for (size_t i = 0; known.flags & HYB_MATCH_IGNORE_CASE && i < count; i++)
        if (has_other_cased_letter(patterns[i]))
            return FAIL_MISUSE(error, index->image.name,
                               "case can be ignored only in ASCII letters, and \"%.*s\" has a "
                               "non-ASCII letter; search for each spelling",
                               (int)min64(patterns[i].size, 40), (const char *)patterns[i].bytes);
    matching m = {.search = {patterns, count, known.flags, known.mismatches, .take = take_rows},
                  .most = known.most ? known.most : HYB_NONE,
                  .counts = counts,
                  .visit = visit,
                  .context = context,
                  .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!count) return require_kind(index, HYB_KIND_SEARCH, error);
    TRY(hyb_shards_together(index, match_in, &m, error));
    return m.loss.status == HYB_OK || m.stopped ? HYB_OK : pass_on(&m.loss, error);
}

hyb_status hyb_search_count(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                            uint64_t *out, hyb_error *error) {
    return hyb_search_match(index, patterns, count, NULL, out, NULL, NULL, error);
}

/* ---- A page of one exact pattern's matches: they are counted in the shards, and then found ----
 */

typedef struct {
    hyb_run rows;
    size_t place; /* in the page */
    bool is_counted;
} share;

typedef struct {
    const hyb_index *index;
    hyb_pattern pattern;
    hyb_match *matches;

    pthread_mutex_t lock; /* guards the rest while the shards are counted */
    share *shares;        /* one for each shard, and one more that is never counted */
    size_t summed;        /* the first shard that is not yet counted */
    uint64_t wanted;      /* rows that the shards before it have left to be found */
} finding;

/* The page takes its matches from the shards in order, so only a complete prefix can fill it. */
static hyb_status count_in(const hyb_shard *shard, void *context, hyb_task *task,
                           hyb_error *error) {
    finding *const f = context;
    hyb_backward search = {&f->pattern, 1, .left = f->pattern.size, .rows = {0, shard->length + 1}};
    TRY(hyb_search_backward(bwt_of(shard), shard, &search, error));
    pthread_mutex_lock(&f->lock);
    f->shares[shard->number] =
        (share){search.left ? (hyb_run){0, 0} : search.rows, .is_counted = true};
    for (const share *s; f->wanted && (s = &f->shares[f->summed])->is_counted; f->summed++)
        f->wanted -= min64(f->wanted, s->rows.end - s->rows.start);
    task->done = !f->wanted;
    pthread_mutex_unlock(&f->lock);
    return HYB_OK;
}

static hyb_status locate_in(const hyb_shard *shard, void *context, hyb_task *task,
                            hyb_error *error) {
    const finding *const f = context;
    share own = f->shares[shard->number];
    (void)task;
    for (size_t some; !is_empty(own.rows); own.rows.start += some, own.place += some) {
        some = (size_t)min64(own.rows.end - own.rows.start, WALKERS);
        TRY(hyb_shard_locate(shard, &(hyb_found){.rows = {own.rows.start, own.rows.start + some}},
                             1, f->matches + own.place, error));
    }
    return HYB_OK;
}

static hyb_status locate_share(void *context, hyb_task *task, hyb_error *error) {
    const finding *const f = context;
    return is_empty(f->shares[task->number].rows)
               ? HYB_OK
               : hyb_with_shard(f->index, locate_in, context, task, error);
}

static hyb_status find_page(finding *f, uint64_t skip, size_t capacity, size_t *count,
                            hyb_error *error) {
    TRY(hyb_shards_together(f->index, count_in, f, error));
    size_t found = 0, shards = 0;
    for (; shards < f->index->shards->count && found < capacity; shards++) {
        hyb_run *const rows = &f->shares[shards].rows;
        const uint64_t skipped = min64(skip, rows->end - rows->start);
        skip -= skipped;
        rows->start += skipped;
        rows->end = rows->start + min64(rows->end - rows->start, capacity - found);
        f->shares[shards].place = found;
        found += (size_t)(rows->end - rows->start);
    }
    TRY(hyb_pool_run(shards, locate_share, f, error));
    *count = found;
    return HYB_OK;
}

hyb_status hyb_search_find(const hyb_index *index, hyb_pattern pattern, uint64_t skip,
                           hyb_match *matches, size_t capacity, size_t *count, hyb_error *error) {
    if (!index || !count || (pattern.size && !pattern.bytes) || (capacity && !matches))
        return FAIL_NULL(error);
    *count = 0;
    TRY(require_kind(index, HYB_KIND_SEARCH, error));
    if (!capacity) return HYB_OK;
    finding f = {index,
                 pattern,
                 matches,
                 PTHREAD_MUTEX_INITIALIZER,
                 calloc(index->shards->count + 1, sizeof(share)),
                 .wanted = skip + min64(capacity, UINT64_MAX - skip)};
    const hyb_status status = f.shares ? find_page(&f, skip, capacity, count, error)
                                       : FAIL_MEMORY(error, index->image.name);
    free(f.shares);
    return status;
}
