/* Queries on the sparse form: find the chunk in the directory, then search its lists. */
#ifndef HYB_READER_LOGIC_SPARSE_H
#define HYB_READER_LOGIC_SPARSE_H

#include "format/sparse.h"
#include "reader/kernels/primitives.h"
#include "reader/logic/probe.h"

typedef struct {
    list_entry entry;
    const uint8_t *upper;
    uint32_t count;
} sparse_list;

ALWAYS_INLINE const uint8_t *peek_lists(probe *p, uint64_t offset, uint32_t size) {
    const hyb_sparse *const sparse = &p->index->sparse;
    return peek(p, sparse->lists + min64(offset, sparse->lists_size - size), size);
}

ALWAYS_INLINE const uint8_t *peek_entry(probe *p, uint64_t chunk, bool runs, uint32_t list) {
    return peek(p, p->index->sparse.directory + list_entry_offset(chunk, runs, list),
                LIST_ENTRY_BYTES);
}

ALWAYS_INLINE sparse_list open_list(probe *p, uint64_t chunk, bool runs, uint32_t list) {
    const list_entry entry = load_list_entry(peek_entry(p, chunk, runs, list));
    return (sparse_list){entry, peek_lists(p, entry.offset, UPPER_BYTES),
                         values_in_chunk(p->index->sparse.values, chunk)};
}

ALWAYS_INLINE uint64_t list_lower(probe *p, const sparse_list *list, uint32_t i) {
    const uint32_t width = list->entry.width;
    return lower_bits(load64(peek_lists(p, list->entry.offset + lower_offset(i, width), 8)), i,
                      width);
}

ALWAYS_INLINE uint64_t list_value(probe *p, const sparse_list *list, uint32_t i) {
    const uint64_t upper = select_in_words(list->upper, UPPER_BITS / 64, i, 1) - i;
    return list->entry.base + (upper << list->entry.width | list_lower(p, list, i));
}

/* Value i - 1, or the base for i = 0. */
ALWAYS_INLINE uint64_t list_value_before(probe *p, const sparse_list *list, uint32_t i) {
    return pick64(i != 0, list_value(p, list, i - (i != 0)), list->entry.base);
}

/* How many values have upper bits of at most `upper`: the ones before that zero. */
ALWAYS_INLINE uint32_t bucket_end(const sparse_list *list, uint32_t upper) {
    return min32(select_in_words(list->upper, UPPER_BITS / 64, upper, 0) - upper, list->count);
}

/* How many values are at most `value`, which is at least the base, and whether one equals it. */
ALWAYS_INLINE ranked_bit list_search(probe *p, const sparse_list *list, uint64_t value) {
    const uint64_t above = value - list->entry.base, upper = above >> list->entry.width;
    if (upper >= UPPER_BITS - list->count) return (ranked_bit){list->count, false};
    const uint64_t lower = above & low_mask(list->entry.width);
    const uint32_t end = bucket_end(list, (uint32_t)upper);
    const uint32_t start =
        min32(pick32(upper != 0, bucket_end(list, (uint32_t)upper - (upper != 0)), 0), end);
    uint32_t first = start;
    for (uint32_t span = end - start; span > 1; span -= span / 2)
        first += pick32(list_lower(p, list, first + span / 2) <= lower, span / 2, 0);
    const uint64_t nearest = list_lower(p, list, first);
    const bool any = start != end;
    return (ranked_bit){first + (any & (nearest <= lower)), any & (nearest == lower)};
}

/* What grows from chunk to chunk: the position where one starts, and the bits before that which
 * are stored, or are not. */
typedef enum { BY_POSITION, BY_STORED, BY_UNSTORED } chunk_order;

ALWAYS_INLINE uint64_t chunk_key(probe *p, uint64_t chunk, bool runs, chunk_order order) {
    const uint64_t stored =
        runs ? load_list_base(peek_entry(p, chunk, runs, LIST_TOTALS)) : chunk << CHUNK_SHIFT;
    if (order == BY_STORED) return stored;
    const uint64_t position = load_list_base(peek_entry(p, chunk, runs, LIST_STARTS));
    return order == BY_POSITION ? position : position - stored;
}

