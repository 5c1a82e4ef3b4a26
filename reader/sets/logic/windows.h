/* How a window advances. */
#ifndef HYB_READER_SETS_LOGIC_WINDOWS_H
#define HYB_READER_SETS_LOGIC_WINDOWS_H

#include "reader/sets/joins.h"
#include "reader/sets/logic/pieces.h"

enum { SHORTEST_REACH = 8 * BLOCK_BITS };

ALWAYS_INLINE hyb_status paint_operand(hyb_window *window, size_t i, uint64_t base, uint64_t start,
                                       uint64_t end, bool flip, hyb_error *error) {
    hyb_cursor *const operand = window->operands[i];
    const hyb_piece *const piece = &operand->piece;
    uint64_t at = max64(start, window->zeros_until[i]);
    for (uint64_t stop; at < end; at = stop) {
        TRY(seek(operand, at, error));
        stop = min64(piece->end, end);
        paint(window->words, base, piece, at, stop, flip);
    }
    if (at < piece->end) {
        TRY(seek(operand, at, error));
        at = zeros_until(piece, at);
    }
    window->zeros_until[i] = at;
    return HYB_OK;
}

/* A window is short after a jump, since its reader may want only a few bits of it. In a union the
 * fullest operands go first, and later ones start where the window stops being full. */
ALWAYS_INLINE hyb_status fill_window(hyb_window *window, uint64_t position, bool flip,
                                     hyb_error *error) {
    const bool jumped = position - window->cursor.piece.end > window->reach;
    window->reach = jumped ? SHORTEST_REACH : min64(2 * window->reach, WINDOW_BITS);
    const uint64_t base = block_start(position), end = min64(base + window->reach, HYB_MAX_LENGTH);
    uint64_t soonest = HYB_MAX_LENGTH, open = position;
    for (size_t i = 0; i < window->count; i++) soonest = min64(soonest, window->zeros_until[i]);
    if (soonest >= end) return yield_uniform(&window->cursor, 0, soonest);

    memset(window->words, 0, (size_t)(end - base) / 8);
    if (position > base) paint_run(window->words, 0, position - base - 1, false);
    for (size_t i = 0; i < window->count; i++) {
        if (window->zeros_until[i] >= end) continue;
        TRY(paint_operand(window, i, base, open, end, flip, error));
        while (!flip && open < end && window->words[(open - base) / 64] == UINT64_MAX)
            open += 64 - open % 64;
        if (open == end) return yield_uniform(&window->cursor, 1, end);
    }
    return yield_words(&window->cursor, window->words, base, end);
}

static hyb_status advance_window_or(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return fill_window((hyb_window *)cursor, position, false, error);
}

static hyb_status advance_window_xor(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return fill_window((hyb_window *)cursor, position, true, error);
}

#endif
