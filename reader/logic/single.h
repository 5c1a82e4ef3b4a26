/* Single queries on the hybrid form. They spend their time waiting for memory, and what counts is
 * how many of the caller's next queries the CPU can start meanwhile. Each integer instruction here
 * costs nearly 1% of that, and a vector instruction a third as much. */
#ifndef HYB_READER_LOGIC_SINGLE_H
#define HYB_READER_LOGIC_SINGLE_H

#include "reader/logic/hybrid.h"

/* Where the headers would be if the vector were even throughout, so that their miss overlaps the
 * sample's. */
ALWAYS_INLINE void prefetch_expected_headers(const probe *p, uint64_t k) {
    const hyb_hybrid *const hybrid = &p->index->hybrid;
    const uint64_t guess = (k * hybrid->spread[bit_of(p->asked)] >> 32) * SUPERBLOCK_BYTES;
    prefetch_past(hybrid->superblocks, guess);
    prefetch_past(hybrid->superblocks, guess + CACHE_LINE - SUPERBLOCK_BYTES);
}

/* Starts loading the place where the target would be if the superblock were even throughout, so
 * that this miss overlaps the one for the headers or counts in front. */
ALWAYS_INLINE void prefetch_expected(const probe *p, const descent *d) {
    const uint8_t *const at = superblock_at(p, d->superblock);
    const uint32_t scaled =
        d->target * (superblock_place(at + SUPERBLOCK_BYTES) - superblock_place(at));
    const uint64_t guess = is_select(p->asked)
                               ? scaled / (count_in(p, d, bit_of(p->asked)) << PLACE_SHIFT | 1)
                               : scaled >> (shift_of(p) + PLACE_SHIFT);
    const uint64_t front = 48; /* about what the headers or counts add to that */
    const uint64_t lines = p->class == CLASS_LARGE ? 4 : 7;
    for (uint64_t line = 0; line < lines; line++)
        prefetch_payload(p, d->bytes,
                         guess + front - (lines - 1) * CACHE_LINE / 2 + line * CACHE_LINE);
}

/* A usual index tests where others clamp or bisect, and if a test fails the probe does. */
ALWAYS_INLINE descent enter_quickly(probe *p, uint64_t argument) {
    const hyb_hybrid *const hybrid = &p->index->hybrid;
    const bool select = is_select(p->asked);
    uint64_t superblock = argument >> USUAL_SHIFT;
    p->failed = true;
    if (select) {
        if (p->class == CLASS_LARGE) prefetch_expected_headers(p, argument);
        const uint64_t first = load32(sample_at(p, argument));
        if (UNLIKELY(first > hybrid->last_superblock)) return (descent){0};
        const uint64_t reached = search_window(p, first, argument);
        superblock = first + reached;
        if (UNLIKELY(reached == SEARCH_WINDOW)) return (descent){0};
    }
    const uint8_t *const at = superblock_at(p, superblock);
    const uint64_t start = superblock << USUAL_SHIFT, low_rank = load32(at);
    const uint32_t place = superblock_place(at);
    uint64_t offset = place >> PLACE_SHIFT;
    if (!has_whole_offsets(p))
        offset = superblock > hybrid->last_superblock
                     ? HYB_NONE
                     : superblock_offset(load64(at), hyperblock_of(p, start));
    if (UNLIKELY(offset > hybrid->payload_size)) return (descent){0};
    p->failed = false;
    return (descent){.superblock = superblock,
                     .mode = superblock_mode_of((uint64_t)place << MODE_AT),
                     .bytes = hybrid->payload + offset,
                     .passed = select ? start : superblock_rank(low_rank, hyperblock_of(p, start)),
                     .target = select ? (uint32_t)argument - sought_before(p, superblock, low_rank)
                                      : (uint32_t)(argument & low_mask(USUAL_SHIFT))};
}

ALWAYS_INLINE descent enter(probe *p, uint64_t argument) {
    if (is_usual(p)) return enter_quickly(p, argument);
    const uint64_t superblock = superblock_for(p, argument);
    return enter_superblock(p, argument, superblock, read_header(p, superblock));
}

ALWAYS_INLINE uint64_t hybrid_outcome(probe *p, uint64_t argument) {
    descent d = enter(p, argument);
    const uint32_t mode = d.mode;
    if (is_usual(p) && p->failed) return 0;
    if (mode == SUPERBLOCK_BLOCKS) {
        prefetch_expected(p, &d);
        enter_block(p, &d);
        return block_is_plain(d.block_header) ? finish_plain_block(p, &d)
                                              : finish_listed_block(p, &d);
    }
    if (mode == SUPERBLOCK_PLAIN) {
        if (is_select(p->asked)) prefetch_expected(p, &d);
        enter_plain(p, &d);
        return finish_plain(p, &d);
    }
    return mode_is_uniform(mode) ? finish_uniform(p, &d, mode) : finish_list(p, &d, mode);
}

ALWAYS_INLINE void hybrid_prefetch(probe *p, uint64_t argument) {
    const uint64_t superblock = superblock_for(p, argument), header = read_header(p, superblock);
    const descent d = enter_superblock(p, argument, superblock, header);
    const uint32_t mode = superblock_mode_of(header);
    if (mode_is_uniform(mode)) return;
    prefetch_range(p, d.bytes, HEADERS_BYTES);
    if (!mode_is_listed(mode)) prefetch_expected(p, &d);
}

#endif
