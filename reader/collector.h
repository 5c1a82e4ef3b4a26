/* The receiving end of a scan. It is handed runs or words in order, and keeps what falls in its
 * range as positions, runs or bits. It ignores whatever goes backwards, so even on a hostile index
 * a scan moves forwards and stays within the caller's buffer. */
#ifndef HYB_READER_COLLECTOR_H
#define HYB_READER_COLLECTOR_H

#include "format/bits.h"
#include "hybmap.h"

typedef enum { COLLECT_POSITIONS, COLLECT_RUNS, COLLECT_BITS } collection;

typedef struct {
    collection what; /* a constant wherever a collector is made */
    bool bit;        /* the one collected */
    bool done;
    uint64_t start, end;
    uint64_t position; /* everything before it is dealt with */
    uint64_t *words;   /* positions or bits */
    hyb_run *runs;
    size_t count, capacity;
} collector;

/* Takes a run of the collected bit. */
ALWAYS_INLINE void collect_run(collector *c, uint64_t start, uint64_t end) {
    start = max64(start, c->position);
    end = min64(end, c->end);
    if (start >= end || c->done) {
        c->done |= start >= c->end;
        return;
    }
    if (c->what == COLLECT_BITS) {
        hyb_bits_append_run(c->words, c->position - c->start, 0, start - c->position);
        hyb_bits_append_run(c->words, start - c->start, 1, end - start);
    } else if (c->what == COLLECT_POSITIONS) {
        end = start + min64(end - start, c->capacity - c->count);
        while (start < end) c->words[c->count++] = start++;
        c->done = c->count == c->capacity;
    } else if (c->count && start == c->position) {
        c->runs[c->count - 1].end = end;
    } else if (c->count < c->capacity) {
        c->runs[c->count++] = (hyb_run){start, end};
    } else { /* only now is the last run known to be whole */
        c->done = true;
        return;
    }
    c->position = end;
}

/* Takes a run of `bit`, where *gap is the end of the previous one and the rest is the other bit. */
ALWAYS_INLINE void collect_listed(collector *c, bool bit, uint64_t *gap, uint64_t start,
                                  uint64_t end) {
    if (bit == c->bit)
        collect_run(c, start, end);
    else
        collect_run(c, *gap, start);
    *gap = end;
}

/* Takes fewer than 32 positions in a 256-bit block, if they can be copied with no further look:
 * eight at a time, whatever their number. Any in the wrong order are passed on as they are. */
ALWAYS_INLINE bool collect_block_positions(collector *c, uint64_t base, const uint8_t *list,
                                           uint32_t count) {
    if (c->what != COLLECT_POSITIONS || base < c->position || base + 256 > c->end ||
        c->capacity - c->count <= 32)
        return false;
    uint64_t *const out = c->words + c->count;
    uint32_t done = 0;
    do {
        for (uint32_t i = done; i < done + 8; i++) out[i] = base + list[i];
        done += 8;
    } while (done < count);
    c->count += count;
    c->position = base + 256;
    return true;
}

ALWAYS_INLINE void collect_positions_of_word(collector *c, uint64_t base, uint64_t word) {
    const size_t first = c->count;
    size_t count = first;
    for (; word && count < c->capacity; word &= word - 1)
        c->words[count++] = base + lowest_one(word);
    if (count > first) c->position = c->words[count - 1] + 1;
    c->count = count;
    c->done = count == c->capacity;
}

ALWAYS_INLINE void collect_runs_of_word(collector *c, uint64_t base, uint64_t word) {
    for (uint64_t edges = boundaries_of(word, 0); edges; edges &= edges - 1) {
        const uint32_t start = lowest_one(edges);
        edges &= edges - 1;
        collect_run(c, base + start, base + (edges ? lowest_one(edges) : 64));
    }
}

/* Takes the bits in [base, base + bits), where base is a multiple of 64. */
ALWAYS_INLINE void collect_words(collector *c, uint64_t base, const uint64_t *words,
                                 uint32_t bits) {
    const uint64_t start = max64(base, c->position), end = min64(base + bits, c->end);
    if (start >= end) return;
    if (c->what == COLLECT_BITS) {
        hyb_bits_append_run(c->words, c->position - c->start, 0, start - c->position);
        hyb_bits_append(c->words, start - c->start, words, start - base, end - start);
        c->position = end;
        return;
    }
    for (uint64_t at = start - start % 64; at < end && !c->done; at += 64) {
        uint64_t word = words[(at - base) / 64] ^ word_of(!c->bit);
        if (at < start) word &= ~low_mask(start % 64);
        if (end - at < 64) word &= low_mask(end % 64);
        if (c->what == COLLECT_POSITIONS)
            collect_positions_of_word(c, at, word);
        else
            collect_runs_of_word(c, at, word);
    }
}

#endif