/* How a question finds its chunk. Only select of a stored position needs no search. */
ALWAYS_INLINE chunk_order order_of(const probe *p, bool runs) {
    if (!is_select(p->asked)) return BY_POSITION;
    return bit_of(p->asked) == (runs || p->index->sparse.bit) ? BY_STORED : BY_UNSTORED;
}

/* The last of `span` chunks, from `chunk` on, whose key is at most `key`; or else the first. */
ALWAYS_INLINE uint64_t find_chunk(probe *p, bool runs, chunk_order order, uint64_t key,
                                  uint64_t chunk, uint64_t span) {
    if (!runs && order == BY_STORED) return key >> CHUNK_SHIFT;
    for (; span > 1; span -= span / 2)
        chunk += pick64(chunk_key(p, chunk + span / 2, runs, order) <= key, span / 2, 0);
    return chunk;
}

ALWAYS_INLINE ranked_bit positions_get_rank(probe *p, uint64_t i, uint64_t chunk) {
    const sparse_list list = open_list(p, chunk, false, LIST_STARTS);
    const ranked_bit found = list_search(p, &list, i);
    return (ranked_bit){found.rank + (chunk << CHUNK_SHIFT) - found.bit, found.bit};
}

ALWAYS_INLINE ranked_bit runs_get_rank(probe *p, uint64_t i, uint64_t chunk) {
    const sparse_list starts = open_list(p, chunk, true, LIST_STARTS);
    const sparse_list totals = open_list(p, chunk, true, LIST_TOTALS);
    const uint32_t run = (uint32_t)(list_search(p, &starts, i).rank - 1) % CHUNK_VALUES;
    const uint64_t into = i - list_value(p, &starts, run);
    /* No run is longer than the totals of its chunk can span, which settles most of the zeros. */
    if (p->asked == ASK_GET && into >> totals.entry.width >= UPPER_BITS)
        return (ranked_bit){0, false};
    const uint64_t if_inside = list_value_before(p, &totals, run) + into;
    const uint64_t through = list_value(p, &totals, run);
    return (ranked_bit){min64(if_inside, through), if_inside < through};
}

/* The k-th bit that is not stored comes after the last position or run with at most k before it. */
ALWAYS_INLINE uint64_t select_unstored(probe *p, bool runs, uint64_t k, uint64_t chunk) {
    const uint64_t earlier = chunk << CHUNK_SHIFT;
    const sparse_list starts = open_list(p, chunk, runs, LIST_STARTS);
    const sparse_list totals = runs ? open_list(p, chunk, runs, LIST_TOTALS) : starts;
    uint32_t last = 0;
    for (uint32_t span = starts.count; span > 1; span -= span / 2) {
        const uint32_t middle = last + span / 2;
        const uint64_t stored = runs ? list_value(p, &totals, middle - 1) : earlier + middle;
        last = pick32(list_value(p, &starts, middle) - stored <= k, middle, last);
    }
    return k + (runs ? list_value(p, &totals, last) : earlier + last + 1);
}

ALWAYS_INLINE uint64_t select_stored(probe *p, bool runs, uint64_t k, uint64_t chunk) {
    const sparse_list starts = open_list(p, chunk, runs, LIST_STARTS);
    if (!runs) return list_value(p, &starts, k % CHUNK_VALUES);
    const sparse_list totals = open_list(p, chunk, true, LIST_TOTALS);
    const uint32_t run = (uint32_t)list_search(p, &totals, k).rank;
    return list_value(p, &starts, run) + k - list_value_before(p, &totals, run);
}

/* `chunk` is NULL unless it has been found. */
ALWAYS_INLINE uint64_t ordered_outcome(probe *p, bool runs, chunk_order order, uint64_t argument,
                                       const uint64_t *chunk) {
    const hyb_sparse *const sparse = &p->index->sparse;
    ranked_bit stored = {0, false};
    if (order == BY_STORED || (sparse->chunks && argument >= chunk_key(p, 0, runs, order))) {
        const uint64_t found =
            chunk ? *chunk : find_chunk(p, runs, order, argument, 0, sparse->chunks);
        if (order == BY_STORED) return select_stored(p, runs, argument, found);
        if (order == BY_UNSTORED) return select_unstored(p, runs, argument, found);
        stored = runs ? runs_get_rank(p, argument, found) : positions_get_rank(p, argument, found);
    }
    if (order == BY_UNSTORED) return argument;
    return outcome_from(p, runs || sparse->bit ? stored
                                               : (ranked_bit){argument - stored.rank, !stored.bit});
}

