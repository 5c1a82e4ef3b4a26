/* Spelling a piece out as positions. */
#ifndef HYB_READER_SETS_LOGIC_POSITIONS_H
#define HYB_READER_SETS_LOGIC_POSITIONS_H

#include "reader/sets/kernels/primitives.h"

/* Stores the positions that a list has in [start, end), as far as there is room, and returns how
 * many. Each of its entries must reach into that range. Stores go eight at a time where they fit.
 */
ALWAYS_INLINE size_t spell_list(hyb_list list, uint64_t start, uint64_t end, uint64_t *out,
                                size_t room) {
    if (is_positions(list)) {
        const size_t count = (size_t)min64(list.count, room);
        memcpy(out, list.firsts, count * sizeof *out);
        return count;
    }
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++) {
        const uint64_t first = max64(list.firsts[i], start),
                       size = min64(list.lasts[i], end - 1) - first + 1;
        if (UNLIKELY(size + 16 > room - count)) {
            const size_t fitting = (size_t)min64(size, room - count);
            for (size_t j = 0; j < fitting; j++) out[count + j] = first + j;
            if ((count += fitting) == room) break;
            continue;
        }
        size_t done = 0;
        do {
#pragma GCC unroll 8
            for (size_t j = 0; j < 16; j += LANES)
                LANES_AT(out + count + done + j) = LANES_AT(counting) + (first + done + j);
        } while ((done += 16) < size);
        count += (size_t)size;
    }
    return count;
}

/* The same for a block's ones, given as bytes. Eight more can be read. */
ALWAYS_INLINE size_t spell_bytes(const uint8_t *bytes, size_t count, uint64_t base, uint64_t *out,
                                 size_t room) {
    size_t done = 0;
    if (UNLIKELY(count + 8 > room)) {
        for (; done < count && done < room; done++) out[done] = base + bytes[done];
        return done;
    }
    do widen_eight(bytes + done, base, out + done);
    while ((done += 8) < count);
    return count;
}

/* The same for a block of words, which starts at `base`. */
ALWAYS_INLINE size_t spell_block(const uint64_t *words, uint64_t base, uint64_t *out, size_t room) {
    if (!(words[0] | words[1] | words[2] | words[3])) return 0;
    uint8_t bytes[BLOCK_BITS + 64], *end = bytes;
#pragma GCC unroll 4
    for (uint32_t i = 0; i < BLOCK_WORDS; i++) end = list_ones(words[i], 64 * i, end);
    return spell_bytes(bytes, (size_t)(end - bytes), base, out, room);
}

/* The same for the bits in [start, end) of words that begin at `base`, and come in whole blocks. */
ALWAYS_INLINE size_t spell_words(const uint64_t *words, uint64_t base, uint64_t start, uint64_t end,
                                 uint64_t *out, size_t room) {
    size_t count = 0;
    for (uint64_t at = start - (start - base) % BLOCK_BITS; at < end && count < room;
         at += BLOCK_BITS) {
        const uint64_t *block = words + (at - base) / 64;
        uint64_t edge[BLOCK_WORDS] = {0};
        if (UNLIKELY(at < start || at + BLOCK_BITS > end)) {
            paint_run(edge, max64(at, start) - at, min64(at + BLOCK_BITS, end) - 1 - at, false);
            for (size_t i = 0; i < BLOCK_WORDS; i++) edge[i] &= block[i];
            block = edge;
        }
        count += spell_block(block, at, out + count, room - count);
    }
    return count;
}

#endif
