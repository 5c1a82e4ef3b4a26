/* Queries on the sparse form: samples narrow the search for a chunk in the directory, and then its
 * lists are searched. */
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
    return (sparse_list){entry, peek_lists(p, entry.offset, UPPER_BYTES + LISTS_SLACK),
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

/* The first of the upper bits that belong to a bucket, which is the values with those upper bits.
 * A query waits for this, and counting the words side by side is sooner done than select_in_words.
 */
ALWAYS_INLINE uint32_t bucket_start(const uint8_t *list, uint32_t upper) {
    const uint32_t k = upper - 1, one = count_ones(~load64(list)),
                   two = one + count_ones(~load64(list + 8)),
                   three = two + count_ones(~load64(list + 16));
    const size_t word = (size_t)(one <= k) + (two <= k) + (three <= k);
    const uint32_t before = (one << 8 | two << 16 | three << 24) >> 8 * word;
    const uint32_t within = select_in_word(~load64(list + 8 * word), (k - before) % 64);
    return (64 * (uint32_t)word + 1 + within) & pick32(upper != 0, UINT8_MAX, 0);
}

enum { FEW_IN_BUCKET = 3, BITS_IN_LOAD = 64 - 7, WIDEST_FEW = BITS_IN_LOAD / FEW_IN_BUCKET };

/* A one for each value of the bucket that starts at a bit, as far as one load shows them. */
ALWAYS_INLINE uint64_t bucket_marks(const uint8_t *list, uint32_t bit) {
    const uint64_t marks = load64(list + bit / 8) >> bit % 8;
    return marks & ~(marks + 1);
}

/* A bucket seldom has more than a few values, whose lower bits are then in the word at `at`. */
ALWAYS_INLINE ranked_bit search_few(const uint8_t *at, uint32_t start, uint64_t marks,
                                    uint32_t width, uint64_t lower) {
    const uint64_t lows = load64(at) >> start * width % 8;
    uint32_t below = 0, equal = 0; /* a bit for each */
#pragma GCC unroll 3
    for (uint32_t i = FEW_IN_BUCKET; i--;) {
        const uint64_t low = lows >> i * width & low_mask(width);
        below += below + (low < lower);
        equal += equal + (low == lower);
    }
    return (ranked_bit){start + count_ones(below & marks), equal & marks};
}

/* As list_search, by bisection in a bucket of any size. */
ALWAYS_INLINE ranked_bit search_bucket(probe *p, const sparse_list *list, uint32_t start,
                                       uint32_t size, uint64_t lower) {
    uint32_t first = start;
    for (uint32_t span = size; span > 1; span -= span / 2)
        first += pick32(list_lower(p, list, first + span / 2) <= lower, span / 2, 0);
    const uint64_t nearest = list_lower(p, list, first);
    return (ranked_bit){first + (size && nearest < lower), size && nearest == lower};
}

/* How many values are below `value`, which is at least the base, and whether one equals it. */
ALWAYS_INLINE ranked_bit list_search(probe *p, const sparse_list *list, uint64_t value) {
    const uint32_t width = list->entry.width;
    const uint64_t above = value - list->entry.base, upper = above >> width,
                   lower = above & low_mask(width);
    if (upper >= UPPER_BITS - list->count) return (ranked_bit){list->count, false};
    const uint32_t bit = bucket_start(list->upper, (uint32_t)upper), start = (uint8_t)(bit - upper);
    const uint64_t marks = bucket_marks(list->upper, bit);
    if (LIKELY(!(marks >> FEW_IN_BUCKET) && width <= WIDEST_FEW))
        return search_few(peek_lists(p, list->entry.offset + lower_offset(start, width), 8), start,
                          marks, width, lower);
    const uint32_t size = marks >> (BITS_IN_LOAD - 1)
                              ? (uint8_t)(bucket_start(list->upper, (uint32_t)upper + 1) - 1 - bit)
                              : count_ones(marks);
    return search_bucket(p, list, start, size, lower);
}

ALWAYS_INLINE uint32_t values_through(probe *p, const sparse_list *list, uint64_t value) {
    return (uint32_t)list_search(p, list, value + 1).rank;
}

ALWAYS_INLINE uint64_t chunk_key(probe *p, uint64_t chunk, bool runs, chunk_order order) {
    const uint8_t *const at =
        p->index->sparse.directory + list_entry_offset(chunk, runs, LIST_STARTS);
    return key_of_chunk(peek(p, at, lists_per_chunk(runs) * LIST_ENTRY_BYTES), chunk, runs, order);
}

/* How a question finds its chunk. Only select of a stored position needs no search. */
ALWAYS_INLINE chunk_order order_of(const probe *p, bool runs) {
    if (!is_select(p->asked)) return BY_POSITION;
    return bit_of(p->asked) == (runs || p->index->sparse.bit) ? BY_STORED : BY_UNSTORED;
}

ALWAYS_INLINE bool needs_search(bool runs, chunk_order order) { return runs || order != BY_STORED; }

enum { CACHED_BYTES = 1 << 18 }; /* lists that are smaller are not worth fetching ahead */

/* Fetches the lines about where a key's list would be, if the lists between two samples were even.
 */
ALWAYS_INLINE void prefetch_sampled(const hyb_sparse *sparse, const uint8_t *sample, uint64_t key,
                                    uint32_t shift) {
    const uint64_t first = sampled_line(sample),
                   lines = sampled_line(sample + CHUNK_SAMPLE_BYTES) - first,
                   part = key >> (shift - LEAST_KEY_SHIFT) & low_mask(LEAST_KEY_SHIFT);
    const uint64_t line = first + (lines * part >> LEAST_KEY_SHIFT) - 1;
#pragma GCC unroll 6
    for (uint64_t i = 0; i < 6; i++) prefetch_past(sparse->lists, (line + i) << LINE_SHIFT);
}

/* The chunks among which a key's is. Without samples, that is all of them. */
ALWAYS_INLINE chunk_span span_of_key(probe *p, bool runs, chunk_order order, uint64_t key,
                                     bool prefetching) {
    const hyb_sparse *const sparse = &p->index->sparse;
    if (!needs_search(runs, order)) return (chunk_span){key >> CHUNK_SHIFT, 1};
    if (!sparse->samples[order]) return (chunk_span){0, sparse->chunks};
    const uint8_t *const sample =
        peek(p, chunk_sample_at(sparse, order, key), 2 * CHUNK_SAMPLE_BYTES);
    if (prefetching && order == BY_POSITION && sparse->lists_size > CACHED_BYTES)
        prefetch_sampled(sparse, sample, key, sparse->key_shift[order]);
    return sampled_span(sample, sparse->chunks);
}

/* The last chunk of a span whose key is at most `key`; or else the first. In the usual span, no
 * comparison waits for another. */
ALWAYS_INLINE uint64_t find_chunk(probe *p, bool runs, chunk_order order, uint64_t key,
                                  chunk_span span) {
    uint64_t chunk = span.first;
    if (LIKELY(span.count == USUAL_SPAN)) {
#pragma GCC unroll 5
        for (uint64_t i = 1; i < USUAL_SPAN; i++)
            chunk += chunk_key(p, span.first + i, runs, order) <= key;
        return chunk;
    }
    for (uint64_t count = span.count; count > 1; count -= count / 2)
        chunk += pick64(chunk_key(p, chunk + count / 2, runs, order) <= key, count / 2, 0);
    return chunk;
}

ALWAYS_INLINE ranked_bit positions_get_rank(probe *p, uint64_t i, uint64_t chunk) {
    const sparse_list list = open_list(p, chunk, false, LIST_STARTS);
    const ranked_bit found = list_search(p, &list, i);
    return (ranked_bit){found.rank + (chunk << CHUNK_SHIFT), found.bit};
}

ALWAYS_INLINE ranked_bit runs_get_rank(probe *p, uint64_t i, uint64_t chunk) {
    const sparse_list starts = open_list(p, chunk, true, LIST_STARTS);
    const sparse_list totals = open_list(p, chunk, true, LIST_TOTALS);
    const uint32_t run = (values_through(p, &starts, i) - 1) % CHUNK_VALUES;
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
    const uint32_t run = values_through(p, &totals, k);
    return list_value(p, &starts, run) + k - list_value_before(p, &totals, run);
}

/* `chunk` is NULL unless it has been found. */
ALWAYS_INLINE uint64_t ordered_outcome(probe *p, bool runs, chunk_order order, uint64_t argument,
                                       const uint64_t *chunk) {
    const hyb_sparse *const sparse = &p->index->sparse;
    ranked_bit stored = {0, false};
    const uint64_t found =
        chunk ? *chunk
              : find_chunk(p, runs, order, argument, span_of_key(p, runs, order, argument, true));
    if (order == BY_STORED ||
        LIKELY(sparse->chunks && argument >= chunk_key(p, found, runs, order))) {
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

/* The usual rank or get among positions, in as few instructions as will do: one bound covers all
 * its reads. Anything unusual sets p->failed, and is left to ordered_outcome. There is no gate. */
ALWAYS_INLINE uint64_t usual_outcome(probe *p, uint64_t position, uint64_t chunk) {
    _Static_assert(UPPER_BYTES + UINT8_MAX * WIDEST_FEW / 8 + 8 <= USUAL_LIST_REACH,
                   "it covers them");
    const hyb_sparse *const sparse = &p->index->sparse;
    const list_entry entry = load_list_entry(peek_entry(p, chunk, false, LIST_STARTS));
    const uint64_t above = position - entry.base, upper = above >> entry.width;
    p->failed = true;
    if (UNLIKELY(entry.offset >= sparse->usual_offsets || entry.width > WIDEST_FEW ||
                 upper >= UPPER_BITS - CHUNK_VALUES))
        return 0;
    const uint8_t *const list = sparse->lists + entry.offset;
    const uint32_t bit = bucket_start(list, (uint32_t)upper), start = (uint8_t)(bit - upper);
    const uint64_t marks = bucket_marks(list, bit);
    if (UNLIKELY(marks >> FEW_IN_BUCKET)) return 0;
    p->failed = false;
    ranked_bit found = search_few(list + lower_offset(start, entry.width), start, marks,
                                  entry.width, above & low_mask(entry.width));
    found.rank += chunk << CHUNK_SHIFT;
    return outcome_from(p, LIKELY(sparse->bit) ? found
                                               : (ranked_bit){position - found.rank, !found.bit});
}

/* ---- Batches: a group takes each step together, so that its cache misses overlap ---- */

enum { SPARSE_GROUP = 32 };

/* All the group's searches get as long a span as the longest, so that they keep in step. A group
 * that is in order is searched only between the chunks of its ends. */
ALWAYS_INLINE void find_chunks(probe *p, bool runs, chunk_order order, const uint64_t *keys,
                               size_t count, uint64_t *chunks) {
    const hyb_sparse *const sparse = &p->index->sparse;
    uint64_t span = 1;
    for (size_t i = 0; i < count; i++) {
        const chunk_span own = span_of_key(p, runs, order, keys[i], false);
        prefetch_past(sparse->directory,
                      list_entry_offset(own.first + own.count / 2, runs, LIST_STARTS));
        chunks[i] = own.first;
        span = max64(span, own.count);
    }
    if (!needs_search(runs, order)) return;
    bool sorted = span > SPARSE_GROUP;
    for (size_t i = 1; sorted && i < count; i++) sorted = keys[i - 1] <= keys[i];
    if (sorted) {
        const chunk_span all = {0, sparse->chunks};
        const uint64_t first = find_chunk(p, runs, order, keys[0], all),
                       last = max64(find_chunk(p, runs, order, keys[count - 1], all), first);
        span = min64(span, last - first + 1);
        for (size_t i = 0; i < count; i++) chunks[i] = max64(chunks[i], first);
    }
    for (size_t i = 0; i < count; i++) chunks[i] = min64(chunks[i], sparse->chunks - span);
    for (; span > 1; span -= span / 2)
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
    const uint64_t limit = argument_limit(p);
    for (size_t size; count; count -= size, in += size, out += size) {
        uint64_t keys[SPARSE_GROUP], chunks[SPARSE_GROUP];
        size = (size_t)min64(count, SPARSE_GROUP);
        for (size_t i = 0; i < size; i++) keys[i] = min64(in[i], limit - 1);
        find_chunks(p, runs, order, keys, size, chunks);
        const bool scattered =
            p->index->sparse.lists_size > CACHED_BYTES && chunks[size - 1] - chunks[0] >= size;
        for (size_t i = 0; scattered && i < size; i++) {
            prefetch_list(p, chunks[i], runs, LIST_STARTS, needs_search(runs, order),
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
