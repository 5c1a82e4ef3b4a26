/* How a matrix counts one window. The rows are read first, each as words or as a list, and then
 * one column after the other meets them all:
 *
 *                   | dense rows          listed rows
 *     --------------+--------------------------------------
 *     dense column  | and, then count     a test of each bit
 *     listed column | a test of each bit  a hash table of positions
 *
 * So for sparse inputs the time follows the ones and the matches, and not the number of pairs. */
#ifndef HYB_READER_SETS_LOGIC_MATRIX_H
#define HYB_READER_SETS_LOGIC_MATRIX_H

#include "reader/sets/logic/reading.h"
#include "reader/sets/logic/windows.h"
#include "reader/sets/matrix.h"

#define AS_WORDS SIZE_MAX

typedef struct {
    uint64_t base, start, end;
    size_t words; /* from the base */
} matrix_window;

/* Reads an input into m->positions and counts those, or into `words` and gives AS_WORDS. */
static hyb_status read_input(hyb_matrix *m, size_t i, const matrix_window *w, uint64_t *words,
                             size_t *count, hyb_error *error) {
    hyb_cursor *const cursor = m->inputs[i].cursor;
    const size_t room = m->inputs[i].is_dense ? 0 : (size_t)m->window_bits >> LISTED_SHIFT;
    uint64_t at = max64(w->start, m->zeros_until[i]);
    *count = 0;
    TRY(read_positions(cursor, &at, w->end, m->positions, room, count, error));
    if (*count == room) {
        paint_list(memset(words, 0, 8 * w->words), w->base,
                   (hyb_list){m->positions, m->positions, room}, w->start, w->end, false);
        *count = AS_WORDS;
    }
    TRY(paint_cursor(words, w->base, cursor, at, w->end, error));
    return find_next_one(cursor, max64(at, w->end), &m->zeros_until[i], error);
}

ALWAYS_INLINE uint32_t chain_of(uint32_t position, uint32_t bits) {
    return (position ^ position >> bits) & ((1U << bits) - 1);
}

static hyb_status read_rows(hyb_matrix *m, const matrix_window *w, hyb_error *error) {
    size_t listed = 0;
    m->dense_count = 0;
    for (size_t row = 0, count = 0; row < m->rows; row++) {
        if (m->zeros_until[row] >= w->end) continue;
        TRY(read_input(m, row, w, m->words + m->dense_count * w->words, &count, error));
        if (count == AS_WORDS) m->dense_rows[m->dense_count++] = (uint16_t)row;
        for (size_t i = 0; count != AS_WORDS && i < count; i++)
            m->listed[++listed] =
                (hyb_listed_one){(uint32_t)(m->positions[i] - w->base), 0, (uint16_t)row};
    }
    m->listed_count = listed;
    m->hash_bits =
        min32(min32(bit_width(listed) + 3, MOST_HASH_BITS), bit_width(m->window_bits - 1));
    memset(m->chains, 0, sizeof *m->chains << m->hash_bits);
    for (size_t i = 1; i <= listed; i++) {
        uint16_t *const chain = &m->chains[chain_of(m->listed[i].position, m->hash_bits)];
        m->listed[i].next = *chain;
        *chain = (uint16_t)i;
    }
    return HYB_OK;
}

static void meet_dense_column(const hyb_matrix *m, const matrix_window *w, uint64_t *counts) {
    const uint64_t *const column = m->words + m->dense_count * w->words;
    for (size_t i = 0; i < m->dense_count; i++)
        counts[m->inputs[m->dense_rows[i]].offset] +=
            ones_in_both((bit_view){(const uint8_t *)(m->words + i * w->words), 0},
                         (bit_view){(const uint8_t *)column, 0}, w->words);
    for (const hyb_listed_one *one = m->listed + 1, *const end = one + m->listed_count;
         one < end;) {
        const uint16_t row = one->row;
        uint64_t ones = 0;
        for (; one < end && one->row == row; one++)
            ones += column[one->position / 64] >> one->position % 64 & 1;
        counts[m->inputs[row].offset] += ones;
    }
}

/* With a single dense row, as in counting by a column, a dense column is read where it lies. */
static hyb_status meet_only_row(hyb_matrix *m, size_t i, const matrix_window *w, hyb_error *error) {
    hyb_cursor *const cursor = m->inputs[i].cursor;
    const hyb_piece *const piece = &cursor->piece;
    uint64_t *const column = m->words + w->words, at = max64(w->start, m->zeros_until[i]);
    for (uint64_t stop; at < w->end; at = stop) {
        TRY(seek(cursor, at, error));
        stop = min64(piece->end, w->end);
        const size_t first = (size_t)(at - w->base) / 64,
                     words = (size_t)((stop - 1) / 64 - at / 64) + 1;
        bit_view bits = {(const uint8_t *)(column + first), 0};
        if (piece->words && (at | stop) % 64 == 0) {
            bits = view_of(piece, piece->base, blocks_between(piece->base, at, stop));
            bits.bytes += (at - piece->base) / 8;
        } else {
            memset(column + first, 0, 8 * words);
            paint(column, w->base, piece, at, stop, false);
        }
        m->counts[m->inputs[m->dense_rows[0]].offset + m->inputs[i].offset] +=
            ones_in_both((bit_view){(const uint8_t *)(m->words + first), 0}, bits, words);
    }
    return find_next_one(cursor, at, &m->zeros_until[i], error);
}

