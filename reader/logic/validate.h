/* The rules of one superblock's payload, for hyb_verify. */
#ifndef HYB_READER_LOGIC_VALIDATE_H
#define HYB_READER_LOGIC_VALIDATE_H

#include "format/hybrid.h"
#include "reader/kernels/primitives.h"

/* The next three use masks and signs where conditions would keep the compiler from vectorising. */

/* All ones if a is below b, which both are below 2^15. */
ALWAYS_INLINE int16_t if_below(uint32_t a, uint32_t b) { return (int16_t)((int16_t)(a - b) >> 15); }

/* Like block_flipped. */
ALWAYS_INLINE uint16_t flipped_of(uint16_t header) {
    const int16_t if_base = if_below(0, header & 1U << BLOCK_BASE_AT);
    return (uint16_t)((block_ones(header) ^ (uint16_t)if_base) + ((BLOCK_BITS + 1) & if_base));
}

/* Negative if a run is empty: one of the first two, or of the two whose totals are omitted. `front`
 * and `back` are the first two and the last two bytes of the encoding, if it has that many. */
ALWAYS_INLINE int16_t if_a_run_is_empty(uint16_t header, uint16_t front, uint16_t back) {
    const uint16_t size = (uint16_t)block_size(header);
    const int16_t if_one = if_below(0, size), if_two = if_below(1, size),
                  if_even = if_below(size % 2, 1);
    const uint16_t omitted =
        (uint16_t)((flipped_of(header) ^ if_even) + ((BLOCK_BITS + 1) & if_even));
    return (int16_t)((((front & 0xff) - 1) & if_one) | (((front >> 8) - 1) & if_two) |
                     (omitted - 1 - (back & 0xff & if_two)) |
                     (BLOCK_BITS - omitted - 1 - (back >> 8 & if_one)));
}

/* A block may take as little as two bytes, so the loop over the encodings does only what it must.
 * The loops before and after it handle many blocks at a time. */
ALWAYS_INLINE const char *blocks_fault(const uint8_t *payload, uint32_t size, uint32_t blocks,
                                       uint32_t *ones) {
    uint16_t headers[MAX_BLOCKS], sizes[MAX_BLOCKS], strides[MAX_BLOCKS];
    uint16_t fronts[MAX_BLOCKS], backs[MAX_BLOCKS], bytes = 0, found = 0;
    uint16_t if_faulty = 0;
    for (size_t i = 0; i < blocks; i++) {
        const uint16_t header = headers[i] = load16(payload + i * BLOCK_HEADER_BYTES);
        sizes[i] = (uint16_t)block_size(header);
        strides[i] = sizes[i] == flipped_of(header) ? 1 : 2;
        bytes = (uint16_t)(bytes + BLOCK_HEADER_BYTES + sizes[i]);
        found = (uint16_t)(found + block_ones(header));
        if_faulty |= (uint16_t)if_below(BLOCK_BITS, block_ones(header));
    }
    if (bytes != size) return "the blocks do not fill their superblock's payload";

    const uint8_t *encoding = payload + blocks * BLOCK_HEADER_BYTES;
    uint32_t faults = 0;
    for (size_t i = 0; i < blocks; encoding += sizes[i++]) {
        fronts[i] = load16(encoding);
        backs[i] = load16(encoding + sizes[i] - 2);
        if (sizes[i] < BLOCK_BYTES)
            faults |= entries_out_of_order(encoding, sizes[i], strides[i]);
        else
            faults |=
                headers[i] ^ block_header(ones_in_words(encoding, BLOCK_WORDS), 0, BLOCK_BYTES);
    }
    for (size_t i = 0; i < blocks; i++)
        if_faulty |= (uint16_t)(if_below(1, strides[i]) & if_below(sizes[i], BLOCK_BYTES) &
                                if_a_run_is_empty(headers[i], fronts[i], backs[i]));
    *ones = found;
    return faults || (int16_t)if_faulty < 0 ? "a block's encoding disagrees with its header" : NULL;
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

ALWAYS_INLINE const char *list_fault(uint32_t mode, const uint8_t *list, uint32_t size,
                                     uint32_t bits, uint32_t *ones) {
    const uint32_t count = listed_count(size);
    if (size != 2 * count || mode_is_uniform(mode) != (count == 0))
        return "a superblock's payload has the wrong size for its kind";
    const bool runs = mode_is_runs(mode);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t least = i > runs ? entry16(list, i - 1 - runs) + 1 : runs;
        if (entry16(list, i) < least) return "a superblock's list does not increase";
    }
    const uint32_t last = entry_before(list, true, count);
    if (last + (runs ? entry_before(list, true, count - 1) : 0) >= bits)
        return "a superblock's list goes past its end";
    const uint32_t flipped = !runs ? count : count % 2 ? bits - last : last;
    *ones = mode_base(mode) ? bits - flipped : flipped;
    return NULL;
}

static const char *payload_fault(uint32_t mode, const uint8_t *payload, uint32_t size,
                                 uint32_t blocks, uint32_t ones) {
    uint32_t found = 0;
    const char *const fault =
        mode == SUPERBLOCK_BLOCKS  ? blocks_fault(payload, size, blocks, &found)
        : mode == SUPERBLOCK_PLAIN ? plain_fault(payload, size, blocks, &found)
                                   : list_fault(mode, payload, size, blocks * BLOCK_BITS, &found);
    if (fault) return fault;
    return found == ones ? NULL : "a superblock does not hold as many ones as its header says";
}

#endif
