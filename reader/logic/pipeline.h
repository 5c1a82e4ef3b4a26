/* Batches on the hybrid form. Groups of queries move through the steps of hybrid.h one round
 * apart, and each step prefetches what the next will read. Within a group each encoding has its
 * own loop, so there is neither a branch to mispredict nor a decoding to throw away. */
#ifndef HYB_READER_LOGIC_PIPELINE_H
#define HYB_READER_LOGIC_PIPELINE_H

#include "reader/logic/hybrid.h"

enum { GROUP = 32, GROUPS_IN_FLIGHT = 3, NO_MODE = 8 };

/* The descents field by field, so that a member's number addresses them with no arithmetic. */
typedef struct {
    const uint8_t *bytes[GROUP];
    uint64_t superblock[GROUP], passed[GROUP];
    uint32_t target[GROUP], block_header[GROUP];
    uint8_t modes[GROUP];
    uint64_t listed, blocks, plain_blocks, plain; /* a bit per member */
    uint64_t *out;
} group;

#define FOR_EACH_MEMBER(i, members)                                                                \
    for (uint64_t rest = (members), i; rest && ((i) = (uint64_t)__builtin_ctzll(rest), true);      \
         rest &= rest - 1)

ALWAYS_INLINE descent member(const group *g, uint64_t i) {
    return (descent){g->superblock[i], g->bytes[i], g->passed[i],
                     g->target[i],     g->modes[i], g->block_header[i]};
}

ALWAYS_INLINE void set_member(group *g, uint64_t i, const descent *d) {
    g->bytes[i] = d->bytes;
    g->passed[i] = d->passed;
    g->target[i] = d->target;
}

/* For any argument, in range or not. */
ALWAYS_INLINE void prefetch_headers(probe *p, uint64_t argument, uint64_t limit) {
    const uint8_t *const superblocks = p->index->hybrid.superblocks;
    if (!is_select(p->asked)) {
        prefetch_past(superblocks, (argument >> shift_of(p)) * SUPERBLOCK_BYTES);
        return;
    }
    const uint64_t first = load32(peek(p, sample_at(p, min64(argument, limit)), SAMPLE_BYTES));
    prefetch_past(superblocks, first * SUPERBLOCK_BYTES);
    prefetch_past(superblocks, first * SUPERBLOCK_BYTES + CACHE_LINE);
}

/* A large index's samples are seldom in a cache either. */
ALWAYS_INLINE void prefetch_samples(const probe *p, const uint64_t *in) {
    const hyb_hybrid *const hybrid = &p->index->hybrid;
    const bool bit = bit_of(p->asked);
    for (size_t i = 0; i < GROUP; i++)
        prefetch_past(hybrid->samples[bit], (in[i] >> hybrid->sample_shift[bit]) * SAMPLE_BYTES);
}

/* The loads have a loop to themselves, so that the compiler can vectorise the others. */
ALWAYS_INLINE void enter_group(probe *p, group *restrict g, const uint64_t *in,
                               const uint64_t *ahead, uint64_t *out) {
    const uint64_t limit = argument_limit(p);
    uint64_t arguments[GROUP], headers[GROUP];
    g->out = out;
    for (size_t i = 0; i < GROUP; i++) arguments[i] = min64(in[i], limit - 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < GROUP; i++) {
        prefetch_headers(p, ahead[i], limit);
        g->superblock[i] = superblock_for(p, arguments[i]);
        headers[i] = read_header(p, g->superblock[i]);
    }
    for (size_t i = 0; i < GROUP; i++) {
        const descent d = enter_superblock(p, arguments[i], g->superblock[i], headers[i]);
        set_member(g, i, &d);
        g->modes[i] = (uint8_t)(in[i] < limit ? superblock_mode_of(headers[i]) : NO_MODE);
    }
}

/* A prefetch that misses the TLB holds up all that follows it. The first touches of the payload
 * therefore go in the shortest possible loops, where many of those waits overlap. */
