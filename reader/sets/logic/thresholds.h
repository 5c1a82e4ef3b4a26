/* How a window finds the positions that at least some number of its operands have. Dense stretches
 * are counted in bit planes. Sparse ones are sorted, so that the time follows the entries. */
#ifndef HYB_READER_SETS_LOGIC_THRESHOLDS_H
#define HYB_READER_SETS_LOGIC_THRESHOLDS_H

#include "reader/sets/joins.h"
#include "reader/sets/logic/pieces.h"

/* ---- Counters: plane p holds bit p of each position's count ---- */

/* Each counter starts so that it overflows, into the window's words, at the threshold. */
ALWAYS_INLINE void reset_counters(hyb_window *window, size_t words) {
    for (uint32_t p = 0; p < window->plane_count; p++)
        memset(window->planes + p * PLANE_STRIDE, (0 - window->least) >> p & 1 ? 0xff : 0,
               8 * words);
}

ALWAYS_INLINE void count_word(hyb_window *window, uint32_t planes, uint64_t i, uint64_t carry) {
    uint64_t *const words = window->words, *counter = window->planes + i;
    for (uint32_t p = 0; p < planes; p++, counter += PLANE_STRIDE) {
        const uint64_t before = *counter;
        *counter = before ^ carry;
        carry &= before;
    }
    words[i] |= carry;
}

ALWAYS_INLINE void count_list(hyb_window *window, uint32_t planes, uint64_t base, hyb_list list,
                              uint64_t start, uint64_t end) {
    for (size_t i = 0; is_positions(list) && i < list.count; i++)
        count_word(window, planes, (list.firsts[i] - base) / 64,
                   UINT64_C(1) << list.firsts[i] % 64);
    for (size_t i = 0; !is_positions(list) && i < list.count; i++) {
        const uint64_t first = max64(list.firsts[i], start) - base,
                       last = min64(list.lasts[i], end - 1) - base;
        uint64_t mask = mask_from(first);
        for (uint64_t word = first / 64; word < last / 64; word++, mask = UINT64_MAX)
            count_word(window, planes, word, mask);
        count_word(window, planes, last / 64, mask & mask_through(last));
    }
}

ALWAYS_INLINE void count_words(hyb_window *window, uint32_t planes, uint64_t base,
                               const hyb_piece *piece, uint64_t start, uint64_t end) {
    bit_view bits =
        view_of(piece, piece->base, piece->encoded ? blocks_between(piece->base, start, end) : 0);
    bits.bytes += (start - piece->base) / 64 * 8;
    const size_t first = (size_t)(start - base) / 64, last = (size_t)((end - 1) / 64 - start / 64);
    uint64_t mask = mask_from(start);
    size_t i = 0;
    if (last && start % 64) {
        count_word(window, planes, first, word_in(bits, i++) & mask);
        mask = UINT64_MAX;
    }
    for (; i + LANES <= last; i += LANES) {
        lanes carry = lanes_in(bits, i);
        for (uint32_t p = 0; p < planes; p++) {
            const lanes before = LANES_AT(window->planes + p * PLANE_STRIDE + first + i);
            LANES_AT(window->planes + p * PLANE_STRIDE + first + i) = before ^ carry;
            carry &= before;
        }
        LANES_AT(window->words + first + i) |= carry;
    }
    for (; i < last; i++) count_word(window, planes, first + i, word_in(bits, i));
    count_word(window, planes, first + last, word_in(bits, last) & mask & mask_through(end - 1));
}

/* Adds one to the counter of each position that a piece has in [start, end). */
ALWAYS_INLINE void count_piece(hyb_window *window, uint64_t base, const hyb_piece *piece,
                               uint64_t start, uint64_t end) {
    const uint32_t planes = window->plane_count;
    if (piece->words)
        count_words(window, planes, base, piece, start, end);
    else
        count_list(window, planes, base, list_before(piece->list, end), start, end);
}

/* ---- Sorting ---- */

/* Merges sorted lists that lie side by side, list i ending at ends[i]. The result is in one of the
 * two arrays, and `values` is overwritten either way. */
