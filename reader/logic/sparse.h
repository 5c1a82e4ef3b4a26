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

ALWAYS_INLINE bool before_first_chunk(probe *p, bool runs, chunk_order order, uint64_t key) {
    return p->index->sparse.chunks == 0 || key < chunk_key(p, 0, runs, order);
}

/* The last chunk whose key is at most `key`. There must be a chunk. */
ALWAYS_INLINE uint64_t find_chunk(probe *p, bool runs, chunk_order order, uint64_t key) {
    uint64_t chunk = 0;
    for (uint64_t span = p->index->sparse.chunks; span > 1; span -= span / 2)
        chunk += pick64(chunk_key(p, chunk + span / 2, runs, order) <= key, span / 2, 0);
    return chunk;
}

ALWAYS_INLINE ranked_bit positions_get_rank(probe *p, uint64_t i) {
    ranked_bit stored = {0, false};
    if (!before_first_chunk(p, false, BY_POSITION, i)) {
        const uint64_t chunk = find_chunk(p, false, BY_POSITION, i);
        const sparse_list list = open_list(p, chunk, false, LIST_STARTS);
        stored = list_search(p, &list, i);
        stored.rank += (chunk << CHUNK_SHIFT) - stored.bit;
    }
    return p->index->sparse.bit ? stored : (ranked_bit){i - stored.rank, !stored.bit};
}

ALWAYS_INLINE ranked_bit runs_get_rank(probe *p, uint64_t i) {
    if (before_first_chunk(p, true, BY_POSITION, i)) return (ranked_bit){0, false};
    const uint64_t chunk = find_chunk(p, true, BY_POSITION, i);
    const sparse_list starts = open_list(p, chunk, true, LIST_STARTS);
    const sparse_list totals = open_list(p, chunk, true, LIST_TOTALS);
    const uint32_t run = (uint32_t)(list_search(p, &starts, i).rank - 1) % CHUNK_VALUES;
    const uint64_t if_inside = list_value_before(p, &totals, run) + i - list_value(p, &starts, run);
    const uint64_t through = list_value(p, &totals, run);
    return (ranked_bit){min64(if_inside, through), if_inside < through};
}

/* The k-th bit that is not stored comes after the last position or run with at most k before it. */
ALWAYS_INLINE uint64_t select_unstored(probe *p, bool runs, uint64_t k) {
    if (before_first_chunk(p, runs, BY_UNSTORED, k)) return k;
    const uint64_t chunk = find_chunk(p, runs, BY_UNSTORED, k), earlier = chunk << CHUNK_SHIFT;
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

ALWAYS_INLINE uint64_t positions_outcome(probe *p, uint64_t argument) {
    if (!is_select(p->asked)) return positions_get_rank(p, argument).rank;
    if (bit_of(p->asked) != p->index->sparse.bit) return select_unstored(p, false, argument);
    const sparse_list list = open_list(p, argument >> CHUNK_SHIFT, false, LIST_STARTS);
    return list_value(p, &list, argument % CHUNK_VALUES);
}

ALWAYS_INLINE uint64_t runs_outcome(probe *p, uint64_t argument) {
    if (!is_select(p->asked)) return runs_get_rank(p, argument).rank;
    if (!bit_of(p->asked)) return select_unstored(p, true, argument);
    const uint64_t chunk = find_chunk(p, true, BY_STORED, argument);
    const sparse_list starts = open_list(p, chunk, true, LIST_STARTS);
    const sparse_list totals = open_list(p, chunk, true, LIST_TOTALS);
    const uint32_t run = (uint32_t)list_search(p, &totals, argument).rank;
    return list_value(p, &starts, run) + argument - list_value_before(p, &totals, run);
}

#endif
