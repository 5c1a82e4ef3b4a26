/* Rank and select within a list: a block's, or a whole superblock's. Positions and runs share one
 * path, since which of the two comes next follows no pattern. */
#ifndef HYB_READER_LOGIC_LISTS_H
#define HYB_READER_LOGIC_LISTS_H

#include "reader/kernels/primitives.h"
#include "reader/logic/probe.h"

typedef struct {
    const uint8_t *entries;
    uint32_t count;
    bool wide, runs, base;
} list_view;

ALWAYS_INLINE list_view list_of_block(uint32_t header, const uint8_t *encoding) {
    return (list_view){encoding, block_size(header), false, !block_is_minority(header),
                       block_base(header)};
}

/* The position lies in a stretch of one value, and the list tells how many of the other precede. */
ALWAYS_INLINE ranked_bit rank_in_list(list_view list, uint32_t position) {
    const uint32_t passed = marks_below(list.entries, list.wide, list.count, list.runs, position);
    const uint32_t total = entry_before(list.entries, list.wide, passed);
    const uint32_t others = pick32(list.runs, total, passed);
    const bool among_ones = list.base ^ (list.runs & passed % 2);
    const uint32_t next_mark = entry_of(list.entries, list.wide, passed) + (list.runs ? total : 0);
    const bool marked = (passed < list.count) & (next_mark == position);
    return (ranked_bit){pick32(among_ones, position - others, others), among_ones != marked};
}

/* The answer is k plus the other bits before it. `all_others` is their number in all, for when the
 * k-th bit is in the very last run. A block's list leaves out two runs, a superblock's one. */
ALWAYS_INLINE uint32_t select_in_list(list_view list, uint32_t all_others, uint32_t k, bool bit) {
    const bool flipped = bit != list.base;
    const uint32_t found = find_entry(list.entries, list.wide, list.count, list.runs, flipped, k);
    const bool in_last_run = list.wide ? found == list.count : found % 2 != flipped;
    const uint32_t by_runs =
        pick32(in_last_run, all_others, entry_before(list.entries, list.wide, found));
    const uint32_t by_positions =
        pick32(flipped, entry_of(list.entries, list.wide, k % MAX_LISTED), k + found);
    return pick32(list.runs, k + by_runs, by_positions);
}

/* A run-length block's last run is not in its list. Within it, either every one is behind or all
 * the bits that remain are ones, and holding the rank to those two limits says just that. */
ALWAYS_INLINE ranked_bit rank_in_listed_block(uint32_t header, const uint8_t *encoding,
                                              uint32_t position) {
    const ranked_bit listed = rank_in_list(list_of_block(header, encoding), position);
    const int32_t most = (int32_t)block_ones(header), least = most + (int32_t)position - BLOCK_BITS;
    int32_t rank = (int32_t)listed.rank < least ? least : (int32_t)listed.rank;
    rank = rank > most ? most : rank;
    return (ranked_bit){(uint32_t)rank, (listed.bit | (rank == least)) & (rank != most)};
}

/* A kernel may have its own of these three. */
#ifndef OWN_LISTED_BLOCKS
ALWAYS_INLINE uint32_t ones_in_listed_block(uint32_t header, const uint8_t *encoding,
                                            uint32_t position) {
    return (uint32_t)rank_in_listed_block(header, encoding, position).rank;
}

ALWAYS_INLINE uint32_t select_in_listed_block(uint32_t header, const uint8_t *encoding, uint32_t k,
                                              bool bit) {
    return select_in_list(list_of_block(header, encoding), block_count(header, !bit), k, bit);
}

/* With no rank to go by, the bit flips once more where that last run starts. */
ALWAYS_INLINE bool bit_in_listed_block(uint32_t header, const uint8_t *encoding,
                                       uint32_t position) {
    const list_view list = list_of_block(header, encoding);
    const uint32_t last_start =
        entry_before(encoding, false, list.count) + block_omitted_total(header);
    return rank_in_list(list, position).bit != (list.runs & (position >= last_start));
}
#endif

/* The 64 bits from a position on. A listed position flips one bit, and the end of a run all that
 * follow. */
ALWAYS_INLINE uint64_t word_in_list(list_view list, uint32_t position) {
    uint32_t i = marks_below(list.entries, list.wide, list.count, list.runs, position);
    uint64_t word = word_of(list.base ^ (list.runs & i % 2));
    for (; i < list.count; i++) {
        const uint32_t mark = entry_of(list.entries, list.wide, i) +
                              (list.runs ? entry_before(list.entries, list.wide, i) : 0);
        if (mark - position >= 64) break;
        word ^= (word_of(list.runs) | 1) << (mark - position);
    }
    return word;
}

ALWAYS_INLINE uint64_t word_in_listed_block(uint32_t header, const uint8_t *encoding,
                                            uint32_t position) {
    const list_view list = list_of_block(header, encoding);
    const uint32_t last_start =
        entry_before(encoding, false, list.count) + block_omitted_total(header);
    const uint32_t distance = pick32(last_start > position, last_start - position, 0);
    const uint64_t last_run = word_of(list.runs & (distance < 64)) << distance % 64;
#ifdef OWN_FLIPS
    return last_run ^ word_of(list.base) ^ flips_from(encoding, list.count, list.runs, position);
#else
    return last_run ^ word_in_list(list, position);
#endif
}

#endif
