/* The steps are the queries' own, compiled here with the portable primitives. */
#include "reader/scout.h"

#include "reader/kernels/scalar.h"
#include "reader/logic/hybrid.h"
#include "reader/logic/sparse.h"

enum {
    PAGES_PER_SEEK = 5,  /* about how many can be read in order for the price of one alone */
    FEWEST_GAPS = 64,    /* from which to tell how dense a batch is */
    MEAN_GAPS_READ = 16, /* among random places, hardly a gap is this many times the mean */
    SURELY_FITS = 1 << 24,
    SHORT_DIRECTORY_BYTES = 1 << 15,
    FEWEST_PROBES = 16 /* that a round of a search may make, however few the queries */
};

/* Both forms have a table, of superblock headers or of chunks, which says where the data are. */
typedef struct hyb_scouting {
    probe p;
    bool (*is_reached)(probe *p, uint64_t entry, uint64_t argument);
    const uint8_t *table;
    uint32_t stride;
    size_t count;
    uint64_t weight;                                  /* how many queries each stands for */
    uint64_t arguments[MOST_SCOUTED];                 /* sorted, so their places are too */
    uint64_t first[MOST_SCOUTED], span[MOST_SCOUTED]; /* the entries among which each one's is */
} scout;

/* A range of the image's bytes that one query will read; empty if there is none. */
typedef hyb_run place_of(scout *s, size_t query);

static hyb_run place_at(const scout *s, const uint8_t *at, uint64_t size) {
    const uint64_t offset = (uint64_t)(at - s->p.index->image.bytes);
    return s->p.failed ? (hyb_run){0, 0} : (hyb_run){offset, offset + size};
}

static hyb_run place_for(scout *s, place_of *place, size_t query) {
    s->p.failed = false;
    return place(s, query);
}

static atomic_uint_least64_t most_in_order = SURELY_FITS; /* bytes */

static void learn_memory(void) {
    atomic_store(&most_in_order, max64(hyb_memory_limit("") / 8, SURELY_FITS));
}

void hyb_scout_prepare(const hyb_index *index) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (index->image.size > SURELY_FITS) pthread_once(&once, learn_memory);
}

/* The widest gap between places to read through. If most are so narrow that the whole batch will
 * touch much of what lies in them, that is best read in order, provided that it fits in memory. */
static uint64_t widest_gap(scout *s, place_of *place) {
    uint64_t gaps = 0, narrow = 0, pages = 0, last = 0;
    for (size_t i = 0; s->count > FEWEST_GAPS && i < s->count; i++) {
        const uint64_t page = place_for(s, place, i).start >> PAGE_SHIFT, gap = page - last;
        if (page <= last) continue;
        gaps++;
        narrow += gap <= PAGES_PER_SEEK * s->weight;
        pages += gap <= PAGES_PER_SEEK * s->weight ? gap : 0;
        last = page;
    }
    const uint64_t bytes = pages << PAGE_SHIFT;
    if (narrow < FEWEST_GAPS || narrow <= gaps / 2 || bytes > atomic_load(&most_in_order))
        return PAGE_BYTES;
    return MEAN_GAPS_READ * (bytes / narrow);
}

static void advise(const scout *s, hyb_run bytes) {
    hyb_image_advise(&s->p.index->image, bytes.start, bytes.end - bytes.start);
}

static void advise_places(scout *s, place_of *place) {
    const uint64_t gap = widest_gap(s, place);
    hyb_run open = {0, 0};
    for (size_t i = 0; i < s->count; i++) {
        const hyb_run next = place_for(s, place, i);
        if (!next.end) continue;
        if (open.end && next.start - open.start <= open.end - open.start + gap) {
            open.end = max64(open.end, next.end);
        } else {
            advise(s, open);
            open = next;
        }
    }
    advise(s, open);
}

static bool end_round(const scout *s) {
    return hyb_image_fetch_advised(&s->p.index->image, NULL) == HYB_OK;
}

/* ---- Searching the table ---- */

static bool is_wide(const scout *s, uint64_t span) { return span > PAGE_BYTES / s->stride; }

static hyb_run entries_at(const scout *s, uint64_t first, uint64_t count) {
    return place_at(s, s->table + first * s->stride, count * s->stride);
}