/* The two branches make the order a constant in each. */
ALWAYS_INLINE uint64_t sparse_outcome(probe *p, bool runs, uint64_t argument) {
    const chunk_order order = order_of(p, runs);
    return order == BY_STORED
               ? ordered_outcome(p, runs, BY_STORED, argument, NULL)
               : ordered_outcome(p, runs, is_select(p->asked) ? BY_UNSTORED : BY_POSITION, argument,
                                 NULL);
}

/* ---- Batches: a group takes each step together, so that its cache misses overlap ---- */

enum { SPARSE_GROUP = 32 };

/* A group that is in order is searched only between the chunks of its ends. */
ALWAYS_INLINE void find_chunks(probe *p, bool runs, chunk_order order, const uint64_t *keys,
                               size_t count, uint64_t *chunks) {
    uint64_t first = 0, span = p->index->sparse.chunks;
    bool sorted = true;
    for (size_t i = 1; i < count; i++) sorted &= keys[i - 1] <= keys[i];
    if (sorted) {
        first = find_chunk(p, runs, order, keys[0], 0, span);
        span = max64(find_chunk(p, runs, order, keys[count - 1], 0, span), first) - first + 1;
    }
    for (size_t i = 0; i < count; i++) chunks[i] = find_chunk(p, runs, order, keys[i], first, 1);
    for (; span > 1 && (runs || order != BY_STORED); span -= span / 2)
        for (size_t i = 0; i < count; i++)
            chunks[i] +=
                pick64(chunk_key(p, chunks[i] + span / 2, runs, order) <= keys[i], span / 2, 0);
}

/* The upper bits, and the lower ones of the values about `i` or of all. */
ALWAYS_INLINE void prefetch_list(probe *p, uint64_t chunk, bool runs, uint32_t list, bool all,
                                 uint32_t i) {
    const list_entry entry = load_list_entry(peek_entry(p, chunk, runs, list));
    const uint8_t *const lists = p->index->sparse.lists;
    prefetch_past(lists, entry.offset);
    if (!all) prefetch_past(lists, entry.offset + UPPER_BYTES - 1);
    if (!all) prefetch_past(lists, entry.offset + lower_offset(i, entry.width) + 7);
    for (uint32_t part = 1; all && part <= 4; part++)
        prefetch_past(lists, entry.offset + list_bytes(CHUNK_VALUES, entry.width) * part / 4);
}

ALWAYS_INLINE void ordered_outcomes(probe *p, bool runs, chunk_order order, const uint64_t *in,
                                    size_t count, uint64_t *out) {
    enum { CACHED_BYTES = 1 << 18 }; /* lists that are smaller are not worth fetching ahead */
    const uint64_t limit = argument_limit(p);
    for (size_t size; count; count -= size, in += size, out += size) {
        uint64_t keys[SPARSE_GROUP], chunks[SPARSE_GROUP];
        size = (size_t)min64(count, SPARSE_GROUP);
        for (size_t i = 0; i < size; i++) keys[i] = min64(in[i], limit - 1);
        find_chunks(p, runs, order, keys, size, chunks);
        const bool scattered =
            p->index->sparse.lists_size > CACHED_BYTES && chunks[size - 1] - chunks[0] >= size;
        for (size_t i = 0; scattered && i < size; i++) {
            prefetch_list(p, chunks[i], runs, LIST_STARTS, runs || order != BY_STORED,
                          keys[i] % CHUNK_VALUES);
            if (runs) prefetch_list(p, chunks[i], runs, LIST_TOTALS, true, 0);
        }
        for (size_t i = 0; i < size; i++)
            out[i] =
                in[i] < limit ? ordered_outcome(p, runs, order, keys[i], &chunks[i]) : HYB_NONE;
    }
}

/* There must be a chunk, and some argument must be in range. */
ALWAYS_INLINE void sparse_outcomes(probe *p, bool runs, const uint64_t *in, size_t count,
                                   uint64_t *out) {
    if (order_of(p, runs) == BY_STORED)
        ordered_outcomes(p, runs, BY_STORED, in, count, out);
    else
        ordered_outcomes(p, runs, is_select(p->asked) ? BY_UNSTORED : BY_POSITION, in, count, out);
}

#endif
