/* Batches on the hybrid form. Groups of queries move through the steps of hybrid.h one round
 * apart, and each step prefetches what the next will read. A group is sorted by superblock kind on
 * the way in, so the later loops have no branch to mispredict. */
#ifndef HYB_READER_LOGIC_PIPELINE_H
#define HYB_READER_LOGIC_PIPELINE_H

#include "reader/logic/hybrid.h"

#ifndef GROUP
#define GROUP 32
#endif
enum { GROUPS_IN_FLIGHT = 3 };

typedef struct {
    descent descents[GROUP];
    uint8_t listed[GROUP], blocks[GROUP], plain[GROUP]; /* members, by kind */
    uint32_t listed_count, blocks_count, plain_count;
} group;

ALWAYS_INLINE void prefetch_headers(probe *p, uint64_t argument) {
    if (!is_select(p->asked)) {
        __builtin_prefetch(
            superblock_at(p, min64(argument, p->index->length) >> p->index->hybrid.shift));
        return;
    }
    const uint64_t k = min64(argument, argument_limit(p) - 1);
    const uint8_t *const headers = superblock_at(p, sampled_superblock(p, sample_at(p, k)));
    __builtin_prefetch(headers);
    __builtin_prefetch(headers + CACHE_LINE);
}

/* Answers the queries that need no payload, and files the others. */
ALWAYS_INLINE void enter_group(probe *p, group *g, const uint64_t *in, size_t left, uint64_t *out) {
    const uint32_t count = (uint32_t)min64(left, GROUP);
    const uint64_t limit = argument_limit(p);
    uint32_t listed = 0, blocks = 0, plain = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t argument = in[i];
        if (i + GROUP < left) prefetch_headers(p, in[i + GROUP]);
        if (is_select(p->asked) && i + 2 * GROUP < left)
            __builtin_prefetch(sample_at(p, min64(in[i + 2 * GROUP], limit)));
        if (UNLIKELY(argument >= limit)) {
            out[i] = HYB_NONE;
            continue;
        }
        const descent d = enter_superblock(p, argument);
        prefetch_payload(p, pick64(kind_is_uniform(d.kind), 0, d.offset), CACHE_LINE);
        g->descents[i] = d;
        out[i] = finish_uniform(p, &d);
        g->listed[listed] = g->blocks[blocks] = g->plain[plain] = (uint8_t)i;
        listed += kind_is_listed(d.kind);
        blocks += d.kind == SUPERBLOCK_BLOCKS;
        plain += d.kind == SUPERBLOCK_PLAIN;
    }
    g->listed_count = listed;
    g->blocks_count = blocks;
    g->plain_count = plain;
}

ALWAYS_INLINE void narrow_group(probe *p, group *g) {
    for (uint32_t i = 0; i < g->blocks_count; i++) {
        descent *const d = &g->descents[g->blocks[i]];
        enter_block(p, d);
        prefetch_payload(p, d->offset, BLOCK_BYTES);
    }
    for (uint32_t i = 0; i < g->plain_count; i++) {
        descent *const d = &g->descents[g->plain[i]];
        enter_plain(p, d);
        prefetch_payload(p, d->offset, plain_read_size(p));
    }
}

ALWAYS_INLINE void finish_group(probe *p, const group *g, uint64_t *out) {
    for (uint32_t i = 0; i < g->listed_count; i++)
        out[g->listed[i]] = finish_list(p, &g->descents[g->listed[i]]);
    for (uint32_t i = 0; i < g->blocks_count; i++)
        out[g->blocks[i]] = finish_block(p, &g->descents[g->blocks[i]]);
    for (uint32_t i = 0; i < g->plain_count; i++)
        out[g->plain[i]] = finish_plain(p, &g->descents[g->plain[i]]);
}

/* At least one argument must be possible. */
ALWAYS_INLINE void hybrid_outcomes(probe *p, const uint64_t *in, size_t count, uint64_t *out) {
    group groups[GROUPS_IN_FLIGHT];
    const size_t total = (count + GROUP - 1) / GROUP;
    for (size_t round = 0; round < total + 2; round++) {
        if (round < total)
            enter_group(p, &groups[round % GROUPS_IN_FLIGHT], in + round * GROUP,
                        count - round * GROUP, out + round * GROUP);
        if (round >= 1 && round <= total) narrow_group(p, &groups[(round - 1) % GROUPS_IN_FLIGHT]);
        if (round >= 2)
            finish_group(p, &groups[(round - 2) % GROUPS_IN_FLIGHT], out + (round - 2) * GROUP);
    }
}

#endif