/* All that the next `depth` steps of a bisection may look at. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as `depth`
static void advise_probes(const scout *s, uint64_t first, uint64_t span, uint32_t depth) {
    if (!depth || !is_wide(s, span)) return;
    advise_probes(s, first, span - span / 2, depth - 1);
    advise(s, entries_at(s, first + span / 2, 1));
    advise_probes(s, first + span / 2, span - span / 2, depth - 1);
}

static bool starts_search(const scout *s, size_t i) {
    return is_wide(s, s->span[i]) && (!i || s->first[i] != s->first[i - 1]);
}

/* Bisects just as the queries will, several steps a round, until little enough is left to read
 * whole. Queries that have not yet parted share their probes. */
static bool narrow_searches(scout *s) {
    const uint64_t budget = max64(2 * (uint64_t)s->count, FEWEST_PROBES);
    for (;;) {
        uint64_t searches = 0, bytes = 0;
        for (size_t i = 0; i < s->count; i++) {
            searches += starts_search(s, i);
            bytes += starts_search(s, i) ? s->span[i] * s->stride : 0;
        }
        if (!searches || bytes >> PAGE_SHIFT <= budget) return true;
        const uint32_t depth =
            min32(bit_width(budget / searches) - 1, bit_width((bytes >> PAGE_SHIFT) / budget));
        s->p.failed = false;
        for (size_t i = 0; i < s->count; i++)
            if (starts_search(s, i)) advise_probes(s, s->first[i], s->span[i], depth);
        if (!end_round(s)) return false;
        for (size_t i = 0; i < s->count; i++) {
            s->p.failed = false;
            for (uint32_t step = 0; step < depth && is_wide(s, s->span[i]); step++) {
                if (s->is_reached(&s->p, s->first[i] + s->span[i] / 2, s->arguments[i]))
                    s->first[i] += s->span[i] / 2;
                s->span[i] -= s->span[i] / 2;
            }
        }
    }
}

/* ---- The hybrid form ---- */

static hyb_run sample_place(scout *s, size_t i) {
    return place_at(s, sample_at(&s->p, s->arguments[i]), 2 * SAMPLE_BYTES);
}

/* A select first tries the window after its sample. */
static hyb_run window_place(scout *s, size_t i) {
    return is_wide(s, s->span[i]) ? entries_at(s, s->first[i], 1 + SEARCH_WINDOW) : (hyb_run){0, 0};
}

static hyb_run headers_place(scout *s, size_t i) {
    return entries_at(s, s->first[i], s->span[i] + 1 + (is_select(s->p.asked) ? SEARCH_WINDOW : 0));
}

static hyb_run payload_place(scout *s, size_t i) {
    probe *const p = &s->p;
    const uint64_t superblock = superblock_for(p, s->arguments[i]),
                   header = read_header(p, superblock);
    if (mode_is_uniform(superblock_mode_of(header))) return (hyb_run){0, 0};
    const descent d = enter_superblock(p, s->arguments[i], superblock, header);
    return place_at(s, d.bytes - 2, 2 + min32(size_of(p, &d), MAX_PAYLOAD_BYTES) + PAYLOAD_SLACK);
}

bool hyb_scout_hybrid(scout *s) {
    probe *const p = &s->p;
    const hyb_index *const index = p->index;
    const bool select = is_select(p->asked);
    s->table = index->hybrid.superblocks;
    s->stride = SUPERBLOCK_BYTES;
    s->is_reached = superblock_is_reached;
    advise(s, place_at(s, index->hybrid.hyperblocks,
                       hyperblock_count(index->length) * HYPERBLOCK_BYTES));
    if (select) advise_places(s, sample_place);
    if (select && !end_round(s)) return false;
    for (size_t i = 0; i < s->count; i++) {
        const uint8_t *const sample = select ? sample_at(p, s->arguments[i]) : NULL;
        p->failed = false;
        s->first[i] = select ? sampled_superblock(p, sample) : s->arguments[i] >> shift_of(p);
        s->span[i] =
            1 +
            (select ? max64(sampled_superblock(p, sample + SAMPLE_BYTES), s->first[i]) - s->first[i]
                    : 0);
    }
    advise_places(s, window_place);
    if (!narrow_searches(s)) return false;
    advise_places(s, headers_place);
    if (!end_round(s)) return false;
    advise_places(s, payload_place);
    return end_round(s);
}