ALWAYS_INLINE void sort_group(probe *p, group *restrict g) {
    /* The three bits of a superblock_mode, for all members at once; the fourth is NO_MODE's. */
    const uint32_t low = bit_of_each_byte(g->modes, 0), middle = bit_of_each_byte(g->modes, 1);
    const uint32_t high = bit_of_each_byte(g->modes, 2);
    const uint32_t out_of_range = bit_of_each_byte(g->modes, 3);
    const uint32_t uniform = ~(middle | high | out_of_range);
    g->listed = middle ^ high;
    g->blocks = high & middle & ~low;
    g->plain = high & middle & low;
    FOR_EACH_MEMBER(i, g->listed | g->blocks) prefetch_range(p, g->bytes[i], CACHE_LINE);
    FOR_EACH_MEMBER(i, g->plain) {
        if (is_select(p->asked)) {
            prefetch_range(p, g->bytes[i], plain_counts_bytes(blocks_of(p)));
            continue;
        }
        const uint32_t block = g->target[i] >> BLOCK_SHIFT;
        prefetch_payload(p, g->bytes[i], block);
        prefetch_payload(p, g->bytes[i], plain_block_offset(blocks_of(p), block));
        prefetch_payload(p, g->bytes[i], plain_block_offset(blocks_of(p), block) + BLOCK_BYTES - 1);
    }
    FOR_EACH_MEMBER(i, out_of_range) g->out[i] = HYB_NONE;
    FOR_EACH_MEMBER(i, uniform) {
        const descent d = member(g, i);
        g->out[i] = finish_uniform(p, &d, g->modes[i]);
    }
}

ALWAYS_INLINE void narrow_group(probe *p, group *restrict g) {
    uint64_t plain_blocks = 0;
    FOR_EACH_MEMBER(i, g->blocks) {
        descent d = member(g, i);
        enter_block(p, &d);
        prefetch_range(p, d.bytes, BLOCK_BYTES);
        set_member(g, i, &d);
        g->block_header[i] = d.block_header;
        plain_blocks |= (uint64_t)block_is_plain(d.block_header) << i;
    }
    g->plain_blocks = plain_blocks;
    FOR_EACH_MEMBER(i, is_select(p->asked) ? g->plain : 0) {
        descent d = member(g, i);
        enter_plain(p, &d);
        prefetch_range(p, d.bytes, 2 * BLOCK_BYTES);
        set_member(g, i, &d);
    }
}

ALWAYS_INLINE void finish_group(probe *p, const group *restrict g) {
    uint64_t *const out = g->out;
    FOR_EACH_MEMBER(i, g->listed) {
        const descent d = member(g, i);
        out[i] = finish_list(p, &d, g->modes[i]);
    }
    FOR_EACH_MEMBER(i, g->blocks & ~g->plain_blocks) {
        const descent d = member(g, i);
        out[i] = finish_listed_block(p, &d);
    }
    FOR_EACH_MEMBER(i, g->plain_blocks) {
        const descent d = member(g, i);
        out[i] = finish_plain_block(p, &d);
    }
    FOR_EACH_MEMBER(i, g->plain) {
        descent d = member(g, i);
        if (!is_select(p->asked)) enter_plain(p, &d);
        out[i] = finish_plain(p, &d);
    }
}

/* Some argument must be in range. A last, partial group is filled up in a buffer. */
ALWAYS_INLINE void hybrid_outcomes(probe *p, const uint64_t *in, size_t count, uint64_t *out) {
    group groups[GROUPS_IN_FLIGHT], *entering = groups, *narrowing = groups + 1,
                                    *finishing = groups + 2;
    const size_t whole = count - count % GROUP;
    uint64_t tail[GROUP];
    for (size_t i = 0; i < GROUP; i++) tail[i] = whole + i < count ? in[whole + i] : HYB_NONE;
    for (size_t first = 0; first < count + 2 * (size_t)GROUP; first += GROUP) {
        if (p->class == CLASS_LARGE && is_select(p->asked) && first + 2 * (size_t)GROUP < whole)
            prefetch_samples(p, in + first + 2 * (size_t)GROUP);
        if (first < count)
            enter_group(p, entering, first < whole ? in + first : tail,
                        first + GROUP < whole ? in + first + GROUP : tail,
                        first < whole ? out + first : tail);
        if (first - GROUP < count) narrow_group(p, narrowing);
        if (first < count) sort_group(p, entering);
        if (first - 2 * (size_t)GROUP < count) finish_group(p, finishing);
        group *const emptied = finishing;
        finishing = narrowing;
        narrowing = entering;
        entering = emptied;
    }
    for (size_t i = whole; i < count; i++) out[i] = tail[i - whole];
}

#endif
