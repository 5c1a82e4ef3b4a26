/* Writing a bitvector as a Roaring or an SDSL file. */
#include <stdlib.h>

#include "format/foreign.h"
#include "reader/sets/leaf.h"

/* A terabyte. An index can be far longer than any file of its bits could be. */
#define MOST_SDSL_BITS (UINT64_C(1) << 43)

typedef struct {
    const hyb_index *index;
    hyb_sink *sink;
    void *context;
    hyb_error failure; /* once there is one, nothing more is read or written */
    size_t used;
    uint8_t bytes[1 << 16];
    uint64_t words[CONTAINER_WORDS];
    uint64_t positions[MOST_IN_ARRAY + 1];
    roaring_container containers[MOST_CONTAINERS];
} exporter;

static bool is_well(const exporter *x) { return x->failure.status == HYB_OK; }

static void flush(exporter *x) {
    if (is_well(x) && x->used && !x->sink(x->context, x->bytes, x->used))
        hyb_report(&x->failure, HYB_ERROR_IO, x->index->image.name, "cannot write its export");
    x->used = 0;
}

static void put(exporter *x, uint64_t value, size_t size) {
    if (x->used + sizeof value > sizeof x->bytes) flush(x);
    store64(x->bytes + x->used, value);
    x->used += size;
}

/* The first one at or after a position, or HYB_NONE. */
static uint64_t next_one(exporter *x, uint64_t position) {
    uint64_t next = HYB_NONE;
    size_t found = 0;
    if (is_well(x) && position < x->index->length)
        hyb_read_positions(&(hyb_iterator){x->index, position, 1}, &next, 1, &found, &x->failure);
    return is_well(x) && found && next >= position && next < x->index->length ? next : HYB_NONE;
}

static void load_words(exporter *x, uint64_t start) {
    memset(x->words, 0, sizeof x->words);
    if (is_well(x) && hyb_unless_cancelled(x->index->image.name, &x->failure) == HYB_OK)
        hyb_read_bits(x->index, start, min64(start + CONTAINER_BITS, x->index->length), x->words,
                      &x->failure);
}

static uint64_t edges_in(const uint64_t *words, size_t i) {
    return boundaries_of(words[i], i ? words[i - 1] >> 63 : 0);
}

static uint32_t container_bytes(const roaring_container *c) {
    return c->runs ? 2 + 4 * c->runs : min32(2 * c->count, CONTAINER_BITS / 8);
}

static roaring_container describe(uint32_t key, const uint64_t *words) {
    roaring_container c = {.key = key};
    uint32_t runs = 0;
    for (size_t i = 0; i < CONTAINER_WORDS; i++) {
        if (!words[i]) continue;
        c.count += (uint32_t)__builtin_popcountll(words[i]);
        runs += (uint32_t)__builtin_popcountll(words[i] & edges_in(words, i));
    }
    if (2 + 4 * runs < container_bytes(&c)) c.runs = runs;
    return c;
}

static void put_container(exporter *x, const roaring_container *c) {
    bool in_run = false;
    uint64_t start = 0;
    for (size_t i = 0; !c->runs && i < CONTAINER_WORDS; i++) put(x, x->words[i], 8);
    if (c->runs) put(x, c->runs, 2);
    for (size_t i = 0; c->runs && i < CONTAINER_WORDS; i++) {
        for (uint64_t edges = edges_in(x->words, i); edges; edges &= edges - 1) {
            const uint64_t position = 64 * i + lowest_one(edges);
            put(x, in_run ? position - start - 1 : position, 2);
            start = position;
            in_run = !in_run;
        }
    }
    if (in_run) put(x, CONTAINER_BITS - start - 1, 2);
}

static void put_descriptions(exporter *x, uint32_t count) {
    const roaring_container *const all = x->containers;
    bool any_runs = false;
    for (uint32_t i = 0; i < count; i++) any_runs |= all[i].runs != 0;
    if (any_runs)
        put(x, ROARING_COOKIE_WITH_RUNS | (count - 1) << 16, 4);
    else
        put(x, ROARING_COOKIE | (uint64_t)count << 32, 8);
    for (uint32_t first = 0; any_runs && first < count; first += 8) {
        uint32_t flags = 0;
        for (uint32_t i = first; i < first + 8 && i < count; i++)
            flags |= (uint32_t)(all[i].runs != 0) << i % 8;
        put(x, flags, 1);
    }
    for (uint32_t i = 0; i < count; i++) put(x, all[i].key | (all[i].count - 1) << 16, 4);
    uint32_t offset = (any_runs ? 4 + (count + 7) / 8 : 8) + 8 * count;
    for (uint32_t i = 0; has_offsets(any_runs, count) && i < count; i++) {
        put(x, offset, 4);
        offset += container_bytes(&all[i]);
    }
}

