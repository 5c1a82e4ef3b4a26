/* Two lists, to a list in a pair's room. */
#ifndef HYB_READER_SETS_LOGIC_LISTS_H
#define HYB_READER_SETS_LOGIC_LISTS_H

#include "reader/sets/joins.h"
#include "reader/sets/logic/pieces.h"

/* Where an intersection adds the ones that it finds before `limit`, instead of yielding them. */
typedef struct {
    uint64_t ones, limit;
} tally;

/* Ends a list with a step's worth of a filler, which differs between the two sides of a merge. */
ALWAYS_INLINE void close_narrow(narrow_list *list, size_t count, bool side) {
    for (size_t j = 0; j < NARROW; j++) list->values[count + j] = (uint32_t)INT32_MAX - side;
    list->at = 0;
    list->count = count;
}

/* Makes a narrow list of some values' distances from `base`. */
ALWAYS_INLINE void narrow(const uint64_t *values, size_t count, uint64_t base, bool side,
                          narrow_list *restrict out) {
    for (size_t i = 0; i < count; i += NARROW) store_narrow(values + i, base, out, i);
    close_narrow(out, count, side);
}

/* A bit for each of NARROW runs that meets one of as many others. Two runs meet unless one of two
 * differences is negative. */
ALWAYS_INLINE uint32_t narrow_overlaps(const uint32_t *firsts, const uint32_t *lasts,
                                       const uint32_t *other_firsts, const uint32_t *other_lasts) {
    narrow_lanes apart = ~(narrow_lanes){0};
#pragma GCC unroll 16
    for (uint32_t i = 0; i < NARROW; i++)
        apart &= ((int32_t)other_lasts[i] - *(const narrow_lanes *)firsts) |
                 (*(const narrow_lanes *)lasts - (int32_t)other_firsts[i]);
    return narrow_bits(apart >= 0);
}

enum { MOST_SKEW = 2 * NARROW };

/* A merge pays unless one list is much the shorter. It needs distances of less than 31 bits. */
ALWAYS_INLINE bool suits_merging(hyb_list few, hyb_list many) {
    enum { FEWEST = 4 };
    return few.count >= FEWEST && few.count * MOST_SKEW >= many.count &&
           max64(few.lasts[few.count - 1], many.lasts[many.count - 1]) -
                   min64(few.firsts[0], many.firsts[0]) <
               INT32_MAX - 1;
}

/* A merge whose step compares NARROW positions of one list with as many of the other, and then
 * passes the group that ends first. It goes on until one list ends. With no place to keep the
 * matches, it only counts them. */
ALWAYS_INLINE size_t merge_narrow(narrow_list *a, narrow_list *b, uint64_t base, uint64_t *kept) {
    const size_t a_count = a->count, b_count = b->count;
    size_t count = 0, i = a->at, j = b->at;
    while (i < a_count && j < b_count) {
        uint32_t found = narrow_matches(a, i, b, j);
        if (!kept) count += count_ones(found);
        for (; kept && found; found &= found - 1)
            kept[count++] = base + a->values[i + lowest_one(found)];
        const uint32_t last_of_a = a->values[i + NARROW - 1], last_of_b = b->values[j + NARROW - 1];
        i = (size_t)pick64(last_of_a <= last_of_b, i + NARROW, i);
        j = (size_t)pick64(last_of_b <= last_of_a, j + NARROW, j);
    }
    a->at = i;
    b->at = j;
    return count;
}

/* Each position is looked up, with no step that waits for another. */
ALWAYS_INLINE size_t look_up(hyb_list positions, hyb_list list, uint64_t *kept) {
    size_t count = 0;
    for (size_t i = 0; i < positions.count; i++) {
        const uint64_t position = positions.firsts[i];
        const size_t j = count_below(list.lasts, list.count, position);
        if (kept) kept[count] = position;
        count += (j < list.count) & (list.firsts[j] <= position);
    }
    return count;
}

/* Keeps those of some positions that a list has, and returns how many. */
ALWAYS_INLINE size_t keep_listed(hyb_list positions, hyb_list list, uint64_t *kept) {
    if (!is_positions(list)) return look_up(positions, list, kept);
    const hyb_list few = positions.count <= list.count ? positions : list,
                   many = positions.count <= list.count ? list : positions;
    if (!suits_merging(few, many)) return look_up(few, many, kept);
    const uint64_t base = min64(few.firsts[0], many.firsts[0]);
    narrow_list a, b;
    narrow(few.firsts, few.count, base, 0, &a);
    narrow(many.firsts, many.count, base, 1, &b);
    return merge_narrow(&a, &b, base, kept);
}

/* The same merge for runs. It sets a bit for each of a's that meets one of b's. */
ALWAYS_INLINE void mark_overlaps(hyb_list a, hyb_list b, uint64_t *marks) {
    const uint64_t base = min64(a.firsts[0], b.firsts[0]);
    narrow_list lists[4];
    narrow(a.firsts, a.count, base, 0, &lists[0]);
    narrow(a.lasts, a.count, base, 0, &lists[1]);
    narrow(b.firsts, b.count, base, 1, &lists[2]);
    narrow(b.lasts, b.count, base, 1, &lists[3]);
    const uint32_t *const x[] = {lists[0].values, lists[1].values}, *const y[] = {lists[2].values,
                                                                                  lists[3].values};
    for (size_t i = 0, j = 0; (i < a.count) & (j < b.count);) {
        marks[i / 64] |= (uint64_t)narrow_overlaps(x[0] + i, x[1] + i, y[0] + j, y[1] + j)
                         << i % 64;
        const uint32_t last_of_a = x[1][i + NARROW - 1], last_of_b = y[1][j + NARROW - 1];
        i = (size_t)pick64(last_of_a <= last_of_b, i + NARROW, i);
        j = (size_t)pick64(last_of_b <= last_of_a, j + NARROW, j);
    }
}

