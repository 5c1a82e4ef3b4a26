#include "reader/text/backward.h"

#include <stdlib.h>

#include "reader/logic/probe.h"
#include "reader/text/classes.h"

enum {
    FEWEST_TOGETHER = 4,
    PATTERNS_AHEAD = 32,
    LEVELS_ALONE = 1 << 12, /* after which a lone searcher looks whether it is cancelled */
    MOST_BRANCHES = 2 * MOST_IN_CLASS,
    INEXACT_AT_ONCE = 1 << 10,
    MOST_STEPS = 1 << 24
};

/* The path of a searcher that takes both sides, to see which bytes come. No byte has it. */
#define WILD UINT64_MAX

/* `left` of its pattern's bytes are still to do, of which the last is under way. */
typedef struct {
    hyb_run range; /* of its vertex's entries */
    uint64_t path;
    size_t left;
    uint32_t pattern;
    uint16_t vertex;
    uint8_t mismatches;
    bool reverse;
} searcher;

typedef struct {
    const hyb_index *bwt;
    const hyb_tree *tree;
    const hyb_shard *shard;
    hyb_backward *search;
    const hyb_pattern *patterns; /* those at hand */
    uint32_t separator;          /* ALPHABET if there is none */
    bool folds;
    hyb_status status;
    hyb_error *error;

    searcher *stack;
    size_t count, room;
    uint32_t steps[INEXACT_AT_ONCE];
    searcher first_room[WALKERS + MOST_BRANCHES];
} frontier;

/* The functions that take a searcher change it in place, and return whether it goes on. `exact` is
 * a constant, and says that nothing branches. */

static bool fail_in(frontier *f, part_id part) {
    if (f->status == HYB_OK)
        f->status = f->shard ? hyb_shard_fail(f->shard, part, f->error) : HYB_ERROR_DAMAGED;
    return false;
}

/* For what one searcher can add in one step. */
static bool make_room(frontier *f) {
    if (LIKELY(f->count + MOST_BRANCHES <= f->room)) return true;
    const bool first = f->stack == f->first_room;
    searcher *const grown = realloc(first ? NULL : f->stack, 2 * f->room * sizeof *grown);
    if (!grown) return !(f->status = FAIL_MEMORY(f->error, f->bwt->image.name));
    f->stack = first ? memcpy(grown, f->first_room, sizeof f->first_room) : grown;
    f->room *= 2;
    return true;
}

/* ---- From one byte to the next ---- */

ALWAYS_INLINE uint8_t wanted_by(const frontier *f, const searcher *s, bool exact) {
    const hyb_pattern pattern = f->patterns[s->pattern];
    const uint8_t *const bytes = pattern.bytes;
    const uint8_t byte =
        !exact && s->reverse ? complement_of(bytes[pattern.size - s->left]) : bytes[s->left - 1];
    return f->folds ? upper_case(byte) : byte;
}

ALWAYS_INLINE bool aim(const frontier *f, searcher *s, uint8_t byte) {
    s->path = f->tree->path[byte];
    return f->tree->count[byte];
}

static bool arrive(frontier *f, hyb_found found) {
    hyb_backward *const search = f->search;
    found.pattern += (size_t)(f->patterns - search->patterns);
    if (found.rows.end > tree_entries(f->tree)) return fail_in(f, PART_TREE);
    if (search->take && !search->done && f->status == HYB_OK)
        f->status = search->take(search, found, f->error);
    return false;
}

static bool refuse_work(frontier *f, hyb_pattern pattern) {
    f->status = FAIL(f->error, HYB_ERROR_LIMIT, f->shard->image->name,
                     "\"%.*s\" takes over %d steps; allow fewer mismatches or ambiguous bases",
                     (int)min64(pattern.size, 40), (const char *)pattern.bytes, MOST_STEPS);
    return false;
}

/* A few rows are followed wherever they lead, which is sooner done than asking for each byte. */
static bool branch(frontier *f, searcher *s) {
    uint8_t bytes[MOST_IN_CLASS];
    uint32_t count = 0;
    for (uint32_t i = 0, all = class_of(wanted_by(f, s, false), f->search->flags, bytes); i < all;
         i++)
        if (f->tree->count[bytes[i]]) bytes[count++] = bytes[i];
    if (!count) return false;
    s->path = WILD;
    if (count > s->range.end - s->range.start) return true;
    while (--count) {
        f->stack[f->count] = *s;
        f->count += aim(f, &f->stack[f->count], bytes[count]);
    }
    return aim(f, s, bytes[0]);
}

