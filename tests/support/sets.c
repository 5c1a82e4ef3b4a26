#include "tests/support/sets.h"

#include <stdio.h>
#include <stdlib.h>

#include "format/bytes.h"

static void must(hyb_status status) {
    if (status == HYB_OK) return;
    fprintf(stderr, "a call failed with status %d\n", (int)status);
    abort();
}

void set_push(run_set *set, bool bit, uint64_t count) {
    const uint64_t start = set->length;
    set->length += count;
    if (!bit || !count) return;
    if (set->count && set->runs[set->count - 1].end == start) {
        set->runs[set->count - 1].end = set->length;
        return;
    }
    if (set->count == set->capacity) {
        hyb_run *const grown = allocate(set->capacity = 2 * set->capacity + 16, sizeof *grown);
        if (set->count) memcpy(grown, set->runs, set->count * sizeof *grown);
        free(set->runs);
        set->runs = grown;
    }
    set->runs[set->count++] = (hyb_run){start, set->length};
}

run_set set_between(uint64_t start, uint64_t end) {
    run_set set = {0};
    set_push(&set, 0, start);
    set_push(&set, 1, end - start);
    return set;
}

uint64_t set_ones(const run_set *set) {
    uint64_t ones = 0;
    for (size_t i = 0; i < set->count; i++) ones += set->runs[i].end - set->runs[i].start;
    return ones;
}

run_set set_random(uint64_t *seed, size_t runs, uint32_t leap) {
    static const uint64_t longest[] = {1, 1, 1, 2, 3, 9, 40, 200, 700, 5000, 40000};
    run_set set = {0};
    const size_t stretch = 1 + (size_t)random_below(seed, 2 * runs + 1);
    uint64_t most[2] = {1, 1};
    for (size_t i = 0; i < runs; i++) {
        for (size_t bit = 0; bit < 2; bit++) {
            if (i % stretch == 0) most[bit] = longest[random_below(seed, COUNT_OF(longest))];
            const bool leaps = leap && random_below(seed, runs) < 2;
            const uint64_t count =
                (i || bit) + random_below(seed, leaps ? UINT64_C(1) << leap : most[bit]);
            set_push(&set, bit, min64(count, HYB_MAX_LENGTH - set.length));
        }
    }
    if (random_below(seed, 2))
        set_push(&set, 0, min64(random_below(seed, 20000), HYB_MAX_LENGTH - set.length));
    return set;
}

run_set set_scattered(uint64_t *seed, uint64_t length) {
    static const uint64_t gaps[] = {2, 6, 20, 40, 70, 200, 700, 3000, 30000};
    run_set set = {0};
    for (uint64_t end = 0; set.length < length;) {
        const uint64_t gap = gaps[random_below(seed, COUNT_OF(gaps))];
        const bool rarer = random_below(seed, 4);
        for (end += 1 + random_below(seed, 2 * length); set.length < min64(end, length);) {
            set_push(&set, !rarer, random_below(seed, gap));
            set_push(&set, rarer, 1);
        }
    }
    return set;
}

typedef struct {
    uint64_t position;
    size_t input;
} edge;

static int compare_edges(const void *a, const void *b) {
    const uint64_t x = ((const edge *)a)->position, y = ((const edge *)b)->position;
    return (x > y) - (x < y);
}

/* A union takes the positions in at least `least` inputs. */
static run_set sweep(hyb_operation operation, uint64_t least, const run_set *inputs, size_t count) {
    size_t total = 0, inside = 0;
    uint64_t length = 0;
    for (size_t i = 0; i < count; i++) total += 2 * inputs[i].count;
    edge *const edges = allocate(total, sizeof *edges), *next = edges;
    bool *const bits = allocate(count, sizeof *bits);
    for (size_t i = 0; i < count; i++) {
        length = max64(length, inputs[i].length);
        for (size_t j = 0; j < inputs[i].count; j++) {
            *next++ = (edge){inputs[i].runs[j].start, i};
            *next++ = (edge){inputs[i].runs[j].end, i};
        }
    }
    qsort(edges, total, sizeof *edges, compare_edges);
    run_set result = {0};
    for (size_t i = 0; i < total; i++) {
        const bool by_operation[] = {inside == count, inside >= least, inside % 2,
                                     bits[0] && inside == 1};
        set_push(&result, by_operation[operation], edges[i].position - result.length);
        bits[edges[i].input] ^= true;
        inside = bits[edges[i].input] ? inside + 1 : inside - 1;
    }
    set_push(&result, !least, length - result.length);
    free(edges);
    free(bits);
    return result;
}

