/* What each instruction set supplies to reader/sets/logic/. scalar.h is the plain reference. A
 * kernel first defines LANES, the 64-bit values in one of its registers, FEW and NARROW. */
#ifndef HYB_READER_SETS_KERNELS_PRIMITIVES_H
#define HYB_READER_SETS_KERNELS_PRIMITIVES_H

#include "reader/sets/joins.h"

typedef uint64_t lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

typedef uint64_t loose_lanes __attribute__((vector_size(8 * LANES), aligned(1), may_alias));

typedef int32_t narrow_lanes __attribute__((vector_size(4 * NARROW), aligned(4), may_alias));

/* Increasing values below INT32_MAX - 1, for a merge that has reached value number `at`. A kernel
 * may keep a key of each, which it can compare more quickly. */
typedef struct {
    _Alignas(64) uint32_t values[PAIR_LIST_ROOM];
    uint16_t keys[PAIR_LIST_ROOM];
    size_t at, count;
} narrow_list;

#define LANES_AT(values) (*(lanes *)(values))

#define FOR_EACH_BLOCK(i, blocks)                                                                  \
    for (uint64_t rest = (blocks), i; rest && ((i) = lowest_one(rest), true); rest &= rest - 1)

/* A pass over a list takes whole registers, and looks one entry ahead. */
_Static_assert(LIST_SLACK >= LANES + 1, "it stays within the slack");
_Static_assert((int)LIST_SLACK >= FEW && (int)LIST_SLACK >= NARROW, "so do these steps");

static const uint64_t counting[8] = {0, 1, 2, 3, 4, 5, 6, 7};

ALWAYS_INLINE uint64_t native_word(const uint8_t *bytes, uint64_t i) {
    uint64_t word;
    memcpy(&word, bytes + 8 * i, sizeof word);
    return word;
}

/* As in hyb_set_kernel. */
ALWAYS_INLINE bool decode_list(list_entry entry, const uint8_t *list, uint32_t count,
                               uint64_t *values);

/* How many of `count` increasing values, at most FEW, are below `limit`. All are below 2^63, and
 * FEW of them may be read. */
ALWAYS_INLINE size_t few_below(const uint64_t *values, size_t count, uint64_t limit);

/* Adds `count` block headers, at most 32, to the masks from bit `first` on, and stores the offset
 * of each encoding. The first is at `offset`; returns where the last ends. Reads and writes 32. */
ALWAYS_INLINE uint32_t survey_blocks(const uint8_t *headers, uint32_t count, uint32_t first,
                                     uint32_t offset, block_masks *masks, uint16_t *offsets);

/* Expands a minority or a run-length block, inverted if `negated`. Its size is below SHORT_LIST
 * unless it is `lengthy`. Reads 32 bytes and the one in front, and any bytes are safe. */
ALWAYS_INLINE void expand_list(uint32_t header, const uint8_t *encoding, bool runs, bool lengthy,
                               bool negated, uint64_t *words);

/* A bit for each entry of a block's list, which is set if the block of `bits` has a one there. The
 * bits from `size` on mean nothing. Reads 32 bytes of both. */
ALWAYS_INLINE uint32_t listed_in_bits(const uint8_t *list, uint32_t size, const uint8_t *bits);

/* Whether a block's list has an entry. Reads 32 bytes. */
ALWAYS_INLINE bool list_has(const uint8_t *list, uint32_t size, uint8_t entry);

/* A bit for each entry of `a` that `b` has too. Both sizes are below SHORT_LIST, and that many
 * bytes are read. */
ALWAYS_INLINE uint32_t listed_in_list(const uint8_t *a, uint32_t a_size, const uint8_t *b,
                                      uint32_t b_size);

/* Stores `base` plus each entry of a list that has its bit in `chosen`. May touch eight more. */
ALWAYS_INLINE void spell_chosen(const uint8_t *list, uint32_t chosen, uint64_t base, uint64_t *out);

/* Stores the distances of NARROW values from `base`, as a list's values from number i on. */
ALWAYS_INLINE void store_narrow(const uint64_t *values, uint64_t base, narrow_list *list, size_t i);

