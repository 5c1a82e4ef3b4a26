/* The rules of one superblock's payload, for hyb_verify. */
#ifndef HYB_READER_LOGIC_VALIDATE_H
#define HYB_READER_LOGIC_VALIDATE_H

#include "format/hybrid.h"
#include "reader/kernels/primitives.h"

/* With no branch, since the encodings alternate unpredictably. */
ALWAYS_INLINE bool block_is_valid(uint32_t header, const uint8_t *encoding) {
    const uint32_t size = block_size(header) % BLOCK_BYTES;
    const uint32_t ones = block_ones(header), omitted = block_omitted_total(header);
    const bool runs = !block_is_minority(header),
               counted = ones_in_words(encoding, BLOCK_WORDS) == ones;
    const bool valid_plain = (header == block_header(ones, 0, BLOCK_BYTES)) & counted;
    const bool increasing = is_increasing(encoding, size, 1U + runs);
    const bool valid_list = (ones <= BLOCK_BITS) & increasing;

    /* No run is empty: not the first two, nor the two whose totals are omitted. */
    const uint32_t last = entry_before(encoding, false, size),
                   last_but_one = entry_before(encoding, false, size - (size != 0));
    const bool valid_runs = ((size < 1) | (encoding[0] != 0)) & ((size < 2) | (encoding[1] != 0)) &
                            (omitted > last_but_one) & (BLOCK_BITS - omitted > last);
    return pick32(block_is_plain(header), valid_plain, valid_list & (!runs | valid_runs));
}

ALWAYS_INLINE const char *blocks_fault(const uint8_t *payload, uint32_t size, uint32_t blocks,
                                       uint32_t *ones) {
    uint32_t offset = blocks * BLOCK_HEADER_BYTES;
    bool valid = true;
    for (uint32_t i = 0; i < blocks && offset <= size; i++) {
        const uint32_t header = entry16(payload, i);
        valid &= block_is_valid(header, payload + offset);
        offset += block_size(header);
        *ones += block_ones(header);
    }
    if (offset != size) return "the blocks do not fill their superblock's payload";
    return valid ? NULL : "a block's encoding disagrees with its header";
}

ALWAYS_INLINE const char *plain_fault(const uint8_t *payload, uint32_t size, uint32_t blocks,
                                      uint32_t *ones) {
    if (size != plain_size(blocks)) return "a plain superblock has the wrong size";
    for (uint32_t block = 0; entry16(payload, block / 2) == *ones; block += 2) {
        if (block == blocks) return NULL;
        *ones += ones_in_words(payload + plain_block_offset(blocks, block), 2 * BLOCK_WORDS);
    }
    return "a plain superblock has a wrong count";
}

ALWAYS_INLINE const char *list_fault(uint32_t kind, const uint8_t *list, uint32_t size,
                                     uint32_t bits, uint32_t *ones) {
    const uint32_t count = listed_count(size);
    if (size != 2 * count || kind_is_uniform(kind) != (count == 0))
        return "a superblock's payload has the wrong size for its kind";
    const bool runs = kind_is_runs(kind);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t least = i > runs ? entry16(list, i - 1 - runs) + 1 : runs;
        if (entry16(list, i) < least) return "a superblock's list does not increase";
    }
    const uint32_t last = entry_before(list, true, count);
    if (last + (runs ? entry_before(list, true, count - 1) : 0) >= bits)
        return "a superblock's list goes past its end";
    const uint32_t flipped = !runs ? count : count % 2 ? bits - last : last;
    *ones = kind_base(kind) ? bits - flipped : flipped;
    return NULL;
}

static const char *payload_fault(uint32_t kind, const uint8_t *payload, uint32_t size,
                                 uint32_t blocks, uint32_t ones) {
    uint32_t found = 0;
    const char *const fault =
        kind == SUPERBLOCK_BLOCKS  ? blocks_fault(payload, size, blocks, &found)
        : kind == SUPERBLOCK_PLAIN ? plain_fault(payload, size, blocks, &found)
                                   : list_fault(kind, payload, size, blocks * BLOCK_BITS, &found);
    if (fault) return fault;
    return found == ones ? NULL : "a superblock does not hold as many ones as its header says";
}

#endif