run_set set_combined(hyb_operation operation, const run_set *inputs, size_t count) {
    return sweep(operation, 1, inputs, count);
}

enum { MOST_SPELLED = 1 << 15 };

/* Each of these two appends as many of the runs as fit its buffer, and returns how many. */
static size_t append_as_positions(hyb_writer *writer, const hyb_run *runs, size_t count) {
    static uint64_t positions[MOST_SPELLED];
    size_t used = 0, taken = 0;
    for (; taken < count && runs[taken].end - runs[taken].start <= MOST_SPELLED - used; taken++)
        for (uint64_t at = runs[taken].start; at < runs[taken].end; at++) positions[used++] = at;
    must(hyb_writer_append_positions(writer, positions, used, NULL));
    return taken;
}

static size_t append_as_words(hyb_writer *writer, const hyb_run *runs, size_t count) {
    uint64_t words[MOST_SPELLED / 64] = {0}, bits = 0;
    const uint64_t base = hyb_writer_length(writer);
    size_t taken = 0;
    for (; taken < count && runs[taken].end - base <= MOST_SPELLED; taken++)
        for (bits = runs[taken].start - base; bits < runs[taken].end - base; bits++)
            words[bits / 64] |= UINT64_C(1) << bits % 64;
    must(hyb_writer_append_words(writer, words, bits, NULL));
    return taken;
}

built_set set_build(const run_set *set, hyb_writer_options options, unsigned flags, uint64_t seed) {
    built_set built = {0};
    hyb_writer *writer = NULL;
    if (options.form == HYB_FORM_HYBRID && set->length >> 28) options.form = HYB_FORM_AUTO;
    must(hyb_writer_create_memory(&built.bytes, &built.size, &options, &writer, NULL));
    for (size_t i = 0, taken; i < set->count; i += taken) {
        const size_t count = (size_t)min64(set->count - i, 1 + random_below(&seed, 3000));
        const uint64_t way = random_below(&seed, 3);
        taken =
            way ? (way == 1 ? append_as_positions : append_as_words)(writer, set->runs + i, count)
                : 0;
        if (taken) continue;
        must(
            hyb_writer_append_run(writer, 0, set->runs[i].start - hyb_writer_length(writer), NULL));
        must(hyb_writer_append_run(writer, 1, set->runs[i].end - set->runs[i].start, NULL));
        taken = 1;
    }
    must(hyb_writer_append_run(writer, 0, set->length - hyb_writer_length(writer), NULL));
    must(hyb_writer_finish(writer, NULL));
    must(hyb_open_memory(built.bytes, built.size, flags, &built.index, NULL));
    return built;
}

void built_free(built_set built) {
    hyb_close(built.index);
    free(built.bytes);
}

static bool holds(const hyb_index *index, const run_set *set) {
    hyb_run *const runs = allocate(set->count + 1, sizeof *runs);
    size_t count = 0;
    must(hyb_read_runs(&(hyb_iterator){index, 0, 1}, runs, set->count + 1, &count, NULL));
    const bool same = count == set->count && hyb_length(index) == set->length &&
                      (!count || memcmp(runs, set->runs, count * sizeof *runs) == 0);
    free(runs);
    return same;
}

enum { AT_OPTIONAL_FEATURES = 20 };

/* Whether its header says that its length is no true one. */
static bool is_marked(built_set built) {
    return built.bytes && ((const uint8_t *)built.bytes)[AT_OPTIONAL_FEATURES] & 1;
}

const char *check_combination(hyb_operation operation, const run_set *sets, const built_set *built,
                              size_t count) {
    const hyb_index **const inputs = allocate(count, sizeof(hyb_index *));
    for (size_t i = 0; i < count; i++) inputs[i] = built[i].index;
    const run_set right = set_combined(operation, sets, count);
    const hyb_writer_options options = {
        .struct_size = sizeof options, .compact = 1, .optimize = right.count % 2};
    const built_set expected = set_build(&right, options, HYB_OPEN_VERIFY, right.count);
    built_set found = {0};
    hyb_writer *writer = NULL;
    uint64_t ones = 0;
    must(hyb_count_combined(operation, inputs, count, &ones, NULL));
    must(hyb_writer_create_memory(&found.bytes, &found.size, &options, &writer, NULL));
    must(hyb_writer_append_combined(writer, operation, inputs, count, NULL));
    must(hyb_writer_finish(writer, NULL));
    bool marked = true;
    for (size_t i = 0; i < count; i++)
        marked &= sets[i].length < right.length || is_marked(built[i]);
    const size_t from = marked ? AT_OPTIONAL_FEATURES + 1 : 0; /* past the mark and the seal */
    const char *const fault =
        ones != set_ones(&right)         ? "the count is wrong"
        : !holds(expected.index, &right) ? "the runs that were written are not those read back"
        : is_marked(found) != marked     ? "the result's mark is not that of the longest inputs"
        : found.size != expected.size ||
                memcmp((const uint8_t *)found.bytes + from, (const uint8_t *)expected.bytes + from,
                       found.size - from) != 0
            ? "the result has other bytes than the same bits written plainly"
            : NULL;
    built_free(expected);
    built_free(found);
    free(right.runs);
    free(inputs);
    return fault;
}

