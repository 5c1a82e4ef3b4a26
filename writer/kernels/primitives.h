/* What each instruction set supplies to the writer, beside the primitives of the set operations. */
#ifndef HYB_WRITER_KERNELS_PRIMITIVES_H
#define HYB_WRITER_KERNELS_PRIMITIVES_H

#include "writer/kernel.h"

enum { CROSSING_AT = 30, FIRST_BIT_AT = 31 };

/* For each block: its ones; from BOUNDARIES_AT on the boundaries between its runs; whether its
 * first bit differs from the one before it; and that first bit. `before` precedes the first block.
 */
ALWAYS_INLINE void count_eight_blocks(const uint64_t *words, uint64_t before, uint32_t *counts);

/* As list_ones, but given at most 32 ones, and touching at most 32 bytes. `brief` hints at few. */
ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, bool brief, uint8_t *out);

/* Bit i compares entry i + 1 of a block's list with entry i. Those from size - 1 on mean nothing.
 */
typedef struct {
    uint32_t not_up, by_one;
} list_steps;

/* Reads 33 bytes. */
ALWAYS_INLINE list_steps steps_of(const uint8_t *list, uint32_t size);

/* A bit for each of eight block headers that equals the stored one. */
ALWAYS_INLINE uint32_t equal_headers(const uint16_t *headers, const uint8_t *stored);

/* Encodes a list of the sparse form, if this kernel has a faster way for its width. */
ALWAYS_INLINE bool encode_narrow_list(list_entry entry, const uint64_t *values, uint32_t count,
                                      uint8_t *out);

/* Adds the ones of all entries but the last to *ones. For each that the next does not touch, stores
 * that total and where the next starts, moved up by `offset`, and returns how many. May touch seven
 * more. */
ALWAYS_INLINE size_t find_breaks(hyb_list list, bool runs, uint64_t offset, uint64_t *ones,
                                 uint64_t *firsts, uint64_t *totals);

/* The same in plain C, for the entries in [from, to). */
ALWAYS_INLINE size_t breaks_between(hyb_list list, size_t from, size_t to, uint64_t offset,
                                    uint64_t *ones, uint64_t *firsts, uint64_t *totals) {
    size_t count = 0;
    uint64_t total = *ones;
    for (size_t i = from; i < to; i++) {
        const uint64_t next = list.firsts[i + 1], end = list.lasts[i] + 1;
        firsts[count] = next + offset;
        totals[count] = total += end - list.firsts[i];
        count += next != end;
    }
    *ones = total;
    return count;
}

/* The run boundaries in word i of a stretch that starts at word 0. */
ALWAYS_INLINE uint64_t boundaries_in(const uint64_t *words, uint32_t i) {
    return boundaries_of(words[i], i ? words[i - 1] >> 63 : words[0] & 1);
}

/* A block's ones, and from BOUNDARIES_AT on the boundaries between its runs. */
ALWAYS_INLINE uint32_t count_block(const uint64_t *words) {
    uint32_t counts = 0;
    for (uint32_t i = 0; i < BLOCK_WORDS; i++)
        counts += count_ones(words[i]) | count_ones(boundaries_in(words, i)) << BOUNDARIES_AT;
    return counts;
}

#endif