/* Each entry of the shorter list that may meet the longer is looked up there. Both have at most
 * MOST_IN_LEAF. Out of line, so that a deep tree has its buffers on the stack only once. */
__attribute__((noinline)) static hyb_status intersect_lists(hyb_pair *pair, const hyb_list *shorter,
                                                            const hyb_list *longer, uint64_t end) {
    const hyb_list few = *shorter, many = *longer;
    uint64_t *const firsts = pair->lists[0], *const lasts = pair->lists[1];
    if (is_positions(few))
        return yield_list(&pair->cursor, (hyb_list){firsts, firsts, look_up(few, many, firsts)},
                          end);
    uint64_t marks[(MOST_IN_LEAF + 63) / 64] = {0};
    size_t count = 0;
    if (suits_merging(few, many))
        mark_overlaps(few, many, marks);
    else if (few.count)
        paint_run(marks, 0, few.count - 1, false);
    for (size_t from = 0; from < few.count; from += 64) {
        FOR_EACH_BLOCK(i, marks[from / 64]) {
            const uint64_t first = few.firsts[from + i], last = few.lasts[from + i];
            for (size_t j = count_below(many.lasts, many.count, first);
                 (j < many.count) & (many.firsts[j] <= last); j++) {
                firsts[count] = max64(first, many.firsts[j]);
                lasts[count++] = min64(last, many.lasts[j]);
            }
        }
    }
    return yield_list(&pair->cursor, (hyb_list){firsts, is_positions(many) ? firsts : lasts, count},
                      end);
}

/* Moves the next FEW entries, or those of them that end before `limit`. */
ALWAYS_INLINE size_t move_few(hyb_list *from, uint64_t limit, bool runs, uint64_t *firsts,
                              uint64_t *lasts) {
    const size_t count = few_below(from->lasts, (size_t)min64(from->count, FEW), limit);
    memcpy(firsts, from->firsts, FEW * sizeof *firsts);
    if (runs) memcpy(lasts, from->lasts, FEW * sizeof *lasts);
    *from = list_after(*from, count);
    return count;
}

/* The lists take turns to give what they have before the other's next. If neither has any, their
 * first entries overlap, and the one that ends sooner gives only what the other does not cover. */
ALWAYS_INLINE hyb_status unite_lists(hyb_pair *pair, hyb_list a, hyb_list b, uint64_t end,
                                     bool runs) {
    uint64_t *const firsts = pair->lists[0], *const lasts = pair->lists[runs];
    size_t count = 0;
    if (!runs) a.lasts = a.firsts, b.lasts = b.firsts;
    while (a.count && b.count) {
        const size_t before = count;
        count += move_few(&a, b.firsts[0], runs, firsts + count, lasts + count);
        if (!a.count) break;
        count += move_few(&b, a.firsts[0], runs, firsts + count, lasts + count);
        if (count > before) continue;
        const bool a_sooner = a.lasts[0] <= b.lasts[0];
        const uint64_t sooner = (a_sooner ? a : b).firsts[0], other = (a_sooner ? b : a).firsts[0];
        firsts[count] = sooner;
        lasts[count] = other - 1;
        count += sooner < other;
        a = list_after(a, a_sooner);
        b = list_after(b, !a_sooner);
    }
    const hyb_list rest = a.count ? a : b;
    for (size_t i = 0; i < rest.count; i += LANES) {
        LANES_AT(firsts + count + i) = LANES_AT(rest.firsts + i);
        if (runs) LANES_AT(lasts + count + i) = LANES_AT(rest.lasts + i);
    }
    return yield_list(&pair->cursor, (hyb_list){firsts, lasts, count + rest.count}, end);
}

/* Takes runs in the order of their starts. Where the next overlaps the open one, [first, after),
 * what lies before the overlap is kept, and what lies after it becomes the open one. */
ALWAYS_INLINE hyb_status differ_lists(hyb_pair *pair, hyb_list a, hyb_list b, uint64_t end) {
    uint64_t *const firsts = pair->lists[0], *const lasts = pair->lists[1];
    uint64_t first = 0, after = 0;
    size_t count = 0;
    for (size_t i = 0, j = 0; i + j < a.count + b.count;) {
        const uint64_t x = pick64(i < a.count, a.firsts[i], UINT64_MAX),
                       y = pick64(j < b.count, b.firsts[j], UINT64_MAX);
        const uint64_t next = min64(x, y), next_after = pick64(x < y, a.lasts[i], b.lasts[j]) + 1;
        i += x < y;
        j += x >= y;
        firsts[count] = first;
        lasts[count] = min64(after, next) - 1;
        count += first < min64(after, next);
        first = max64(next, min64(after, next_after));
        after = max64(after, next_after);
    }
    firsts[count] = first;
    lasts[count] = after - 1;
    return yield_list(&pair->cursor,
                      (hyb_list){firsts, is_positions(a) && is_positions(b) ? firsts : lasts,
                                 count + (first < after)},
                      end);
}

#endif