const char *check_at_least(uint64_t least, const run_set *sets, const built_set *built,
                           size_t count) {
    const run_set right = sweep(HYB_OR, least, sets, count);
    hyb_node *const nodes = allocate(count, sizeof *nodes);
    hyb_run *const runs = allocate(right.count + 1, sizeof *runs);
    for (size_t i = 0; i < count; i++) nodes[i] = (hyb_node){HYB_NODE_INDEX, built[i].index, 0};
    const hyb_node root = {HYB_NODE_AT_LEAST, &(hyb_at_least){least, nodes, count}, 0};
    hyb_result *result = NULL;
    uint64_t ones = 0;
    size_t found = 0;
    must(hyb_evaluate_node(&root, &result, NULL));
    must(hyb_result_skip(result, HYB_NONE, &ones, NULL));
    must(hyb_result_seek(result, 0, 0, NULL));
    must(hyb_result_read_runs(result, runs, right.count + 1, &found, NULL));
    const char *fault = ones != set_ones(&right) ? "the count is wrong" : NULL;
    if (found != right.count || (found && memcmp(runs, right.runs, found * sizeof *runs) != 0))
        fault = "the runs are wrong";
    must(hyb_result_seek(result, 0, 0, NULL));
    for (size_t i = 0; i < right.count; i += 1 + i / 4) {
        const uint64_t last = right.runs[i].end - 1;
        uint64_t position = HYB_NONE;
        must(hyb_result_seek(result, 0, last, NULL));
        must(hyb_result_read_positions(result, &position, 1, &found, NULL));
        if (position != last) fault = "a position is wrong after a jump";
    }
    hyb_result_close(result);
    free(right.runs);
    free(runs);
    free(nodes);
    return fault;
}

static uint64_t shared_ones(const run_set *a, const run_set *b) {
    uint64_t ones = 0;
    for (size_t i = 0, j = 0; i < a->count && j < b->count;) {
        const uint64_t start = max64(a->runs[i].start, b->runs[j].start),
                       end = min64(a->runs[i].end, b->runs[j].end);
        ones += start < end ? end - start : 0;
        ++*(a->runs[i].end == end ? &i : &j);
    }
    return ones;
}

const char *check_pairs(size_t rows, const run_set *sets, const built_set *built, size_t count) {
    const size_t columns = count - rows;
    const hyb_index **const inputs = allocate(count, sizeof(hyb_index *));
    uint64_t *const counts = allocate(rows * columns, sizeof *counts);
    for (size_t i = 0; i < count; i++) inputs[i] = built[i].index;
    must(hyb_count_pairs(inputs, rows, inputs + rows, columns, counts, NULL));
    bool right = true;
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++)
            right &= counts[i * columns + j] == shared_ones(&sets[i], &sets[rows + j]);
    free(counts);
    free(inputs);
    return right ? NULL : "a pair's count is wrong";
}

void collect(collection *all, run_set set, unsigned flags, uint64_t *seed) {
    const hyb_writer_options layout = {.struct_size = sizeof layout,
                                       .optimize = (uint32_t)random_below(seed, 2),
                                       .form = (uint32_t)random_below(seed, 3),
                                       .superblock_blocks =
                                           random_below(seed, 2) ? 0 : 8U << random_below(seed, 4),
                                       .compact = 1};
    all->sets = realloc(all->sets, (all->count + 1) * sizeof *all->sets);
    all->built = realloc(all->built, (all->count + 1) * sizeof *all->built);
    if (!all->sets || !all->built) abort();
    all->built[all->count] = set_build(&set, layout, flags, random_next(seed));
    all->sets[all->count++] = set;
}

void collection_free(collection all) {
    for (size_t i = 0; i < all.count; i++) {
        built_free(all.built[i]);
        free(all.sets[i].runs);
    }
    free(all.sets);
    free(all.built);
}
