/* Rank and select within one block, or within one superblock that is a list.
 *
 * A list marks departures from a base bit, so these count "flipped" bits: those unlike the base.
 * Where a kernel sets DECODE_ALL_WAYS, a block is decoded as all three encodings and the right
 * result kept. That is cheaper than a branch which waits on a cache miss and then mispredicts. */
#ifndef HYB_READER_LOGIC_ENCODINGS_H
#define HYB_READER_LOGIC_ENCODINGS_H

#include "format/hybrid.h"
#include "reader/logic/probe.h"
#include "reader/logic/words.h"

ALWAYS_INLINE ranked_bit unflip(uint32_t flipped, bool is_flipped, uint32_t position, bool base) {
    return (ranked_bit){pick32(base, position - flipped, flipped), is_flipped != base};
}

/* Whether the bit at a position is flipped, given the entries below it and whether one is at it. */
ALWAYS_INLINE bool flipped_at(bool runs, uint32_t below, bool listed_here) {
    return listed_here ^ (runs & below % 2);
}

ALWAYS_INLINE ranked_bit rank_in_block(uint32_t header, const uint8_t *encoding,
                                       uint32_t position) {
    const bool plain = block_is_plain(header), minority = block_is_minority(header);
    const uint32_t size = block_size(header) % BLOCK_BYTES, total = block_flipped(header);
    const uint32_t below = count_below8(encoding, size, position);
    uint32_t flipped = below;
    if (DECODE_ALL_WAYS || !minority)
        flipped = pick32(minority, flipped, flipped_in_runs8(encoding, size, position));
    if (DECODE_ALL_WAYS || plain)
        flipped = pick32(plain, ones_beside(encoding, position, false), flipped);
    const bool listed_here = (below < size) & (encoding[below] == position);
    const bool is_flipped =
        pick32(plain, bit_in_bytes(encoding, position), flipped_at(!minority, below, listed_here));

    /* The run-length encoding omits its last boundary. Past that, either every flipped bit is
     * behind or all that remain are flipped, and holding the count to those two limits says so. */
    const int32_t least = (int32_t)(total + position) - BLOCK_BITS;
    flipped = min32((int32_t)flipped < least ? (uint32_t)least : flipped, total);
    return unflip(flipped, (is_flipped | ((int32_t)flipped == least)) & (flipped != total),
                  position, block_base(header));
}

ALWAYS_INLINE uint32_t select_in_block_runs(uint32_t header, const uint8_t *encoding, uint32_t size,
                                            uint32_t k, bool bit) {
    const bool flipped = bit != block_base(header);
    const found_run found = find_run8(encoding, size, flipped, k);
    const bool in_last_run = found.run % 2 != flipped;
    const uint32_t all_others = bit ? BLOCK_BITS - block_ones(header) : block_ones(header);
    return k + pick32(in_last_run, all_others, found.others);
}

ALWAYS_INLINE uint32_t select_in_block(uint32_t header, const uint8_t *encoding, uint32_t k,
                                       bool bit) {
    const bool plain = block_is_plain(header), minority = block_is_minority(header);
    const uint32_t size = block_size(header) % BLOCK_BYTES;
    uint32_t position = pick32(bit != block_base(header), encoding[k % BLOCK_BYTES],
                               k + count_skipped8(encoding, size, k));
    if (DECODE_ALL_WAYS || !minority)
        position = pick32(minority, position, select_in_block_runs(header, encoding, size, k, bit));
    if (DECODE_ALL_WAYS || plain)
        position = pick32(plain, select_in_words(encoding, BLOCK_WORDS, k, bit), position);
    return position;
}

ALWAYS_INLINE ranked_bit rank_in_list(uint32_t kind, const uint8_t *list, uint32_t count,
                                      uint32_t position) {
    const bool runs = kind_is_runs(kind);
    const uint32_t below = count_below16(list, count, position);
    uint32_t flipped = below;
    if (DECODE_ALL_WAYS || runs)
        flipped = pick32(runs, flipped_in_runs16(list, count, position), flipped);
    const bool listed_here = (below < count) & (entry16(list, below % MAX_LISTED) == position);
    return unflip(flipped, flipped_at(runs, below, listed_here), position, kind_base(kind));
}

/* `all_others` counts the superblock's bits that are not `bit`. */
ALWAYS_INLINE uint32_t select_in_list(uint32_t kind, const uint8_t *list, uint32_t count,
                                      uint32_t all_others, uint32_t k, bool bit) {
    const bool runs = kind_is_runs(kind), flipped = bit != kind_base(kind);
    uint32_t position =
        pick32(flipped, entry16(list, k % MAX_LISTED), k + count_skipped16(list, count, k));
    if (DECODE_ALL_WAYS || runs) {
        const found_run found = find_run16(list, count, flipped, k);
        position = pick32(runs, k + pick32(found.run == count, all_others, found.others), position);
    }
    return position;
}

#endif
