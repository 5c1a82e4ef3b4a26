/* Compares the results of random expressions with a brute-force evaluation. */
#include "tests/support/sets.h"
#include "tests/support/suite.h"

enum { SETS = 24, IN_FAMILY = 8, UNIT = 3, TEXT_ROOM = 1 << 16 };

/* The names are "a/0" to "c/7", so that a prefix gives a union of eight. */
typedef struct {
    run_set sets[SETS];
    built_set built[SETS];
    char names[SETS][4];
    hyb_operand operands[SETS];
} world;

static void make_world(world *w, uint64_t *seed, size_t most_runs, uint32_t leap) {
    for (size_t i = 0; i < SETS; i++) {
        const hyb_writer_options layout = {.form = (uint32_t)random_below(seed, 3),
                                           .superblock_blocks = 8 << random_below(seed, 4),
                                           .compact = 1};
        w->sets[i] = set_random(
            seed, (size_t)random_below(seed, most_runs) >> 3 * random_below(seed, 3), leap);
        w->built[i] =
            set_build(&w->sets[i], layout, i % 2 ? 0 : HYB_OPEN_UNCHECKED, random_next(seed));
        snprintf(w->names[i], sizeof w->names[i], "%c/%zu", (char)('a' + i / IN_FAMILY),
                 i % IN_FAMILY);
        w->operands[SETS - 1 - i] = (hyb_operand){w->names[i], w->built[i].index};
    }
}

static void free_world(const world *w) {
    for (size_t i = 0; i < SETS; i++) {
        built_free(w->built[i]);
        free(w->sets[i].runs);
    }
}

typedef struct {
    const world *world;
    uint64_t seed;
    uint64_t length; /* of the longest set named so far */
    char text[TEXT_ROOM];
} author;

static void say(author *a, const char *words) {
    const size_t used = strlen(a->text);
    assert_true((size_t)snprintf(a->text + used, TEXT_ROOM - used, "%s", words) < TEXT_ROOM - used);
}

static run_set combined(hyb_operation operation, run_set x, run_set y) {
    const run_set result = set_combined(operation, (run_set[]){x, y}, 2);
    free(x.runs);
    free(y.runs);
    return result;
}

static run_set say_term(author *a) {
    const size_t count = random_below(&a->seed, 5) ? 1 : IN_FAMILY;
    const size_t first = (size_t)random_below(&a->seed, SETS) / count * count;
    const run_set set = set_combined(HYB_OR, a->world->sets + first, count);
    say(a, count == 1 ? a->world->names[first] : (char[]){a->world->names[first][0], '/', '*', 0});
    a->length = max64(a->length, set.length);
    return set;
}

/* Writes an expression with no more parentheses than precedence asks for. Complements are taken
 * over all positions, and cut to length at the end. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as `depth`
static run_set say_expression(author *a, uint32_t level, uint32_t depth) {
    static const char *const words[] = {" or ", " XOR ", " And "};
    static const hyb_operation operations[] = {HYB_OR, HYB_XOR, HYB_AND};
    if (level < UNIT) {
        run_set set = say_expression(a, level + 1, depth);
        for (uint64_t more = random_below(&a->seed, 3) ? 0 : 1 + random_below(&a->seed, 5) / 3 * 4;
             more; more--) {
            say(a, words[level]);
            set = combined(operations[level], set,
                           say_expression(a, level + 1, more > 1 ? 0 : depth));
        }
        return set;
    }
    if (random_below(&a->seed, 4) == 0) {
        say(a, "not ");
        return combined(HYB_ANDNOT, set_between(0, HYB_MAX_LENGTH), say_expression(a, UNIT, depth));
    }
    if (!depth || random_below(&a->seed, 3)) return say_term(a);
    say(a, "(");
    const run_set set = say_expression(a, 0, depth - 1);
    say(a, ")");
    return set;
}

/* The first `most` ones at or after *position, which is moved past them. */
static run_set take_page(const run_set *set, uint64_t *position, uint64_t most) {
    run_set page = {0};
    for (size_t i = 0; i < set->count && most; i++) {
        const uint64_t start = max64(set->runs[i].start, *position);
        if (start >= set->runs[i].end) continue;
        const uint64_t size = min64(set->runs[i].end - start, most);
        set_push(&page, 0, start - page.length);
        set_push(&page, 1, size);
        most -= size;
        *position = page.length;
    }
    set_push(&page, 0, set->length - page.length);
    return page;
}

