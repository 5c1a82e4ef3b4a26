/* What a kernel provides for reading in bulk: reader/sets/logic/, compiled for one instruction set.
 */
#ifndef HYB_READER_SETS_KERNEL_H
#define HYB_READER_SETS_KERNEL_H

#include "format/sparse.h"
#include "reader/sets/cursor.h"

typedef struct {
    hyb_advance *advance_hybrid, *advance_sparse; /* of a hyb_leaf */
    hyb_advance *advance_pair[HYB_XOR + 1], *advance_window[HYB_XOR + 1];
    hyb_advance *advance_threshold, *advance_matrix; /* of a hyb_window and a hyb_matrix */

    /* Moves a cursor on to a position, if need be, and drops its list's entries before that. */
    hyb_status (*seek)(hyb_cursor *cursor, uint64_t position, hyb_error *error);

    /* The entries of a piece's list that start before `end`. */
    hyb_list (*list_before)(const hyb_piece *piece, uint64_t end);

    /* Makes a piece's words valid in [start, end). */
    void (*expand)(const hyb_piece *piece, uint64_t start, uint64_t end);

    /* The same for some of a leaf's blocks, which must not be expanded yet. */
    void (*expand_blocks)(struct hyb_leaf *leaf, uint64_t wanted);

    /* The ones of a cursor in [start, end). */
    hyb_status (*count)(hyb_cursor *cursor, uint64_t start, uint64_t end, uint64_t *ones,
                        hyb_error *error);

    /* The ones that two bitvectors share. */
    hyb_status (*count_common)(const hyb_index *a, const hyb_index *b, uint64_t *ones,
                               hyb_error *error);

    /* As hyb_read_positions, for those in [*position, end). Moves *position past them. */
    hyb_status (*read_positions)(hyb_cursor *cursor, uint64_t *position, uint64_t end,
                                 uint64_t *out, size_t capacity, size_t *count, hyb_error *error);

    /* Makes a leaf's piece from a superblock that belongs to no index. False if it is malformed. */
    bool (*open_superblock)(struct hyb_leaf *leaf, uint32_t mode, const uint8_t *payload,
                            uint32_t size, uint64_t start, uint32_t shift);

    /* Reads list_bytes(count, entry.width) + LISTS_SLACK bytes, and writes `count` values, rounded
     * up to eight. Any bytes are safe; false means that the upper bits hold another number, or
     * that the values do not increase. They may still wrap round. */
    bool (*decode_list)(list_entry entry, const uint8_t *list, uint32_t count, uint64_t *values);
} hyb_set_kernel;

const hyb_set_kernel *hyb_set_kernel_current(void);

/* As hyb_read_runs, for those in [*position, end). Moves *position on to where the next one
 * starts, since the cursor has gone that far and cannot go back. */
hyb_status hyb_cursor_read_runs(const hyb_set_kernel *kernel, hyb_cursor *cursor,
                                uint64_t *position, uint64_t end, hyb_run *runs, size_t capacity,
                                size_t *count, hyb_error *error);

hyb_status hyb_cursor_read_bits(const hyb_set_kernel *kernel, hyb_cursor *cursor, uint64_t start,
                                uint64_t end, uint64_t *words, hyb_error *error);

extern const hyb_set_kernel hyb_sets_portable, hyb_sets_popcnt, hyb_sets_avx2, hyb_sets_avx512,
    hyb_sets_neon;

#endif