static void meet_listed_column(const hyb_matrix *m, const matrix_window *w, size_t count,
                               uint64_t *counts) {
    uint64_t *const positions = m->positions;
    const uint64_t base = w->base;
    for (size_t i = 0; i < m->dense_count; i++) {
        const uint64_t *const row = m->words + i * w->words;
        uint64_t ones = 0;
        for (size_t j = 0; j < count; j++)
            ones += row[(positions[j] - base) / 64] >> positions[j] % 64 & 1;
        counts[m->inputs[m->dense_rows[i]].offset] += ones;
    }
    /* All the chains are followed a link at a time, so that no branch depends on one's length. Each
     * position holds its next link in its upper half. */
    size_t open = 0;
    for (size_t j = 0; m->listed_count && j < count; j++) {
        const uint64_t at = positions[j] - base,
                       link = m->chains[chain_of((uint32_t)at, m->hash_bits)];
        positions[open] = link << 32 | at;
        open += link != 0;
    }
    while ((count = open)) {
        open = 0;
        for (size_t j = 0; j < count; j++) {
            const uint32_t at = (uint32_t)positions[j];
            const hyb_listed_one one = m->listed[positions[j] >> 32];
            counts[m->inputs[one.row].offset] += one.position == at;
            positions[open] = (uint64_t)one.next << 32 | at;
            open += one.next != 0;
        }
    }
}

/* Sets *end to where the first input changes its bit, or to 0 if that is within the window. */
static hyb_status find_uniform_end(hyb_matrix *m, const matrix_window *w, uint64_t *end,
                                   hyb_error *error) {
    *end = m->length;
    for (size_t i = 0; i < m->rows + m->columns && *end; i++) {
        uint64_t until = m->zeros_until[i];
        if (until <= w->start) {
            const hyb_piece *const piece = &m->inputs[i].cursor->piece;
            TRY(seek(m->inputs[i].cursor, w->start, error));
            m->zeros_until[i] = zeros_until(piece, w->start);
            until = max64(m->zeros_until[i], ones_until(piece, w->start));
        }
        *end = until < w->end ? 0 : min64(*end, until);
    }
    return HYB_OK;
}

static hyb_status count_uniform(hyb_matrix *m, uint64_t start, uint64_t end) {
    for (size_t row = 0; row < m->rows; row++)
        for (size_t i = m->rows; m->zeros_until[row] <= start && i < m->rows + m->columns; i++)
            if (m->zeros_until[i] <= start)
                m->counts[m->inputs[row].offset + m->inputs[i].offset] += end - start;
    return yield_uniform(&m->cursor, 0, end);
}

static hyb_status advance_matrix(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    hyb_matrix *const m = (hyb_matrix *)cursor;
    const uint64_t start =
        max64(least_of(m->zeros_until, m->rows), least_of(m->zeros_until + m->rows, m->columns));
    if (start > position) return yield_uniform(cursor, 0, start);
    matrix_window w = {.base = block_start(position), .start = position};
    w.end = min64(w.base + m->window_bits, m->length);
    w.words = (size_t)shift_up(w.end - w.base, BLOCK_SHIFT) * BLOCK_WORDS;
    uint64_t uniform_end = 0;
    TRY(find_uniform_end(m, &w, &uniform_end, error));
    if (uniform_end) return count_uniform(m, position, uniform_end);

    TRY(read_rows(m, &w, error));
    if (m->dense_count) TRY(go_on_after(0, error));
    const bool has_ones = m->dense_count || m->listed_count;
    for (size_t i = m->rows, count = 0; has_ones && i < m->rows + m->columns; i++) {
        if (m->zeros_until[i] >= w.end) continue;
        if (m->dense_count == 1 && !m->listed_count && m->inputs[i].is_dense) {
            TRY(meet_only_row(m, i, &w, error));
            continue;
        }
        TRY(read_input(m, i, &w, m->words + m->dense_count * w.words, &count, error));
        if (count == AS_WORDS)
            meet_dense_column(m, &w, m->counts + m->inputs[i].offset);
        else
            meet_listed_column(m, &w, count, m->counts + m->inputs[i].offset);
    }
    return yield_uniform(cursor, 0, w.end);
}

#endif
