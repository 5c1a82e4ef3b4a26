/* A caller's reader as a source. Advice is only noted, and goes along with the next fetch that has
 * to call the reader; so each round of a batch, or of a pool's tasks, is one call. */
#include <stdlib.h>

#include "format/options.h"
#include "reader/pool.h"
#include "reader/sources/cache.h"

enum {
    FIRST_READER_SIZE = offsetof(hyb_reader, close) + sizeof(void (*)(void)),
    MOST_PAGES_AHEAD = 1024, /* of a pass in order */
    MOST_PAGES_IN_CALL = 1 << 13,
    MOST_WANTED = 1 << 13
};

typedef struct {
    hyb_source source;
    hyb_reader reader;
    hyb_cache cache;
    atomic_size_t wanted_count;
    hyb_run wanted[MOST_WANTED]; /* of pages, under the cache's lock */
} remote;

static int by_start(const void *a, const void *b) {
    const uint64_t x = ((const hyb_run *)a)->start, y = ((const hyb_run *)b)->start;
    return (x > y) - (x < y);
}

/* For sorted runs. */
static void join_wanted(remote *r, uint64_t widest_gap) {
    size_t count = 0;
    for (size_t i = 0; i < r->wanted_count; i++) {
        if (count && r->wanted[i].start <= r->wanted[count - 1].end + widest_gap)
            r->wanted[count - 1].end = max64(r->wanted[count - 1].end, r->wanted[i].end);
        else
            r->wanted[count++] = r->wanted[i];
    }
    r->wanted_count = count;
}

static void sort_wanted(remote *r) {
    qsort(r->wanted, r->wanted_count, sizeof *r->wanted, by_start);
    join_wanted(r, 0);
}

/* A gap is read rather than asked around if it is narrow. Many ranges make a request each, so among
 * those a wider one is worth its bytes. The narrowest go first, until they would double the pages.
 */
static void bridge_gaps(remote *r) {
    enum { MANY = 64, NEAR_AMONG_FEW = 2, NEAR_AMONG_MANY = 16 };
    const uint64_t near = r->wanted_count < MANY ? NEAR_AMONG_FEW : NEAR_AMONG_MANY;
    uint64_t in_gaps_of[NEAR_AMONG_MANY + 1] = {0}, spare = 0, widest = 0;
    for (size_t i = 0; i < r->wanted_count; i++) {
        const uint64_t gap = i ? r->wanted[i].start - r->wanted[i - 1].end : 0;
        spare += r->wanted[i].end - r->wanted[i].start;
        if (gap <= near) in_gaps_of[gap] += gap;
    }
    while (widest < near && in_gaps_of[widest + 1] <= spare) spare -= in_gaps_of[++widest];
    join_wanted(r, widest);
}

/* If there is no room, the last advice gives way. */
static void want(remote *r, hyb_run pages) {
    if (r->wanted_count == MOST_WANTED) sort_wanted(r);
    if (r->wanted_count == MOST_WANTED) r->wanted_count--;
    r->wanted[r->wanted_count++] = pages;
}

static hyb_run missing_pages(const remote *r, uint64_t offset, uint64_t size) {
    const uint64_t end = size ? shift_up(offset + size, PAGE_SHIFT) : offset >> PAGE_SHIFT;
    return (hyb_run){skip_present(&r->cache, offset >> PAGE_SHIFT, end), end};
}

/* Whether this thread has advised a missing page since it last waited. */
static _Thread_local bool has_advised;

static void advise(hyb_source *source, uint64_t offset, uint64_t size) {
    remote *const r = (remote *)source;
    const hyb_run pages = missing_pages(r, offset, size);
    if (pages.start == pages.end) return;
    hyb_cache_lock(&r->cache);
    want(r, pages);
    cache_unlock(&r->cache);
    has_advised = true;
}

/* What one call asks for. The reader may scribble on its ranges, so the pages are kept apart. */
typedef struct {
    size_t count, pages;
    hyb_run claimed[MOST_PAGES_IN_CALL];
    hyb_range ranges[MOST_PAGES_IN_CALL];
} request;

/* Claims the missing pages that are wanted, as far as one call goes. The rest stay wanted. */
static void claim_wanted(remote *r, request *q) {
    size_t kept = 0;
    q->count = q->pages = 0;
    sort_wanted(r);
    bridge_gaps(r);
    for (size_t i = 0; i < r->wanted_count; i++) {
        hyb_run rest = r->wanted[i];
        for (; rest.start < rest.end && q->pages < MOST_PAGES_IN_CALL; rest.start++) {
            if (state_of(&r->cache, rest.start) != SLOT_MISSING) continue;
            cache_claim(&r->cache, rest.start);
            if (!q->count || q->claimed[q->count - 1].end != rest.start)
                q->claimed[q->count++].start = rest.start;
            q->claimed[q->count - 1].end = rest.start + 1;
            q->pages++;
        }
        if (rest.start < rest.end) r->wanted[kept++] = rest;
    }
    r->wanted_count = kept;
}

static hyb_range range_of(const remote *r, hyb_run pages, uint8_t *bytes) {
    const uint64_t offset = slot_start(&r->cache, pages.start);
    return (hyb_range){offset, (size_t)(slot_start(&r->cache, pages.end) - offset), bytes, 0};
}