/* Reads a container's positions, or one more than an array can have. */
static uint32_t load_array(exporter *x, uint64_t start) {
    const uint64_t end = min64(start + CONTAINER_BITS, x->index->length);
    size_t found = 0;
    hyb_leaf leaf;
    leaf_start(&leaf, x->index, false);
    if (is_well(x) && hyb_unless_cancelled(x->index->image.name, &x->failure) == HYB_OK)
        x->index->sets->read_positions(&leaf.cursor, &start, end, x->positions,
                                       COUNT_OF(x->positions), &found, &x->failure);
    return (uint32_t)found;
}

static roaring_container describe_at(exporter *x, uint32_t key, uint64_t start, bool seems_dense) {
    const uint32_t count = seems_dense ? 0 : load_array(x, start);
    if (!count || count > MOST_IN_ARRAY) {
        load_words(x, start);
        return describe(key, x->words);
    }
    uint32_t runs = 1;
    for (uint32_t i = 1; i < count; i++) runs += x->positions[i] != x->positions[i - 1] + 1;
    return (roaring_container){
        .key = key, .count = count, .runs = 2 + 4 * runs < 2 * count ? runs : 0};
}

static void put_array(exporter *x, uint64_t start, uint32_t count) {
    if (x->used + 2 * (size_t)count > sizeof x->bytes) flush(x);
    uint8_t *const out = x->bytes + x->used;
    count = min32(count, load_array(x, start));
    for (size_t i = 0; i < count; i++) store16(out + 2 * i, (uint16_t)x->positions[i]);
    x->used += 2 * (size_t)count;
}

/* The header describes every container, so they are read twice. */
static void put_roaring32(exporter *x, uint64_t base) {
    uint32_t count = 0;
    for (uint64_t at = base; (at = next_one(x, at)) != HYB_NONE && at - base <= UINT32_MAX;
         at += CONTAINER_BITS) {
        at -= at % CONTAINER_BITS;
        const bool follows_dense = count && x->containers[count - 1].count > MOST_IN_ARRAY;
        x->containers[count++] =
            describe_at(x, (uint32_t)((at - base) / CONTAINER_BITS), at, follows_dense);
    }
    put_descriptions(x, count);
    for (uint32_t i = 0; i < count && is_well(x); i++) {
        const roaring_container *const c = &x->containers[i];
        const uint64_t start = base + (uint64_t)c->key * CONTAINER_BITS;
        if (!c->runs && c->count <= MOST_IN_ARRAY) {
            put_array(x, start, c->count);
            continue;
        }
        load_words(x, start);
        put_container(x, c);
    }
}

static void put_roaring(exporter *x, hyb_format format) {
    const uint64_t beyond = next_one(x, UINT64_C(1) << 32);
    if (format == HYB_FORMAT_ROARING32 && beyond != HYB_NONE)
        hyb_report(&x->failure, HYB_ERROR_LIMIT, x->index->image.name,
                   "position %" PRIu64 " does not fit in 32 bits", beyond);
    if (format != HYB_FORMAT_ROARING64 && beyond == HYB_NONE) {
        put_roaring32(x, 0);
        return;
    }
    uint64_t buckets = 0;
    for (uint64_t at = 0; (at = next_one(x, at)) != HYB_NONE; at = (at | UINT32_MAX) + 1) buckets++;
    put(x, buckets, 8);
    for (uint64_t at = 0; (at = next_one(x, at)) != HYB_NONE; at = (at | UINT32_MAX) + 1) {
        put(x, at >> 32, 4);
        put_roaring32(x, at >> 32 << 32);
    }
}

static void put_sdsl(exporter *x, hyb_format format) {
    const uint64_t length = x->index->length;
    if (length > MOST_SDSL_BITS)
        hyb_report(&x->failure, HYB_ERROR_LIMIT, x->index->image.name,
                   "has %" PRIu64 " bits, but this format is limited to 2^43", length);
    put(x, length | (uint64_t)(format == HYB_FORMAT_SDSL3) << SDSL_WIDTH_AT, 8);
    for (uint64_t start = 0; start < length && is_well(x); start += CONTAINER_BITS) {
        load_words(x, start);
        for (uint64_t i = 0; i < shift_up(min64(length - start, CONTAINER_BITS), 6); i++)
            put(x, x->words[i], 8);
    }
}

hyb_status hyb_export(const hyb_index *index, hyb_format format, hyb_sink *sink, void *context,
                      hyb_error *error) {
    if (!index || !sink) return FAIL_NULL(error);
    TRY(require_bitvector(index, error));
    if ((uint32_t)format > HYB_FORMAT_SDSL3)
        return FAIL_MISUSE(error, index->image.name, "unknown format");
    exporter *const x = malloc(sizeof *x);
    if (!x) return FAIL_MEMORY(error, index->image.name);
    x->index = index;
    x->sink = sink;
    x->context = context;
    x->failure.status = HYB_OK;
    x->used = 0;
    (format >= HYB_FORMAT_SDSL2 ? put_sdsl : put_roaring)(x, format);
    flush(x);
    const hyb_status status = is_well(x) ? HYB_OK : pass_on(&x->failure, error);
    free(x);
    return status;
}
