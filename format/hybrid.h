/* The layouts of the hybrid form. See spec/hybrid.md. */
#ifndef HYB_FORMAT_HYBRID_H
#define HYB_FORMAT_HYBRID_H

#include "format/bits.h"

/* Superblock numbers in the select tables are 32 bits wide. */
#define MAX_HYBRID_LENGTH (UINT64_C(1) << 43)

enum {
    BLOCK_SHIFT = 8,
    BLOCK_BITS = 1 << BLOCK_SHIFT,
    BLOCK_WORDS = BLOCK_BITS / 64,
    BLOCK_BYTES = BLOCK_BITS / 8,
    BLOCK_HEADER_BYTES = 2,

    MIN_SUPERBLOCK_SHIFT = 11,
    MAX_SUPERBLOCK_SHIFT = 14,
    MAX_BLOCKS = 1 << (MAX_SUPERBLOCK_SHIFT - BLOCK_SHIFT),
    MAX_SUPERBLOCK_WORDS = MAX_BLOCKS * BLOCK_WORDS,
    MAX_PAYLOAD_BYTES = MAX_BLOCKS * (BLOCK_HEADER_BYTES + BLOCK_BYTES),
    SUPERBLOCK_BYTES = 8,
    MAX_LISTED = 32, /* positions or run boundaries of one superblock */

    HYPERBLOCK_SHIFT = 31,
    HYPERBLOCK_BYTES = 16,

    SAMPLE_BYTES = 4,
    MAX_SAMPLE_SHIFT = 30, /* so ranks between two samples compare right in 32 bits */

    /* These two let a reader load whole vectors at the end of a section. */
    CLOSING_HEADERS = 16,
    PAYLOAD_SLACK = 128
};

/* The bounds that spec/hybrid.md gives for why the low bits in a header are enough. */
_Static_assert(HYPERBLOCK_SHIFT < 32, "a hyperblock has fewer than 2^32 ones");
_Static_assert(MAX_PAYLOAD_BYTES << (HYPERBLOCK_SHIFT - MAX_SUPERBLOCK_SHIFT) < 1 << 29,
               "and fewer than 2^29 bytes of payload");
_Static_assert(MAX_HYBRID_LENGTH >> MIN_SUPERBLOCK_SHIFT <= UINT64_C(1) << 8 * SAMPLE_BYTES,
               "a sample can name any superblock");

/* ---- Hyperblock headers ---- */

typedef struct {
    uint64_t ones, offset;
} hyperblock;

/* Position `length` has one too, so that rank needs no special case there. */
static inline uint64_t hyperblock_count(uint64_t length) {
    return (length >> HYPERBLOCK_SHIFT) + 1;
}

ALWAYS_INLINE hyperblock load_hyperblock(const uint8_t *at) {
    return (hyperblock){load64(at), load64(at + 8)};
}

static inline void store_hyperblock(uint8_t *at, hyperblock header) {
    store64(at, header.ones);
    store64(at + 8, header.offset);
}

/* ---- Superblock headers: low bits of the rank, the mode, low bits of the payload offset ---- */

/* In the first six, the lowest bit is the base: the bit that the list marks departures from. */
typedef enum {
    SUPERBLOCK_UNIFORM = 0,
    SUPERBLOCK_POSITIONS = 2,
    SUPERBLOCK_RUNS = 4,
    SUPERBLOCK_BLOCKS = 6,
    SUPERBLOCK_PLAIN = 7
} superblock_mode;

enum { MODE_AT = 32, OFFSET_AT = 35, OFFSET_BITS = 64 - OFFSET_AT };

ALWAYS_INLINE bool mode_base(uint32_t mode) { return mode & 1; }
ALWAYS_INLINE bool mode_is_uniform(uint32_t mode) { return mode < SUPERBLOCK_POSITIONS; }
ALWAYS_INLINE bool mode_is_runs(uint32_t mode) { return (mode & ~1U) == SUPERBLOCK_RUNS; }
ALWAYS_INLINE bool mode_is_listed(uint32_t mode) {
    return mode - SUPERBLOCK_POSITIONS < SUPERBLOCK_BLOCKS - SUPERBLOCK_POSITIONS;
}

static inline uint64_t superblock_header(uint64_t ones, uint32_t mode, uint64_t offset) {
    return (uint32_t)ones | (uint64_t)mode << MODE_AT | offset << OFFSET_AT;
}

ALWAYS_INLINE uint32_t superblock_mode_of(uint64_t header) { return (header >> MODE_AT) & 7; }
ALWAYS_INLINE uint32_t superblock_low_rank(uint64_t header) { return (uint32_t)header; }