static void check_skip(hyb_result *result, const run_set *page, uint64_t most) {
    uint64_t ones = 0;
    assert_ok(hyb_result_skip(result, most, &ones, &failure));
    assert_int_equal(ones, set_ones(page));
}

static void check_positions(hyb_result *result, const run_set *page, uint64_t most) {
    uint64_t *const positions = allocate((size_t)most, sizeof *positions), *next = positions;
    size_t count = 0;
    assert_ok(hyb_result_read_positions(result, positions, (size_t)most, &count, &failure));
    assert_int_equal(count, set_ones(page));
    for (size_t i = 0; i < page->count; i++)
        for (uint64_t at = page->runs[i].start; at < page->runs[i].end; at++)
            assert_int_equal(*next++, at);
    free(positions);
}

static void check_written(hyb_result *result, const run_set *page, uint64_t most) {
    const hyb_writer_options options = {.compact = 1};
    const built_set expected = set_build(page, options, 0, most);
    blob found;
    hyb_writer *writer = NULL;
    assert_ok(
        hyb_writer_create_memory((void **)&found.bytes, &found.size, &options, &writer, &failure));
    assert_ok(hyb_writer_append_result(writer, result, most, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_same_bytes((blob){expected.bytes, expected.size}, found);
    built_free(expected);
}

static void check_runs(hyb_result *result, const run_set *right, uint64_t *position,
                       size_t capacity) {
    const run_set rest = take_page(right, &(uint64_t){*position}, HYB_NONE);
    hyb_run *const runs = allocate(capacity, sizeof *runs);
    size_t count = 0;
    assert_ok(hyb_result_read_runs(result, runs, capacity, &count, &failure));
    assert_int_equal(count, min64(capacity, rest.count));
    if (count) assert_memory_equal(runs, rest.runs, count * sizeof *runs);
    if (count) *position = runs[count - 1].end;
    free(runs);
    free(rest.runs);
}

static void check_bits(hyb_result *result, const run_set *right, uint64_t *position,
                       uint64_t count) {
    uint64_t words[8];
    count = min64(count, right->length - min64(*position, right->length));
    assert_ok(hyb_result_seek(result, 0, *position, &failure));
    assert_ok(hyb_result_read_bits(result, count, words, &failure));
    size_t run = 0;
    for (uint64_t i = 0; i < count; i++, ++*position) {
        while (run < right->count && right->runs[run].end <= *position) run++;
        assert_int_equal(words[i / 64] >> i % 64 & 1,
                         run < right->count && right->runs[run].start <= *position);
    }
}

/* Every way to read must go on where any other has stopped. */
static void check_result(hyb_result *result, const run_set *right, uint64_t *seed) {
    static void (*const checks[])(hyb_result *, const run_set *,
                                  uint64_t) = {check_skip, check_written, check_positions};
    assert_int_equal(hyb_result_describe(result)->length, right->length);
    check_skip(result, right, HYB_NONE);
    assert_ok(hyb_result_seek(result, 0, 0, &failure));
    check_written(result, right, HYB_NONE);
    uint64_t position = random_below(seed, right->length / 2 + 2);
    assert_ok(hyb_result_seek(result, 0, position, &failure));
    for (size_t turn = 0; turn < 12; turn++) {
        const size_t way = (size_t)random_below(seed, COUNT_OF(checks) + 1);
        const uint64_t most =
            random_below(seed, way < 2 && turn % 2 ? set_ones(right) / 4 + 1 : 300);
        if (turn % 4 == 3) check_bits(result, right, &position, random_below(seed, 500));
        if (way == COUNT_OF(checks)) {
            check_runs(result, right, &position, (size_t)most);
            continue;
        }
        const run_set page = take_page(right, &position, most);
        checks[way](result, &page, most);
        free(page.runs);
    }
}

static void check_random_expressions(uint64_t *seed, size_t trials, size_t most_runs,
                                     uint32_t leap) {
    world w;
    author *const a = allocate(1, sizeof *a);
    make_world(&w, seed, most_runs, leap);
    for (size_t trial = 0; trial < trials; trial++) {
        *a = (author){.world = &w, .seed = random_next(seed)};
        const run_set unbounded = say_expression(a, 0, 2);
        run_set right = combined(HYB_AND, unbounded, set_between(0, a->length));
        right.length = a->length;
        hyb_result *result = NULL;
        assert_ok(hyb_evaluate(a->text, w.operands, SETS, &result, &failure));
        check_result(result, &right, seed);
        hyb_result_close(result);
        free(right.runs);
    }
    free_world(&w);
    free(a);
}

typedef struct {
    const world *world;
    uint64_t seed;
    size_t choice; /* of the first sets */
    hyb_node nodes[1 << 10];
    hyb_result *results[1 << 10];
    size_t node_count, result_count;
} builder;

/* Now and then a node is evaluated, and its result stands in for it. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as `depth`
static run_set build_node(builder *b, hyb_node *node, uint32_t depth) {
    if (!depth) {
        const size_t i = (size_t)random_below(&b->seed, b->choice);
        *node = (hyb_node){HYB_NODE_INDEX, b->world->built[i].index, 0};
        return set_combined(HYB_OR, &b->world->sets[i], 1);
    }
    const uint32_t kind = (uint32_t)random_below(&b->seed, HYB_NODE_NOT + 1);
    const size_t count = kind == HYB_NODE_NOT ? 1 : 1 + (size_t)random_below(&b->seed, 5) / 2;
    hyb_node *const operands = b->nodes + (b->node_count += count) - count;
    run_set sets[3] = {0};
    for (size_t i = 0; i < count; i++)
        sets[i] = build_node(b, &operands[i], (uint32_t)random_below(&b->seed, depth));
    const run_set whole = set_between(0, sets[0].length);
    const run_set set = kind == HYB_NODE_NOT ? set_combined(HYB_XOR, (run_set[]){whole, sets[0]}, 2)
                                             : set_combined((hyb_operation)kind, sets, count);
    for (size_t i = 0; i < count; i++) free(sets[i].runs);
    free(whole.runs);
    *node = (hyb_node){kind, operands, count};
    if (random_below(&b->seed, 6)) return set;
    assert_ok(hyb_evaluate_node(node, &b->results[b->result_count], &failure));
    *node = (hyb_node){HYB_NODE_RESULT, b->results[b->result_count++], 0};
    return set;
}

TEST(random_nodes) {
    uint64_t seed = 25;
    world w;
    builder *const b = allocate(1, sizeof *b);
    make_world(&w, &seed, 300, 50);
    for (size_t trial = 0; trial < 1500; trial++) {
        hyb_node root;
        hyb_result *result = NULL;
        *b = (builder){.world = &w, .seed = random_next(&seed), .choice = trial % 4 ? SETS : 2};
        const run_set right = build_node(b, &root, (uint32_t)(trial % 6));
        assert_ok(hyb_evaluate_node(&root, &result, &failure));
        check_result(result, &right, &seed);
        hyb_result_close(result);
        while (b->result_count) hyb_result_close(b->results[--b->result_count]);
        free(right.runs);
    }
    free_world(&w);
    free(b);
}

TEST(random_expressions) {
    uint64_t seed = 1;
    FOR_EACH_KERNEL(isa) {
        check_random_expressions(&seed, 25, 3000, 0);
        check_random_expressions(&seed, 60, 200, 0);
        check_random_expressions(&seed, 40, 200, 63);
    }
}

RUN_SUITE(cmocka_unit_test(random_expressions), cmocka_unit_test(random_nodes))