static const uint64_t *merge_lists(uint64_t *values, uint64_t *spare, const size_t *ends,
                                   size_t count) {
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t first = 0, out = 0; first < count; first += 2 * width) {
            const size_t middle = ends[min64(first + width, count) - 1],
                         end = ends[min64(first + 2 * width, count) - 1];
            size_t i = out, j = middle;
            while ((i < middle) & (j < end)) {
                const uint64_t a = values[i], b = values[j];
                spare[out++] = min64(a, b);
                i += a <= b;
                j += a > b;
            }
            while (i < middle) spare[out++] = values[i++];
            while (j < end) spare[out++] = values[j++];
        }
        uint64_t *const merged = spare;
        spare = values;
        values = merged;
    }
    return values;
}

/* With the starts and the ends of all runs sorted apart, k runs cover the positions from start
 * number i + k - 1 through end number i. */
static hyb_status yield_sorted(hyb_window *window, uint64_t position, uint64_t end) {
    const size_t room = sorting_room(window->count);
    uint64_t *const starts = window->sorting, *const stops = starts + 2 * room;
    size_t total = 0, lists = 0, count = 0;
    bool has_runs = false;
    for (size_t i = 0; i < window->count; i++) {
        if (window->zeros_until[i] >= end) continue;
        const hyb_list list = list_before(window->operands[i]->piece.list, end);
        for (size_t j = 0; j < list.count; j++, total++) {
            starts[total] = max64(list.firsts[j], position);
            stops[total] = min64(list.lasts[j], end - 1);
        }
        has_runs |= !is_positions(list);
        window->list_ends[lists++] = total;
    }
    if (lists < window->least) return yield_uniform(&window->cursor, 0, end);
    const uint64_t *const from = merge_lists(starts, starts + room, window->list_ends, lists);
    const uint64_t *const to =
        has_runs ? merge_lists(stops, stops + room, window->list_ends, lists) : from;
    uint64_t *const firsts = window->words, *const lasts = firsts + (has_runs ? PAIR_LIST_ROOM : 0);
    for (size_t i = 0; i + window->least <= total; i++) {
        const uint64_t first = max64(from[i + window->least - 1], position);
        if (first > to[i]) continue;
        if (count == 2 * (size_t)MOST_IN_LEAF) {
            end = first;
            break;
        }
        firsts[count] = first;
        lasts[count++] = to[i];
        position = to[i] + 1;
    }
    return yield_list(&window->cursor, (hyb_list){firsts, lasts, count}, end);
}

/* Finds how far zeros follow a position in an operand, unless that is known. */
ALWAYS_INLINE hyb_status look_ahead(hyb_window *window, size_t i, uint64_t position,
                                    hyb_error *error) {
    if (window->zeros_until[i] > position) return HYB_OK;
    TRY(seek(window->operands[i], position, error));
    window->zeros_until[i] = zeros_until(&window->operands[i]->piece, position);
    return HYB_OK;
}

/* Sets *end to how far the operands' current pieces are best sorted, or to 0 if they are too dense
 * for that. Sorting an entry costs about what counting BITS_PER_ENTRY empty positions does. */
ALWAYS_INLINE hyb_status find_sparse_end(hyb_window *window, uint64_t position, uint64_t *end,
                                         hyb_error *error) {
    enum { BITS_PER_ENTRY = 1024 };
    uint64_t stop = HYB_MAX_LENGTH;
    *end = 0;
    for (size_t i = 0; i < window->count; i++) {
        const hyb_piece *const piece = &window->operands[i]->piece;
        TRY(look_ahead(window, i, position, error));
        if (piece->words && window->zeros_until[i] < piece->end) return HYB_OK;
        stop = min64(stop, piece->end);
    }
    for (;; stop -= (stop - position) / 2) {
        uint64_t entries = 0;
        for (size_t i = 0; i < window->count; i++)
            if (window->zeros_until[i] < stop)
                entries += list_before(window->operands[i]->piece.list, stop).count;
        if (entries + window->count / 4 > (stop - position) / BITS_PER_ENTRY) return HYB_OK;
        if (entries <= sorting_room(window->count)) break;
    }
    *end = stop;
    return HYB_OK;
}

#endif
