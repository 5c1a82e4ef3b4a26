/* How a window advances. */
#ifndef HYB_READER_SETS_LOGIC_WINDOWS_H
#define HYB_READER_SETS_LOGIC_WINDOWS_H

#include "reader/sets/logic/thresholds.h"

enum { SHORTEST_REACH = 8 * BLOCK_BITS };

typedef enum { BY_SETTING, BY_FLIPPING, BY_COUNTING } painting;

ALWAYS_INLINE uint64_t least_of(const uint64_t *values, size_t count) {
    uint64_t least = HYB_MAX_LENGTH;
    for (size_t i = 0; i < count; i++) least = min64(least, values[i]);
    return least;
}

/* For a cursor that has been read up to `position`: how far its piece shows that zeros follow. */
ALWAYS_INLINE hyb_status find_next_one(hyb_cursor *cursor, uint64_t position, uint64_t *next,
                                       hyb_error *error) {
    *next = position;
    if (position >= cursor->piece.end) return HYB_OK;
    TRY(seek(cursor, position, error));
    *next = zeros_until(&cursor->piece, position);
    return HYB_OK;
}

ALWAYS_INLINE hyb_status paint_operand(hyb_window *window, size_t i, uint64_t base, uint64_t start,
                                       uint64_t end, painting how, hyb_error *error) {
    hyb_cursor *const operand = window->operands[i];
    const hyb_piece *const piece = &operand->piece;
    uint64_t at = max64(start, window->zeros_until[i]);
    for (uint64_t stop; at < end; at = stop) {
        TRY(seek(operand, at, error));
        stop = min64(piece->end, end);
        if (how == BY_COUNTING)
            count_piece(window, base, piece, at, stop);
        else
            paint(window->words, base, piece, at, stop, how == BY_FLIPPING);
    }
    return find_next_one(operand, at, &window->zeros_until[i], error);
}

/* A window is short after a jump, since its reader may want only a few bits of it. In a union the
 * fullest operands go first, and later ones start where the window stops being full. */
ALWAYS_INLINE hyb_status fill_window(hyb_window *window, uint64_t position, painting how,
                                     hyb_error *error) {
    const bool jumped = position - window->cursor.piece.end > window->reach;
    window->reach = jumped ? SHORTEST_REACH : min64(2 * window->reach, window->most_reach);
    const uint64_t base = block_start(position), end = min64(base + window->reach, HYB_MAX_LENGTH);
    const uint64_t soonest = least_of(window->zeros_until, window->count);
    uint64_t open = position;
    if (soonest >= end) return yield_uniform(&window->cursor, 0, soonest);

    memset(window->words, 0, (size_t)(end - base) / 8);
    if (how == BY_COUNTING) reset_counters(window, (size_t)(end - base) / 64);
    if (position > base) paint_run(window->words, 0, position - base - 1, false);
    for (size_t i = 0; i < window->count; i++) {
        if (window->zeros_until[i] >= end) continue;
        TRY(paint_operand(window, i, base, open, end, how, error));
        while (how != BY_FLIPPING && open < end && window->words[(open - base) / 64] == UINT64_MAX)
            open += 64 - open % 64;
        if (open == end) return yield_uniform(&window->cursor, 1, end);
    }
    return yield_words(&window->cursor, window->words, base, end);
}

static hyb_status advance_window_or(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return fill_window((hyb_window *)cursor, position, BY_SETTING, error);
}

static hyb_status advance_window_xor(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return fill_window((hyb_window *)cursor, position, BY_FLIPPING, error);
}

/* The fullest operands come first. Fewer of them than the threshold cannot reach it alone, so they
 * are not read before one of the others has a one. */
static hyb_status advance_threshold(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    hyb_window *const window = (hyb_window *)cursor;
    const uint64_t worth_a_jump = position + 8 * (uint64_t)SHORTEST_REACH;
    uint64_t end = HYB_MAX_LENGTH;
    for (size_t i = window->least - 1; i < window->count && end >= worth_a_jump; i++) {
        TRY(look_ahead(window, i, position, error));
        end = min64(end, window->zeros_until[i]);
    }
    if (end >= worth_a_jump) {
        window->reach = SHORTEST_REACH / 2;
        return yield_uniform(cursor, 0, end);
    }
    TRY(find_sparse_end(window, position, &end, error));
    return end ? yield_sorted(window, position, end)
               : fill_window(window, position, BY_COUNTING, error);
}

#endif
