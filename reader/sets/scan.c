/* Reading a cursor or an index in order: as positions, as runs, or as bits. */

#include "reader/sets/leaf.h"

typedef struct {
    hyb_run *runs;
    size_t count, capacity;
    uint64_t end; /* of the last run, or the start of the one that did not fit */
} run_buffer;

/* False once a run does not fit: only then is the last one known to be whole. */
ALWAYS_INLINE bool add_run(run_buffer *buffer, uint64_t start, uint64_t end) {
    if (buffer->count && start == buffer->end) {
        buffer->runs[buffer->count - 1].end = end;
    } else if (buffer->count < buffer->capacity) {
        buffer->runs[buffer->count++] = (hyb_run){start, end};
    } else {
        buffer->end = start;
        return false;
    }
    buffer->end = end;
    return true;
}

static bool add_runs_of_words(run_buffer *buffer, const hyb_piece *piece, uint64_t start,
                              uint64_t end) {
    for (uint64_t at = start - start % 64; at < end; at += 64) {
        uint64_t word = piece->words[(at - piece->base) / 64];
        if (at < start) word &= mask_from(start);
        if (end - at < 64) word &= mask_through(end - 1);
        for (uint64_t edges = boundaries_of(word, 0); edges; edges &= edges - 1) {
            const uint32_t first = lowest_one(edges);
            edges &= edges - 1;
            if (!add_run(buffer, at + first, at + (edges ? lowest_one(edges) : 64))) return false;
        }
    }
    return true;
}

static bool add_runs_of_list(run_buffer *buffer, hyb_list list, uint64_t start, uint64_t end) {
    for (size_t i = 0; i < list.count && list.firsts[i] < end; i++)
        if (!add_run(buffer, max64(list.firsts[i], start), min64(list.lasts[i] + 1, end)))
            return false;
    return true;
}

hyb_status hyb_cursor_read_runs(const hyb_set_kernel *kernel, hyb_cursor *cursor,
                                uint64_t *position, uint64_t end, hyb_run *runs, size_t capacity,
                                size_t *count, hyb_error *error) {
    const hyb_piece *const piece = &cursor->piece;
    run_buffer buffer = {runs, 0, capacity, *position};
    bool has_room = capacity != 0;
    for (uint64_t at = *position, stop; at < end && has_room; at = stop) {
        TRY(kernel->seek(cursor, at, error));
        stop = min64(piece->end, end);
        if (piece->words) kernel->expand(piece, at, stop);
        has_room = piece->words ? add_runs_of_words(&buffer, piece, at, stop)
                                : add_runs_of_list(&buffer, piece->list, at, stop);
    }
    *position = has_room ? max64(*position, end) : buffer.end;
    *count = buffer.count;
    return HYB_OK;
}

hyb_status hyb_read_positions(hyb_iterator *iterator, uint64_t *positions, size_t capacity,
                              size_t *count, hyb_error *error) {
    if (!iterator || !iterator->index || !count || (capacity && !positions))
        return FAIL_NULL(error);
    const hyb_index *const index = iterator->index;
    hyb_leaf leaf;
    *count = 0;
    TRY(require_bitvector(index, error));
    leaf_start(&leaf, index, !iterator->bit);
    return index->sets->read_positions(&leaf.cursor, &iterator->position, index->length, positions,
                                       capacity, count, error);
}

hyb_status hyb_read_runs(hyb_iterator *iterator, hyb_run *runs, size_t capacity, size_t *count,
                         hyb_error *error) {
    if (!iterator || !iterator->index || !count || (capacity && !runs)) return FAIL_NULL(error);
    const hyb_index *const index = iterator->index;
    uint64_t position = iterator->position;
    hyb_leaf leaf;
    *count = 0;
    TRY(require_bitvector(index, error));
    leaf_start(&leaf, index, !iterator->bit);
    TRY(hyb_cursor_read_runs(index->sets, &leaf.cursor, &position, index->length, runs, capacity,
                             count, error));
    /* Callers see the position, and a full buffer leaves it right after the last run. */
    iterator->position = capacity && *count == capacity ? runs[capacity - 1].end : position;
    return HYB_OK;
}

hyb_status hyb_cursor_read_bits(const hyb_set_kernel *kernel, hyb_cursor *cursor, uint64_t start,
                                uint64_t end, uint64_t *words, hyb_error *error) {
    const hyb_piece *const piece = &cursor->piece;
    for (uint64_t at = start, stop; at < end; at = stop) {
        TRY(kernel->seek(cursor, at, error));
        stop = min64(piece->end, end);
        if (piece->words) {
            kernel->expand(piece, at, stop);
            hyb_bits_append(words, at - start, piece->words, at - piece->base, stop - at);
            continue;
        }
        hyb_bits_append_run(words, at - start, 0, stop - at);
        for (hyb_list list = piece->list; list.count && list.firsts[0] < stop;
             list = list_after(list, 1))
            paint_run(words, max64(list.firsts[0], at) - start,
                      min64(list.lasts[0], stop - 1) - start, false);
    }
    return HYB_OK;
}

/* Up to 64 bits of a sparse form, by finding its few stored bits or runs one by one. */
static uint64_t few_sparse_bits(const hyb_index *index, uint64_t start, uint64_t end) {
    const hyb_queries *const ask = index->ungated;
    const bool bit = index->sparse.bit;
    uint64_t word = 0;
    for (uint64_t k = ask->rank[bit](index, start), at = start, found;
         at < end && (found = ask->select[bit](index, k)) >= at && found < end; k += at - found) {
        at = index->sparse.runs ? ask->select[!bit](index, found - k) : found + 1;
        at = min64(max64(at, found + 1), end);
        word |= mask_from(found - start) & mask_through(at - 1 - start);
    }
    return bit ? word : ~word;
}

__attribute__((noinline)) static hyb_status read_many_bits(const hyb_index *index, uint64_t start,
                                                           uint64_t end, uint64_t *words,
                                                           hyb_error *error) {
    if (!index || (start < end && !words))
        return FAIL_MISUSE(error, "hyb_read_bits", "a required argument is NULL");
    TRY(require_bitvector(index, error));
    if (start > end || end > index->length)
        return FAIL_MISUSE(error, index->image.name,
                           "[%" PRIu64 ", %" PRIu64 ") is not a range of its %" PRIu64 " bits",
                           start, end, index->length);
    hyb_leaf leaf;
    leaf_start(&leaf, index, false);
    return hyb_cursor_read_bits(index->sets, &leaf.cursor, start, end, words, error);
}

/* A few bits are a query, or two if they cross into the next block, and need no cursor. */
hyb_status hyb_read_bits(const hyb_index *index, uint64_t start, uint64_t end, uint64_t *words,
                         hyb_error *error) {
    const uint64_t count = end - start, within = BLOCK_BITS - start % BLOCK_BITS;
    if (UNLIKELY(!index || !words || start >= end || count > 64 || end > index->length ||
                 index->info.kind != HYB_KIND_BITVECTOR ||
                 (index->image.gate && !is_all_ready(&index->image))))
        return read_many_bits(index, start, end, words, error);
    hyb_query *const word_at = index->ungated->word;
    uint64_t word = LIKELY(word_at) ? word_at(index, start) : few_sparse_bits(index, start, end);
    if (count > within && word_at)
        word = (word & low_mask((uint32_t)within)) | word_at(index, start + within) << within;
    *words = word & mask_through(count - 1);
    return HYB_OK;
}