/* ---- The sparse form ---- */

static hyb_run chunk_sample_place(scout *s, size_t i) {
    const hyb_sparse *const sparse = &s->p.index->sparse;
    return place_at(s, chunk_sample_at(sparse, order_of(&s->p, sparse->runs), s->arguments[i]),
                    2 * CHUNK_SAMPLE_BYTES);
}

static hyb_run directory_place(scout *s, size_t i) {
    return entries_at(s, s->first[i], s->span[i]);
}

/* A chunk of runs has its totals right after its starts. */
static hyb_run lists_place(scout *s, size_t i) {
    probe *const p = &s->p;
    const hyb_sparse *const sparse = &p->index->sparse;
    const uint64_t chunk = find_chunk(p, sparse->runs, order_of(p, sparse->runs), s->arguments[i],
                                      (chunk_span){s->first[i], s->span[i]});
    uint64_t size = LISTS_SLACK, offset = 0;
    for (uint32_t list = 0; list <= sparse->runs; list++) {
        const list_entry entry = load_list_entry(peek_entry(p, chunk, sparse->runs, list));
        if (list == LIST_STARTS) offset = min64(entry.offset, sparse->lists_size);
        size += list_bytes(CHUNK_VALUES, entry.width);
    }
    return place_at(s, sparse->lists + offset, size);
}

static bool chunk_is_reached(probe *p, uint64_t chunk, uint64_t argument) {
    const bool runs = p->index->sparse.runs;
    return chunk_key(p, chunk, runs, order_of(p, runs)) <= argument;
}

bool hyb_scout_sparse(scout *s) {
    const hyb_sparse *const sparse = &s->p.index->sparse;
    const chunk_order order = order_of(&s->p, sparse->runs);
    if (!sparse->chunks) return true;
    s->table = sparse->directory;
    s->is_reached = chunk_is_reached;
    s->stride = (uint32_t)list_entry_offset(1, sparse->runs, LIST_STARTS);
    if (sparse->samples[order]) {
        /* A short directory comes along, which saves its round. */
        if (sparse->chunks * s->stride <= SHORT_DIRECTORY_BYTES)
            advise(s, entries_at(s, 0, sparse->chunks));
        advise_places(s, chunk_sample_place);
        if (!end_round(s)) return false;
    }
    for (size_t i = 0; i < s->count; i++) {
        s->p.failed = false;
        const chunk_span span = span_of_key(&s->p, sparse->runs, order, s->arguments[i], false);
        s->first[i] = span.first;
        s->span[i] = span.count;
    }
    if (!narrow_searches(s)) return false;
    advise_places(s, directory_place);
    if (!end_round(s)) return false;
    advise_places(s, lists_place);
    return end_round(s);
}

/* Shell's sort, since qsort may allocate. Returns whether anything moved. */
static bool sort_arguments(scout *s) {
    uint64_t *const values = s->arguments;
    bool moved = false;
    for (size_t step = s->count; step > 1;) {
        step = (step + 1) / 3;
        for (size_t i = step; i < s->count; i++) {
            const uint64_t value = values[i];
            size_t at = i;
            for (; at >= step && values[at - step] > value; at -= step)
                values[at] = values[at - step];
            values[at] = value;
            moved |= at != i;
        }
    }
    return moved;
}

bool hyb_scout(const hyb_index *index, question asked, const uint64_t *in, size_t count,
               uint64_t expected) {
    scout s;
    s.p = (probe){.index = index, .asked = asked, .gated = index->image.gate != NULL};
    s.count = 0;
    for (size_t i = 0; i < count; i++)
        if (in[i] < argument_limit(&s.p)) s.arguments[s.count++] = in[i];
    if (!s.count) return true;
    /* Arguments in no order are a sample of the batch. Sorted ones are all that it has here. */
    s.weight = sort_arguments(&s) ? expected / count : 1;
    return hyb_form_of(index)->scout(&s);
}
