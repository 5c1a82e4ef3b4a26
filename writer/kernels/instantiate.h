/* The entry points of one kernel. A file in this folder includes the primitives of the reader's set
 * operations, defines its own and KERNEL, the name of its hyb_writer_kernel, and includes this. */
#include "reader/sets/logic/positions.h"
#include "writer/kernels/encode.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

static uint32_t checksum(const void *bytes, size_t size, uint64_t seed) {
    return (uint32_t)XXH3_64bits_withSeed(bytes, size, seed);
}

static uint32_t size_unlisted(const uint32_t *counts, hyb_layout layout) {
    uint32_t size = layout.blocks * BLOCK_HEADER_BYTES;
    for (uint32_t i = 0; i < layout.blocks; i++)
        size += block_bytes(layout, counts[i] & UINT16_MAX, counts[i] >> BOUNDARIES_AT);
    return stays_plain(layout, size) ? plain_size(layout.blocks) : size;
}

/* Packs the lower bits of `group` values at a time, which must fit a word with seven to spare. */
ALWAYS_INLINE uint32_t pack_lower(list_entry entry, const uint64_t *values, uint32_t from,
                                  uint32_t count, uint32_t group, uint8_t *lower) {
    const uint32_t width = entry.width;
    uint32_t at = from * width;
    uint64_t waiting = at % 8 ? lower[at / 8] : 0;
    for (; from + group <= count; from += group) {
        uint64_t bits = 0;
#pragma GCC unroll 4
        for (uint32_t i = 0; i < group; i++)
            bits |= ((values[from + i] - entry.base) & low_mask(width)) << i * width;
        waiting |= bits << at % 8;
        store64(lower + at / 8, waiting);
        waiting >>= (at % 8 + group * width) / 8 * 8;
        at += group * width;
    }
    return from;
}

/* The word that is being filled stays in a register, since reading it back would stall. */
ALWAYS_INLINE void mark_upper(list_entry entry, const uint64_t *values, uint32_t count,
                              uint64_t *upper) {
    uint64_t word = 0, filling = 0;
    memset(upper, 0, UPPER_BYTES);
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t mark = ((values[i] - entry.base) >> entry.width) + i;
        word = (word & word_of(mark / 64 == filling)) | UINT64_C(1) << mark % 64;
        filling = mark / 64;
        upper[filling] = word;
    }
}

static void encode_list(list_entry entry, const uint64_t *values, uint32_t count, uint8_t *out) {
    if (encode_narrow_list(entry, values, count, out)) return;
    uint64_t upper[UPPER_BITS / 64];
    mark_upper(entry, values, count, upper);
    store_words(out, upper, COUNT_OF(upper));
    uint8_t *const lower = out + UPPER_BYTES;
    const uint32_t done =
        entry.width <= MAX_LOWER_WIDTH / 4   ? pack_lower(entry, values, 0, count, 4, lower)
        : entry.width <= MAX_LOWER_WIDTH / 2 ? pack_lower(entry, values, 0, count, 2, lower)
                                             : 0;
    pack_lower(entry, values, done, count, 1, lower);
}

static hyb_census find_edges(const uint64_t *restrict words, size_t count,
                             uint64_t *restrict edges) {
    edges[0] = boundaries_of(words[0], 0);
    hyb_census census = {count_ones(words[0]), count_ones(edges[0])};
    for (size_t i = 1; i < count; i++) {
        edges[i] = words[i] ^ (words[i] << 1 | words[i - 1] >> 63);
        census.ones += count_ones(words[i]);
        census.edges += count_ones(edges[i]);
    }
    return census;
}

static size_t spell_some_words(const uint64_t *words, uint64_t base, uint64_t start, uint64_t end,
                               uint64_t *out, size_t room) {
    return spell_words(words, base, start, end, out, room);
}

/* Most runs of a vector that is stored as positions are single ones, and those go eight at a time.
 */
static void spell_runs(hyb_runs runs, uint64_t *out) {
    const uint64_t before = ones_before_run(runs, 0);
    for (size_t group = 0; group < runs.count; group += 8) {
        const size_t end = (size_t)min64(group + 8, runs.count);
        if (end - group == 8 && runs.totals[end - 1] - ones_before_run(runs, group) == 8) {
            memcpy(out + (ones_before_run(runs, group) - before), runs.starts + group,
                   8 * sizeof *out);
            continue;
        }
        for (size_t i = group; i < end; i++) {
            uint64_t at = ones_before_run(runs, i), first = runs.starts[i];
            do {
                for (size_t j = 0; j < 4; j++) out[at - before + j] = first + j;
                first += 4;
            } while ((at += 4) < runs.totals[i]);
        }
    }
}

/* An entry that does not touch the one before it ends one run and starts the next. */
static size_t join_runs(hyb_list list, hyb_run range, uint64_t offset, hyb_joined *so_far,
                        uint64_t *starts, uint64_t *totals) {
    const uint64_t start = max64(list.firsts[0], range.start),
                   end = min64(list.lasts[list.count - 1] + 1, range.end);
    size_t count = start + offset != so_far->end;
    starts[1] = start + offset;
    totals[0] = so_far->ones;
    uint64_t ones = so_far->ones - (start - list.firsts[0]);
    count += is_positions(list)
                 ? find_breaks(list, false, offset, &ones, starts + 1 + count, totals + count)
                 : find_breaks(list, true, offset, &ones, starts + 1 + count, totals + count);
    *so_far = (hyb_joined){end + offset, ones + end - list.firsts[list.count - 1]};
    totals[count] = so_far->ones;
    return count;
}

static size_t count_some_below(const uint64_t *values, size_t count, uint64_t limit) {
    return count_below(values, count, limit);
}

const hyb_writer_kernel KERNEL = {.encode = encode,
                                  .transcode = transcode,
                                  .size_unlisted = size_unlisted,
                                  .checksum = checksum,
                                  .encode_list = encode_list,
                                  .find_edges = find_edges,
                                  .spell_words = spell_some_words,
                                  .spell_runs = spell_runs,
                                  .join_runs = join_runs,
                                  .count_below = count_some_below};