ALWAYS_INLINE bool start_byte(frontier *f, searcher *s, hyb_run rows, bool exact) {
    if (UNLIKELY(!s->left))
        return arrive(f, (hyb_found){rows, s->pattern, s->mismatches, s->reverse});
    s->range.start = without_sentinel(f->tree, rows.start);
    s->range.end = without_sentinel(f->tree, rows.end);
    s->vertex = f->tree->root;
    if (is_empty(s->range)) return false;
    if (exact || !(f->search->mismatches | (f->search->flags & CLASS_FLAGS)))
        return aim(f, s, wanted_by(f, s, exact));
    if (UNLIKELY(++f->steps[s->pattern] > MOST_STEPS))
        return refuse_work(f, f->patterns[s->pattern]);
    s->path = WILD;
    return s->mismatches < f->search->mismatches ||
           (f->search->flags & CLASS_FLAGS ? branch(f, s) : aim(f, s, wanted_by(f, s, false)));
}

/* The separators among those of its byte come first. */
static hyb_run without_separators(frontier *f, hyb_run range) {
    const hyb_index *const splits = f->shard->images[PART_SPLITS];
    const hyb_run own = {hyb_rank0(splits, range.start), hyb_rank0(splits, range.end)};
    if (own.start == HYB_NONE || own.end == HYB_NONE) return (hyb_run){0, fail_in(f, PART_SPLITS)};
    return (hyb_run){splits->count[1] + own.start, splits->count[1] + own.end};
}

/* From some occurrences of a byte in the tree to the rows that start with it. */
ALWAYS_INLINE bool end_byte(frontier *f, searcher *s, uint8_t byte, hyb_run range, bool exact) {
    if (!exact && s->path == WILD && !is_in_class(byte, wanted_by(f, s, false), f->search->flags) &&
        s->mismatches++ == f->search->mismatches)
        return false;
    if (UNLIKELY(byte == f->separator) && is_empty(range = without_separators(f, range)))
        return false;
    const uint64_t first = 1 + f->tree->smaller[byte];
    const hyb_run rows = {first + range.start, first + range.end};
    s->left--;
    if (exact) {
        f->search->left = s->left;
        f->search->rows = rows;
    }
    return start_byte(f, s, rows, exact);
}

/* An exact pattern's last byte needs only the counts. */
ALWAYS_INLINE bool start_pattern(frontier *f, searcher *s, bool exact) {
    if (!exact || !s->left) return start_byte(f, s, (hyb_run){0, tree_entries(f->tree)}, exact);
    const uint8_t byte = wanted_by(f, s, true);
    return f->tree->count[byte] && end_byte(f, s, byte, (hyb_run){0, f->tree->count[byte]}, true);
}

/* ---- From one level to the next ---- */

/* `ones` are those before its range in the bitvector, and those before its end. */
ALWAYS_INLINE bool take_side(frontier *f, searcher *s, bool side, hyb_run ones, bool exact) {
    const hyb_tree_node *const node = node_of(f->tree, s->vertex);
    const uint64_t start = descend(node, side, node->start + s->range.start, ones.start),
                   end = descend(node, side, node->start + s->range.end, ones.end);
    const uint16_t child = node->child[side];
    if (start >= end) return false;
    if (child < FIRST_NODE) return end_byte(f, s, (uint8_t)child, (hyb_run){start, end}, exact);
    s->range.start = start;
    s->range.end = end;
    s->vertex = child;
    s->path = s->path >> 1 | (exact ? 0 : s->path & ~(WILD >> 1));
    return true;
}

static void take_other_side(frontier *f, searcher other, hyb_run ones) {
    if (take_side(f, &other, 0, ones, false)) f->stack[f->count++] = other;
}

ALWAYS_INLINE bool take_sides(frontier *f, searcher *s, hyb_run ones, bool exact) {
    const bool wild = !exact && s->path == WILD, has_ones = ones.end != ones.start;
    if (wild && has_ones && ones.end - ones.start != s->range.end - s->range.start)
        take_other_side(f, *s, ones);
    return take_side(f, s, wild ? has_ones : s->path & 1, ones, exact);
}

/* A range of one entry, as most soon are, takes one query. A tree of one byte has no node. */
ALWAYS_INLINE bool step_singly(frontier *f, searcher *s, bool exact) {
    const hyb_queries *const queries = f->bwt->bit_queries;
    if (UNLIKELY(s->vertex < FIRST_NODE))
        return end_byte(f, s, (uint8_t)s->vertex, s->range, exact);
    const uint64_t start = node_of(f->tree, s->vertex)->start + s->range.start,
                   size = s->range.end - s->range.start;
    uint64_t before = 0, through = 0;
    if (size == 1) {
        through = (uint64_t)queries->get_rank(f->bwt, start, &before);
        through += before;
    } else {
        before = queries->rank[1](f->bwt, start);
        through = queries->rank[1](f->bwt, start + size);
    }
    if (UNLIKELY(before == HYB_NONE || through == HYB_NONE)) return fail_in(f, PART_TREE);
    return take_sides(f, s, (hyb_run){before, through}, exact);
}