/* As decode_list, for values that suit a narrow list. It need not check their order. */
ALWAYS_INLINE bool decode_narrow(list_entry entry, const uint8_t *list, uint32_t count,
                                 narrow_list *out);

/* A bit for each of NARROW values of `a`, from number i on, that is among as many of `b` from j. */
ALWAYS_INLINE uint32_t narrow_matches(const narrow_list *a, size_t i, const narrow_list *b,
                                      size_t j);

/* A bit for each lane, all of whose bits are set or clear. */
ALWAYS_INLINE uint32_t narrow_bits(narrow_lanes compared);

/* The ones in each lane of two registers together. */
ALWAYS_INLINE lanes ones_per_lane(lanes a, lanes b);

/* Stores `base` plus each of eight bytes. */
ALWAYS_INLINE void widen_eight(const uint8_t *bytes, uint64_t base, uint64_t *out);

/* As in format/byte_table.h, though it may touch 64 bytes past where it starts. */
// NOLINTNEXTLINE(readability-redundant-declaration): AVX-512 defines its own after this point
ALWAYS_INLINE uint8_t *list_ones(uint64_t word, uint32_t base, uint8_t *out);

/* Stores the position of each of a list's upper bits, and says whether there are `count`. */
ALWAYS_INLINE bool list_marks(const uint8_t *list, uint32_t count, uint8_t *marks) {
    const uint64_t words[] = {load64(list), load64(list + 8), load64(list + 16), load64(list + 24)};
    uint8_t *end = marks;
#pragma GCC unroll 4
    for (uint32_t i = 0; i < UPPER_BITS / 64; i++) end = list_ones(words[i], 64 * i, end);
    return end == marks + count;
}

/* A step that is not upwards wraps into the top bit. Unlike a comparison, that vectorises. */
ALWAYS_INLINE bool is_increasing(const uint64_t *values, uint32_t count) {
    uint64_t steps = 0;
    for (size_t i = 1; i < count; i++) steps |= values[i] - values[i - 1] - 1;
    return !(steps >> 63);
}

/* decode_narrow, by way of 64-bit values. */
ALWAYS_INLINE bool decode_and_narrow(list_entry entry, const uint8_t *list, uint32_t count,
                                     narrow_list *out) {
    _Alignas(64) uint64_t values[CHUNK_VALUES];
    if (!decode_list(entry, list, count, values)) return false;
    for (size_t i = 0; i < count; i += NARROW) store_narrow(values + i, 0, out, i);
    return true;
}

/* narrow_matches, by comparing every value with every other. */
ALWAYS_INLINE uint32_t equal_lanes(const uint32_t *values, const uint32_t *others) {
    narrow_lanes found = {0};
#pragma GCC unroll 16
    for (uint32_t i = 0; i < NARROW; i++)
        found |= *(const narrow_lanes *)values == (int32_t)others[i];
    return narrow_bits(found);
}

/* How many increasing values, with LIST_SLACK after them, are below `limit`, which is below 2^63.
 */
ALWAYS_INLINE size_t count_below(const uint64_t *values, size_t count, uint64_t limit) {
    size_t below = 0;
    for (; count > FEW; count -= count / 2)
        below += (size_t)pick64(values[below + count / 2 - 1] < limit, count / 2, 0);
    return below + few_below(values + below, count, limit);
}

/* Surveys all of a superblock's headers, and returns the size that they give its payload. */
ALWAYS_INLINE uint32_t survey_superblock(const uint8_t *headers, uint32_t blocks,
                                         block_masks *masks, uint16_t *offsets) {
    block_masks found = {0};
    uint32_t offset =
        survey_blocks(headers, min32(blocks, 32), 0, blocks * BLOCK_HEADER_BYTES, &found, offsets);
    if (blocks > 32)
        offset = survey_blocks(headers + (size_t)32 * BLOCK_HEADER_BYTES, 32, 32, offset, &found,
                               offsets + 32);
    *masks = found;
    return offset;
}

#endif
