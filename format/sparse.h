/* The layouts of the sparse form: Elias-Fano, in chunks of 128 values. See spec/sparse.md.
 *
 * Each chunk picks its own split into upper and lower bits. That follows clusters, lets the writer
 * stream, and keeps the upper bits to one 256-bit block, so a look-up never scans. */
#ifndef HYB_FORMAT_SPARSE_H
#define HYB_FORMAT_SPARSE_H

#include "format/bits.h"

enum {
    CHUNK_SHIFT = 7,
    CHUNK_VALUES = 1 << CHUNK_SHIFT,
    UPPER_BITS = 256,
    UPPER_BYTES = UPPER_BITS / 8,
    MAX_LOWER_WIDTH = 56,
    MAX_LIST_BYTES = UPPER_BYTES + CHUNK_VALUES * MAX_LOWER_WIDTH / 8,
    LIST_ENTRY_BYTES = 16,
    LISTS_SLACK = 8, /* so that any value's lower bits can be loaded as one word */

    /* A chunk's lists: positions or run starts, then for runs the ones up to each run's end. */
    LIST_STARTS = 0,
    LIST_TOTALS = 1
};

/* A value's lower bits start anywhere in a byte of the list, and are loaded as one word. */
_Static_assert(MAX_LOWER_WIDTH + 7 <= 64, "they fit it");
_Static_assert(LISTS_SLACK >= sizeof(uint64_t), "it lies in the section, even if they are none");
_Static_assert(CHUNK_VALUES < UPPER_BITS, "the upper bits have a one for each value, and a zero");

/* A list's entry in the directory. */
typedef struct {
    uint64_t base, offset;
    uint32_t width; /* of each value's lower bits */
} list_entry;

ALWAYS_INLINE uint64_t chunk_count(uint64_t values) { return shift_up(values, CHUNK_SHIFT); }
ALWAYS_INLINE uint32_t lists_per_chunk(bool runs) { return runs ? 2 : 1; }

ALWAYS_INLINE uint32_t values_in_chunk(uint64_t values, uint64_t chunk) {
    return (uint32_t)min64(values - (chunk << CHUNK_SHIFT), CHUNK_VALUES);
}

ALWAYS_INLINE uint64_t list_entry_offset(uint64_t chunk, bool runs, uint32_t list) {
    return (chunk * lists_per_chunk(runs) + list) * LIST_ENTRY_BYTES;
}

ALWAYS_INLINE uint64_t load_list_base(const uint8_t *at) { return load64(at); }

ALWAYS_INLINE list_entry load_list_entry(const uint8_t *at) {
    const uint64_t place = load64(at + 8);
    return (list_entry){load_list_base(at), place >> 6, place & 63};
}

static inline void store_list_entry(uint8_t *at, list_entry entry) {
    store64(at, entry.base);
    store64(at + 8, entry.offset << 6 | entry.width);
}

static inline uint32_t list_bytes(uint32_t count, uint32_t width) {
    return UPPER_BYTES + (count * width + 7) / 8;
}

/* Value i's lower bits are in the word at lower_offset, and lower_bits takes them out of it. */
ALWAYS_INLINE uint32_t lower_offset(uint32_t i, uint32_t width) {
    return UPPER_BYTES + i * width / 8;
}

ALWAYS_INLINE uint64_t lower_bits(uint64_t word, uint32_t i, uint32_t width) {
    return (word >> (i * width % 8)) & low_mask(width);
}

/* The narrowest width that fits `count` values, the last `span` above the base, and leaves the
 * last upper bit zero. */
ALWAYS_INLINE uint32_t list_width(uint64_t span, uint32_t count) {
    /* bit_width(span / buckets), without a division */
    const uint64_t buckets = UPPER_BITS - count;
    const uint32_t near = bit_width(span | buckets) - bit_width(buckets);
    return near + (span >> near >= buckets);
}

/* ---- Finding a chunk ---- */

/* What grows from chunk to chunk: the position where one starts, and the bits before that which
 * are not stored, or are. Only runs need a search by the last. */
typedef enum { BY_POSITION, BY_UNSTORED, BY_STORED, CHUNK_ORDERS } chunk_order;

ALWAYS_INLINE uint32_t searched_orders(bool runs) { return runs ? CHUNK_ORDERS : BY_STORED; }

/* `entries` are the chunk's own in the directory. */
ALWAYS_INLINE uint64_t key_of_chunk(const uint8_t *entries, uint64_t chunk, bool runs,
                                    chunk_order order) {
    const uint64_t stored =
        runs ? load_list_base(entries + LIST_ENTRY_BYTES) : chunk << CHUNK_SHIFT;
    if (order == BY_STORED) return stored;
    return load_list_base(entries) - (order == BY_POSITION ? 0 : stored);
}

/* Each order has a table of samples. Sample j names the last chunk whose key is at most j << shift,
 * and the cache line of its list, so that the list can be fetched while the directory is. */
enum { CHUNK_SAMPLE_BYTES = 8, LINE_SHIFT = 6, FEWEST_SAMPLED_CHUNKS = 32, LEAST_KEY_SHIFT = 8 };

static inline bool can_sample(uint64_t chunks) {
    return chunks >= FEWEST_SAMPLED_CHUNKS && chunks <= UINT32_MAX;
}

typedef struct {
    uint64_t count;
    uint32_t shift;
} sample_table;

/* `stored` counts the bits that the lists stand for. Rank is what is asked most, so the table by
 * position is the densest. */
static inline sample_table sample_table_for(chunk_order order, uint64_t chunks, uint64_t length,
                                            uint64_t stored) {
    const uint64_t limit = order == BY_POSITION ? length
                           : order == BY_STORED ? stored
                                                : length - stored,
                   most = chunks / (order == BY_POSITION ? 2 : 8);
    const uint32_t width = bit_width(limit / (most + 1)),
                   shift = width < LEAST_KEY_SHIFT ? LEAST_KEY_SHIFT : width;
    return (sample_table){(limit >> shift) + 2, shift};
}

static inline uint64_t chunk_sample(uint64_t chunk, list_entry starts) {
    return chunk | starts.offset >> LINE_SHIFT << 32;
}

ALWAYS_INLINE uint32_t sampled_line(const uint8_t *sample) { return load32(sample + 4); }

/* Some chunks in a row, among which one is sought. */
typedef struct {
    uint64_t first, count;
} chunk_span;

/* Evenly spread values leave at most this many chunks between two samples by position. */
enum { USUAL_SPAN = 6 };

/* Between a sample and the next, and at least USUAL_SPAN. It lies within the chunks, whatever the
 * samples say. */
ALWAYS_INLINE chunk_span sampled_span(const uint8_t *sample, uint64_t chunks) {
    const uint32_t first = load32(sample), more = load32(sample + CHUNK_SAMPLE_BYTES) - first;
    const uint64_t count =
        LIKELY(more < USUAL_SPAN) ? USUAL_SPAN : min64(more + UINT64_C(1), chunks);
    return (chunk_span){min64(first, chunks - count), count};
}

#endif