/* A range is asked about at its first entry and its last. */
static bool ask_together(frontier *f, size_t first, uint64_t *ones, int8_t *bits) {
    size_t asked = 0;
    for (size_t i = f->count; i-- > first;) {
        const searcher *const s = &f->stack[i];
        const uint64_t start = node_of(f->tree, s->vertex)->start;
        ones[asked] = start + s->range.start;
        ones[asked + 1] = start + s->range.end - 1;
        asked += s->range.end - s->range.start > 1 ? 2 : 1;
    }
    if (asked) f->bwt->bit_queries->get_rank_many(f->bwt, ones, asked, bits, ones);
    return !memchr(bits, -1, asked) || fail_in(f, PART_TREE);
}

/* One that ends leaves its place to the top one. They are taken from the top down, so that one has
 * had its turn, or is a new branch. */
ALWAYS_INLINE void step(frontier *f, bool exact) {
    uint64_t ones[2 * WALKERS + 1];
    int8_t bits[2 * WALKERS];
    const size_t first = f->count - (size_t)min64(f->count, WALKERS);
    const bool together =
        (f->count >= FEWEST_TOGETHER || f->bwt->image.source->remote) && f->tree->node_count;
    if (together && !ask_together(f, first, ones, bits)) return;
    for (size_t i = f->count, at = 0; i-- > first && (exact || make_room(f));) {
        searcher *const s = &f->stack[i];
        bool goes_on = true;
        if (together) {
            const size_t last = at + (s->range.end - s->range.start > 1);
            goes_on =
                take_sides(f, s, (hyb_run){ones[at], ones[last] + (uint64_t)bits[last]}, exact);
            at = last + 1;
        } else {
            searcher own = *s; /* which can stay in registers */
            for (uint32_t levels = exact ? LEVELS_ALONE : 1; goes_on && levels--;)
                goes_on = step_singly(f, &own, exact);
            *s = own;
        }
        if (!goes_on) *s = f->stack[--f->count];
    }
}

ALWAYS_INLINE void admit(frontier *f, uint32_t pattern, bool reverse, bool exact) {
    if (!exact && !make_room(f)) return;
    searcher *const s = &f->stack[f->count++];
    *s = (searcher){.left = f->patterns[pattern].size, .pattern = pattern, .reverse = reverse};
    if (!start_pattern(f, s, exact)) *s = f->stack[--f->count];
}

/* A searcher that ends makes room for the next pattern. */
ALWAYS_INLINE void search_some(frontier *f, uint32_t count, bool exact) {
    for (uint32_t next = 0;
         (next < count || f->count) && !f->search->done && f->status == HYB_OK;) {
        for (; next < count && f->count < WALKERS; next++) {
            const hyb_pattern later =
                f->patterns[min64((uint64_t)next + PATTERNS_AHEAD, count - 1)];
            prefetch_past(later.bytes, later.size - 1);
            prefetch_past(later.bytes, later.size - min64(later.size, 64));
            if (!exact) f->steps[next] = 0;
            admit(f, next, false, exact);
            if (!exact && f->search->flags & HYB_MATCH_BOTH_STRANDS) admit(f, next, true, false);
        }
        if (f->count) step(f, exact);
        if (f->count && f->shard && f->status == HYB_OK)
            f->status = hyb_unless_cancelled(f->shard->image->name, f->error);
    }
}

hyb_status hyb_search_backward(const hyb_index *bwt, const hyb_shard *shard, hyb_backward *search,
                               hyb_error *error) {
    const bool exact = !search->flags && !search->mismatches;
    frontier f;
    f.bwt = bwt;
    f.tree = bwt->tree;
    f.shard = shard;
    f.search = search;
    f.separator = shard ? shard->row.separator : ALPHABET;
    f.folds = shard && shard->row.flags & SHARD_UPPER_CASE;
    f.status = HYB_OK;
    f.error = error;
    f.stack = f.first_room;
    f.room = COUNT_OF(f.first_room);
    f.count = 0;
    for (size_t done = 0, some; done < search->count; done += some) {
        some = (size_t)min64(search->count - done, exact ? UINT32_MAX : INEXACT_AT_ONCE);
        f.patterns = search->patterns + done;
        if (exact)
            search_some(&f, (uint32_t)some, true);
        else
            search_some(&f, (uint32_t)some, false);
    }
    if (f.stack != f.first_room) free(f.stack);
    return f.status;
}