ALWAYS_INLINE uint64_t superblock_rank(uint64_t header, hyperblock above) {
    return above.ones + (uint32_t)(header - above.ones);
}

ALWAYS_INLINE uint64_t superblock_offset(uint64_t header, hyperblock above) {
    return above.offset + (((header >> OFFSET_AT) - above.offset) & low_mask(OFFSET_BITS));
}

ALWAYS_INLINE uint32_t superblock_ones(uint64_t header, uint64_t next) {
    return (uint32_t)(next - header);
}

ALWAYS_INLINE uint32_t superblock_size(uint64_t header, uint64_t next) {
    return (uint32_t)(((next >> OFFSET_AT) - (header >> OFFSET_AT)) & low_mask(OFFSET_BITS));
}

/* The upper half of a header: its mode, and eight times its offset. */
ALWAYS_INLINE uint32_t superblock_place(const uint8_t *at) { return load32(at + MODE_AT / 8); }
enum { PLACE_SHIFT = OFFSET_AT - MODE_AT };

static inline uint64_t superblock_table_bytes(uint64_t length, uint32_t superblock_shift) {
    return (shift_up(length, superblock_shift) + CLOSING_HEADERS) * SUPERBLOCK_BYTES;
}

static inline uint64_t select_table_bytes(uint64_t count, uint32_t sample_shift) {
    return (shift_up(count, sample_shift) + 1) * SAMPLE_BYTES;
}

/* ---- Lists: 16-bit entries for a superblock, 8-bit ones for a block ----
 *
 * An entry is the position of a bit unlike the base or, for runs, a total: the bits in run i and
 * in all earlier runs of its value. So run i ends at total i plus total i - 1, and neither rank nor
 * select has anything to add up. */

ALWAYS_INLINE uint32_t listed_count(uint32_t payload_size) {
    return min32(payload_size / 2, MAX_LISTED);
}

ALWAYS_INLINE uint32_t entry16(const uint8_t *list, uint32_t i) {
    return load16(list + (size_t)i * 2);
}

ALWAYS_INLINE uint32_t entry_of(const uint8_t *list, bool wide, uint32_t i) {
    return wide ? entry16(list, i) : list[i];
}

/* Entry i - 1, or 0 for i = 0. It then reads in front of the list, which is in the image. */
ALWAYS_INLINE uint32_t entry_before(const uint8_t *list, bool wide, uint32_t i) {
    return pick32(i != 0, entry_of(list - 1 - wide, wide, i), 0);
}

/* ---- Plain superblocks: the ones before each pair of blocks, and in all; then the bits ---- */

ALWAYS_INLINE uint32_t plain_counts_bytes(uint32_t blocks) { return (blocks / 2 + 1) * 2; }

ALWAYS_INLINE uint32_t plain_block_offset(uint32_t blocks, uint32_t block) {
    return plain_counts_bytes(blocks) + block * BLOCK_BYTES;
}

ALWAYS_INLINE uint32_t plain_size(uint32_t blocks) { return plain_block_offset(blocks, blocks); }

/* ---- Block headers: ones, base bit, size of the encoding ---- */

enum { BLOCK_ONES_MASK = 0x1ff, BLOCK_BASE_AT = 9, BLOCK_SIZE_AT = 10 };

ALWAYS_INLINE uint16_t block_header(uint32_t ones, bool base, uint32_t size) {
    return (uint16_t)(ones | (uint32_t)base << BLOCK_BASE_AT | size << BLOCK_SIZE_AT);
}

ALWAYS_INLINE uint32_t block_ones(uint32_t header) { return header & BLOCK_ONES_MASK; }
ALWAYS_INLINE bool block_base(uint32_t header) { return (header >> BLOCK_BASE_AT) & 1; }
ALWAYS_INLINE uint32_t block_size(uint32_t header) { return header >> BLOCK_SIZE_AT; }

ALWAYS_INLINE uint32_t block_count(uint32_t header, bool bit) {
    return pick32(bit, block_ones(header), BLOCK_BITS - block_ones(header));
}

/* How many of the block's bits differ from its base. */
ALWAYS_INLINE uint32_t block_flipped(uint32_t header) {
    return block_count(header, !block_base(header));
}

/* Test in this order; what is neither is run-length. */
ALWAYS_INLINE bool block_is_plain(uint32_t header) { return block_size(header) >= BLOCK_BYTES; }
ALWAYS_INLINE bool block_is_minority(uint32_t header) {
    return block_size(header) == block_flipped(header);
}

/* A run-length block omits the totals of its last two runs, since they are its ones and zeros.
 * This gives the first of those. */
ALWAYS_INLINE uint32_t block_omitted_total(uint32_t header) {
    return block_count(header, block_base(header) != block_size(header) % 2);
}

#endif
