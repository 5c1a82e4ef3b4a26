#include "format/bits.h"

static void clear_past(uint64_t *words, uint64_t length) {
    if (length % 64) words[length / 64] &= low_mask(length % 64);
}

void hyb_bits_append_run(uint64_t *words, uint64_t length, bool bit, uint64_t count) {
    const uint64_t first_whole = shift_up(length, 6), end = shift_up(length + count, 6);
    if (length % 64) words[length / 64] |= word_of(bit) << (length % 64);
    if (end > first_whole)
        memset(words + first_whole, bit ? 0xff : 0, (size_t)(end - first_whole) * 8);
    clear_past(words, length + count);
}

/* Reads 1 to 64 bits, with anything above them, and touches no word that holds none of them. */
static uint64_t bits_at(const uint64_t *words, uint64_t start, uint64_t count) {
    const uint32_t skip = start % 64;
    const uint64_t low = words[start / 64] >> skip;
    return skip + count > 64 ? low | words[start / 64 + 1] << (64 - skip) : low;
}

void hyb_bits_append(uint64_t *words, uint64_t length, const uint64_t *from, uint64_t start,
                     uint64_t count) {
    uint64_t done = 0;
    if (count && length % 64) {
        done = min64(count, 64 - length % 64);
        words[length / 64] |= bits_at(from, start, done) << (length % 64);
    }
    uint64_t *next = words + (length + done) / 64;
    if ((start + done) % 64 == 0 && done < count) {
        memcpy(next, from + (start + done) / 64, (size_t)shift_up(count - done, 6) * 8);
    } else {
        for (; done < count; done += 64)
            *next++ = bits_at(from, start + done, min64(count - done, 64));
    }
    clear_past(words, length + count);
}