static hyb_status call_reader(const remote *r, request *q, uint8_t *buffer, const char *name,
                              hyb_error *error) {
    hyb_error cause = {HYB_OK, "the reader failed"};
    for (size_t i = 0; i < q->count; buffer += q->ranges[i++].size)
        q->ranges[i] = range_of(r, q->claimed[i], buffer);
    if (r->reader.read(r->reader.context, q->ranges, q->count, &cause) != HYB_OK)
        return FAIL(error, HYB_ERROR_IO, name, "cannot read from offset %" PRIu64 ": %.*s",
                    slot_start(&r->cache, q->claimed[0].start), (int)sizeof cause.message,
                    cause.message);
    for (size_t i = 0; i < q->count; i++) {
        const hyb_range asked = range_of(r, q->claimed[i], NULL);
        if (q->ranges[i].received != asked.size)
            return FAIL(error, HYB_ERROR_IO, name,
                        "cannot read from offset %" PRIu64 ": the reader returned %zu of %zu bytes",
                        asked.offset, q->ranges[i].received, asked.size);
    }
    return HYB_OK;
}

/* Lets go of the lock for the call. */
static hyb_status fetch_wanted(remote *r, const char *name, hyb_error *error) {
    request *const q = malloc(sizeof *q);
    if (!q) return FAIL_MEMORY(error, name);
    claim_wanted(r, q);
    uint8_t *const buffer = q->count ? malloc(q->pages << PAGE_SHIFT) : NULL, *bytes = buffer;
    hyb_status status = q->count && !buffer ? FAIL_MEMORY(error, name) : HYB_OK;
    if (buffer) {
        cache_unlock(&r->cache);
        status = call_reader(r, q, buffer, name, error);
        hyb_cache_lock(&r->cache);
    }
    for (size_t i = 0; i < q->count; i++) {
        const hyb_run pages = q->claimed[i];
        if (status != HYB_OK) {
            hyb_cache_settle(&r->cache, pages.start, pages.end, NULL, name, NULL);
            continue;
        }
        status = hyb_cache_settle(&r->cache, pages.start, pages.end, bytes, name, error);
        bytes += range_of(r, pages, NULL).size;
    }
    free(buffer);
    free(q);
    return status;
}

/* Pages that are present right before a missing one show a pass in order, which gets as many more.
 */
static hyb_run with_pages_ahead(const remote *r, hyb_run pages) {
    uint64_t behind = 0;
    while (behind < min64(pages.start, MOST_PAGES_AHEAD) &&
           state_of(&r->cache, pages.start - behind - 1) == SLOT_PRESENT)
        behind++;
    return (hyb_run){pages.start, min64(max64(pages.end, pages.start + behind), r->cache.slots)};
}

typedef struct {
    remote *from;
    hyb_run pages; /* or none, for all that are wanted */
    const char *name;
} miss;

static hyb_status fetch_missed(void *context, hyb_error *error) {
    const miss *const m = context;
    remote *const r = m->from;
    hyb_run pages = m->pages;
    hyb_status status = HYB_OK;
    hyb_cache_lock(&r->cache);
    while (!pages.end && r->wanted_count && status == HYB_OK)
        status = fetch_wanted(r, m->name, error);
    while (status == HYB_OK &&
           (pages.start = skip_present(&r->cache, pages.start, pages.end)) < pages.end) {
        if (state_of(&r->cache, pages.start) == SLOT_CLAIMED) {
            cache_wait(&r->cache);
            continue;
        }
        want(r, pages);
        status = fetch_wanted(r, m->name, error);
    }
    if (status != HYB_OK) r->wanted_count = 0;
    cache_unlock(&r->cache);
    return status;
}

static hyb_status fetch(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                        hyb_error *error) {
    remote *const r = (remote *)source;
    miss m = {r, size ? missing_pages(r, offset, size) : (hyb_run){0, 0}, name};
    if (size ? m.pages.start == m.pages.end : !has_advised) return HYB_OK;
    hyb_cache_lock(&r->cache);
    if (size) want(r, with_pages_ahead(r, m.pages));
    cache_unlock(&r->cache);
    has_advised = false;
    return hyb_pool_batch_fetch(fetch_missed, &m, error);
}

static void close_reader(const hyb_reader *reader) {
    if (reader->close) reader->close(reader->context);
}

static void close_remote(hyb_source *source) {
    remote *const r = (remote *)source;
    hyb_cache_close(&r->cache);
    close_reader(&r->reader);
}

hyb_status hyb_source_of_reader(const hyb_reader *reader, const char **name, hyb_source **out,
                                hyb_error *error) {
    static const hyb_layer layer = {.fetch = fetch, .advise = advise, .close = close_remote};
    hyb_reader known;
    *name = reader->name ? reader->name : "reader";
    hyb_status status = copy_options(&known, sizeof known, FIRST_READER_SIZE, reader, *name, error);
    if (status == HYB_OK && !known.read)
        status = FAIL_MISUSE(error, *name, "the reader has no read function");
    remote *const r = status == HYB_OK ? calloc(1, sizeof *r) : NULL;
    if (!r) {
        close_reader(reader);
        return status == HYB_OK ? FAIL_MEMORY(error, *name) : status;
    }
    r->reader = known;
    r->cache.size = known.size;
    r->cache.slots = shift_up(known.size, PAGE_SHIFT);
    status = hyb_cache_open(&r->cache, *name, error);
    r->source = (hyb_source){.layer = &layer,
                             .bytes = r->cache.bytes,
                             .size = known.size,
                             .remote = true,
                             .references = 1};
    if (status != HYB_OK) {
        hyb_source_release(&r->source);
        return status;
    }
    /* A pack ends in its seek table, and an image in the checksums of its tables. */
    hyb_source_advise(&r->source, known.size - min64(known.size, PAGE_BYTES), PAGE_BYTES);
    *out = &r->source;
    return HYB_OK;
}
