/* A cursor reads a bitvector forwards, a piece at a time, and skips what it is not asked for. A
 * leaf reads an index. Other cursors combine cursors, so a tree of them evaluates an expression. */
#ifndef HYB_READER_SETS_CURSOR_H
#define HYB_READER_SETS_CURSOR_H

#include "format/bits.h"
#include "format/error.h"
#include "system/system.h"

enum {
    LIST_SLACK = 16 /* entries after a cursor's list, which can be read but mean nothing */
};

/* Runs of ones in order, each from its first position through its last. They may touch. In a list
 * of single positions the two arrays are the same one. */
typedef struct {
    const uint64_t *firsts, *lasts;
    size_t count;
} hyb_list;

ALWAYS_INLINE bool is_positions(hyb_list list) { return list.firsts == list.lasts; }

ALWAYS_INLINE hyb_list list_after(hyb_list list, size_t count) {
    return (hyb_list){list.firsts + count, list.lasts + count, list.count - count};
}

/* The bits from the position that was asked for up to `end`, as a list or as words. Either may say
 * things about positions outside that range, which mean nothing. A list with no entries, or with
 * one long run, is how a uniform stretch of any length is skipped. */
typedef struct {
    uint64_t end;
    hyb_list list;            /* empty if there are words */
    const uint64_t *words;    /* or NULL */
    uint64_t base;            /* the position of their first bit: a multiple of 256 */
    struct hyb_leaf *encoded; /* if set, the words are there only once they have been expanded */
} hyb_piece;

typedef struct hyb_cursor hyb_cursor;

/* Makes the cursor's piece the one for a position, which is at or past the end of the last piece
 * and below HYB_MAX_LENGTH. Whatever the file holds, the new piece ends after that position, and a
 * list is in order. */
typedef hyb_status hyb_advance(hyb_cursor *cursor, uint64_t position, hyb_error *error);

struct hyb_cursor {
    hyb_piece piece;
    hyb_advance *advance;
    uint64_t ones;    /* about how many, which says what to ask first */
    uint64_t entries; /* about how many a whole pass reads, which says how to unite many */
    uint32_t depth;   /* of the cursors below it, each of which is a call on the stack */
};

ALWAYS_INLINE void cursor_start(hyb_cursor *cursor, hyb_advance *advance, uint64_t ones,
                                uint64_t entries) {
    cursor->piece.end = 0;
    cursor->advance = advance;
    cursor->ones = ones;
    cursor->entries = entries;
    cursor->depth = 0;
}

#define SET_LABEL "set operation"

/* For a loop over pieces, which counts them from 0. */
ALWAYS_INLINE hyb_status go_on_after(uint64_t pieces, hyb_error *error) {
    return LIKELY(pieces % 64) ? HYB_OK : hyb_unless_cancelled(SET_LABEL, error);
}

ALWAYS_INLINE hyb_status yield_list(hyb_cursor *cursor, hyb_list list, uint64_t end) {
    cursor->piece.end = end;
    cursor->piece.list = list;
    cursor->piece.words = NULL;
    return HYB_OK;
}

ALWAYS_INLINE hyb_status yield_words(hyb_cursor *cursor, const uint64_t *words, uint64_t base,
                                     uint64_t end) {
    cursor->piece = (hyb_piece){.end = end, .words = words, .base = base};
    return HYB_OK;
}

/* One run over every position, or none. */
ALWAYS_INLINE hyb_status yield_uniform(hyb_cursor *cursor, bool bit, uint64_t end) {
    static const uint64_t everything[2 + LIST_SLACK] = {0, HYB_MAX_LENGTH - 1};
    return yield_list(cursor, (hyb_list){everything, everything + 1, bit}, end);
}

#endif
