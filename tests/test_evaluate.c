/* Expressions against the same worked out by brute force, and what they refuse. */
#include <limits.h>
#include <pthread.h>

#include "tests/support/sets.h"
#include "tests/support/stores.h"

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

static run_set ones_between(uint64_t start, uint64_t end) {
    run_set set = {0};
    set_push(&set, 0, start);
    set_push(&set, 1, end - start);
    return set;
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
        return combined(HYB_ANDNOT, ones_between(0, HYB_MAX_LENGTH),
                        say_expression(a, UNIT, depth));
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
        run_set right = combined(HYB_AND, unbounded, ones_between(0, a->length));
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
    const run_set whole = ones_between(0, sets[0].length);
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

static hyb_operand operands[] = {{"town/Oslo", NULL},    {"town/New York", NULL}, {"town/", NULL},
                                 {"a\"b\\c\\", NULL},    {"and", NULL},           {"x*", NULL},
                                 {"x*y", NULL},          {"my exons/chr1", NULL}, {"nothing", NULL},
                                 {"Troms\xc3\xb8", NULL}};
static built_set singles[COUNT_OF(operands)];

/* Operand i holds position i alone. */
static int make_operands(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(operands); i++) {
        const run_set set = ones_between(i, i + 1);
        singles[i] = set_build(&set, (hyb_writer_options){.compact = 1}, 0, 0);
        operands[i].index = singles[i].index;
        free(set.runs);
    }
    return 0;
}

static int free_operands(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(singles); i++) built_free(singles[i]);
    return 0;
}

/* A bit for each position of the first part. */
static uint64_t mask_of(const char *expression) {
    hyb_result *result = NULL;
    uint64_t positions[COUNT_OF(operands)], mask = 0;
    size_t count = 0;
    assert_ok(hyb_evaluate(expression, operands, COUNT_OF(operands), &result, &failure));
    assert_ok(hyb_result_read_positions(result, positions, COUNT_OF(positions), &count, &failure));
    for (size_t i = 0; i < count; i++) mask |= UINT64_C(1) << positions[i];
    hyb_result_close(result);
    return mask;
}

TEST(spellings) {
    assert_int_equal(mask_of("\t town/Oslo\r\n"), 1);
    assert_int_equal(mask_of("\"town/New York\""), 1 << 1);
    assert_int_equal(mask_of("town/\"New York\""), 1 << 1);
    assert_int_equal(mask_of("\"town/\""), 1 << 2);
    assert_int_equal(mask_of("\"a\\\"b\\c\\\\\""), 1 << 3);
    assert_int_equal(mask_of("\"and\"or\"x*\"OR(nothing)"), 1 << 4 | 1 << 5 | 1 << 8);
    assert_int_equal(mask_of("\"x*\"*"), 1 << 5 | 1 << 6);
    assert_int_equal(mask_of("\"my exons\"/"), 1 << 7);
    assert_int_equal(mask_of("town/*"), 7);
    assert_int_equal(mask_of("*"), 1023);
    assert_int_equal(mask_of("not\"and\""), 15);
    assert_int_equal(mask_of("not not Troms\xc3\xb8"), 1 << 9);
}

static void assert_refused(const char *expression, hyb_status status, const char *words) {
    hyb_result *result = NULL;
    assert_fails(hyb_evaluate(expression, operands, COUNT_OF(operands), &result, &failure), status,
                 words);
    assert_null(result);
}

TEST(a_syntax_error_gives_its_place) {
    static const char *const cases[][2] = {
        {"", "character 1, at the end: expected a name"},
        {"a and", "character 6, at the end: expected a name"},
        {"a and or b", "character 7, at 'or b': expected a name"},
        {"Troms\xc3\xb8 x", "character 8, at 'x': expected \"and\""},
        {"town/New York",
         "character 10, at 'York': expected \"and\", \"or\" or \"xor\"; a name with"},
        {"a not b", "character 3, at 'not b': expected \"and\", \"or\" or \"xor\" before"},
        {"a or (b and (c)", "character 6, at '(b and (c)': this parenthesis is never closed"},
        {"(a b)", "character 4, at 'b)': expected \"and\""},
        {"a)", "character 2, at ')': this parenthesis closes nothing"},
        {"()", "character 2, at ')': expected a name"},
        {"a or \"b\\\"", "character 6, at '\"b\\\"': this quote is never closed"},
        {"\"\"", "character 1, at '\"\"': a name cannot be empty"},
        {"*/Oslo", "character 1, at '*/Oslo': a wildcard * must come last"},
        {"a \x1b[2J45678901234567890123456", "at '\\x1b[2J45678901234567890123...'"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], HYB_ERROR_MISUSE, cases[i][1]);
}

TEST(an_unknown_name_suggests_near_ones) {
    static const char *const cases[][2] = {
        {"town/Olso", "no such name: town/Olso; did you mean town/Oslo?"},
        {"TOWN/OSLO", "did you mean town/Oslo?"},
        {"town/NewYork", "did you mean \"town/New York\"?"},
        {"oslo", "did you mean town/Oslo?"},
        {"town", "did you mean town/* or \"town/\"?"},
        {"towns/", "no such group: towns/; did you mean town/?"},
        {"my_exons/", "did you mean \"my exons\"/?"},
        {"twn/O*", "no name matches twn/O*; did you mean "},
        {"town/os*", "did you mean town/Os*?"},
        {"an", "did you mean \"and\"?"},
        {"\"a\\\"b\\\\c\"", "did you mean \"a\\\"b\\\\c\\\\\"?"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], HYB_ERROR_NOT_FOUND, cases[i][1]);
    assert_refused("population", HYB_ERROR_NOT_FOUND, "no such name: population");
    assert_null(strstr(failure.message, "did you mean"));
}

static char *repeated(const char *before, size_t times, const char *middle, const char *after) {
    char *const text = allocate(times * (strlen(before) + strlen(after)) + strlen(middle) + 1, 1),
                *end = text;
    for (size_t i = 0; i < times; i++) end = stpcpy(end, before);
    end = stpcpy(end, middle);
    for (size_t i = 0; i < times; i++) end = stpcpy(end, after);
    return text;
}

static void assert_limit(const char *before, size_t times, const char *after, const char *words) {
    char *const within = repeated(before, times, "*", after), *const past = repeated(
                                                                  before, times + 1, "*", after);
    assert_int_equal(mask_of(within), 1023);
    assert_refused(past, HYB_ERROR_LIMIT, words);
    free(within);
    free(past);
}

TEST(limits) {
    assert_limit("(", 100, ")", "character 101, at '(*)))");
    assert_limit(" ", 65535, "", "at most 65536 bytes");
    char *const name = repeated("n", 501, "", "");
    assert_refused(name, HYB_ERROR_LIMIT, "a name has at most 500 bytes");
    assert_refused(name + 1, HYB_ERROR_NOT_FOUND, "no such name");
    free(name);

    enum { MANY = 1 << 11 };
    char(*const names)[8] = allocate(MANY, sizeof *names);
    hyb_operand *const many = allocate(MANY, sizeof *many);
    for (size_t i = 0; i < MANY; i++) {
        snprintf(names[i], sizeof names[i], "g/%zu", i);
        many[i] = (hyb_operand){names[i], singles[0].index};
    }
    char *const unions = repeated("* or ", 1 << 9, "*", ""), *const groups = repeated(
                                                                 "g/ or ", 1 << 13, "g/", "");
    hyb_result *result = NULL;
    assert_fails(hyb_evaluate(unions, many, MANY, &result, &failure), HYB_ERROR_LIMIT,
                 "1048576 indexes");
    assert_fails(hyb_evaluate(groups, many, MANY, &result, &failure), HYB_ERROR_LIMIT,
                 "16777216 names");
    free(unions);
    free(groups);
    free(many);
    free(names);
}

static void *evaluate_in_thread(void *expression) {
    return mask_of(expression) == 1023 ? expression : NULL;
}

/* Each level has an intersection, a difference, a union and a complement, each of so many operands
 * that the next level could lie far below. */
TEST(the_deepest_tree_fits_the_stated_stack) {
    if (SANITIZED) skip();
    char *const unions = repeated(" or x*", 16, " or *)", ""),
                *const differences = repeated(" xor x*", 16, unions, ""),
                *const level = repeated(" and *", 15, differences, "");
    for (size_t levels = 1; levels <= 100; levels += 99) {
        char *const deepest = repeated("not not (", levels, "nothing", level);
        pthread_attr_t attributes;
        const size_t stated = max64((100 + levels) << 10, PTHREAD_STACK_MIN);
        assert_false(pthread_attr_init(&attributes) ||
                     pthread_attr_setstacksize(&attributes, stated));
        FOR_EACH_KERNEL(isa) {
            pthread_t thread;
            void *answer = NULL;
            assert_false(pthread_create(&thread, &attributes, evaluate_in_thread, deepest) ||
                         pthread_join(thread, &answer));
            assert_non_null(answer);
        }
        pthread_attr_destroy(&attributes);
        free(deepest);
    }
    free(unions);
    free(differences);
    free(level);
}

static void assert_node_refused(hyb_node node, hyb_status status, const char *words) {
    hyb_result *result = NULL;
    assert_fails(hyb_evaluate_node(&node, &result, &failure), status, words);
    assert_null(result);
}

TEST(nodes_that_are_refused) {
    const hyb_node leaf = {HYB_NODE_INDEX, operands[0].index, 0};
    hyb_node circle = {HYB_NODE_NOT, &circle, 1}, doubling[40][2] = {{leaf, leaf}};
    for (size_t i = 1; i < COUNT_OF(doubling); i++)
        doubling[i][0] = doubling[i][1] = (hyb_node){HYB_NODE_XOR, doubling[i - 1], 2};
    assert_node_refused(circle, HYB_ERROR_LIMIT, "400 deep");
    assert_node_refused(doubling[39][0], HYB_ERROR_LIMIT, "1048576 indexes");
    assert_node_refused((hyb_node){HYB_NODE_INDEX, NULL, 0}, HYB_ERROR_MISUSE, "NULL");
    assert_node_refused((hyb_node){HYB_NODE_OR, &leaf, 0}, HYB_ERROR_MISUSE, "0 operands");
    assert_node_refused((hyb_node){HYB_NODE_NOT, doubling, 2}, HYB_ERROR_MISUSE, "2 operands");
    assert_node_refused((hyb_node){99, &leaf, 1}, HYB_ERROR_UNSUPPORTED, "kind 99");

    hyb_result *result = NULL;
    assert_ok(hyb_evaluate("town/", operands, 2, &result, &failure));
    assert_node_refused((hyb_node){HYB_NODE_RESULT, result, 0}, HYB_ERROR_MISUSE, "groups");
    assert_fails(hyb_result_read_bits(result, 64, &(uint64_t){0}, &failure), HYB_ERROR_MISUSE,
                 "pass its end");
    hyb_result_close(result);
}

TEST(counting_can_be_cancelled) {
    const hyb_index *const inputs[] = {singles[5].index, singles[6].index, singles[7].index};
    uint64_t ones = 0;
    hyb_cancel_when(&(uint8_t){1});
    for (size_t count = 1; count <= COUNT_OF(inputs); count++)
        assert_fails(hyb_count_combined(HYB_OR, inputs, count, &ones, &failure),
                     HYB_ERROR_CANCELLED, "cancelled");
    hyb_cancel_when(NULL);
}

TEST(misuse) {
    hyb_result *result = NULL;
    const blob image = build_text_image(HYB_KIND_BWT, HYB_SHAPE_HUFFMAN, LITERAL("banana"),
                                        (hyb_writer_options){0});
    hyb_index *const text = open_image(image, 0);
    assert_fails(hyb_evaluate("t", &(hyb_operand){"t", text}, 1, &result, &failure), HYB_ERROR_KIND,
                 "not a bitvector");
    assert_fails(hyb_evaluate("t", (hyb_operand[]){{"t", text}, {"t", text}}, 2, &result, &failure),
                 HYB_ERROR_MISUSE, "two operands are named \"t\"");
    assert_fails(hyb_evaluate("t", &(hyb_operand){"t", NULL}, 1, &result, &failure),
                 HYB_ERROR_MISUSE, "operand 0");
    assert_fails(hyb_evaluate("t", NULL, 0, &result, &failure), HYB_ERROR_NOT_FOUND,
                 "no such name");
    assert_ok(hyb_evaluate("town/", operands, 2, &result, &failure));
    const hyb_result_info *const info = hyb_result_describe(result);
    assert_int_equal(info->part_count, 2);
    assert_string_equal(info->part_names[0], "New York");
    assert_fails(hyb_result_seek(result, 2, 0, &failure), HYB_ERROR_MISUSE, "no part 2");
    hyb_result_close(result);
    hyb_close(text);
    free(image.bytes);
}

/* Damage that lies where a rarer operand has no ones is never read. */
TEST(damage_is_an_error_and_stays_one) {
    hyb_writer *writer = NULL;
    hyb_result *result = NULL;
    blob image, unused;
    uint64_t ones = 0;
    assert_ok(
        hyb_writer_create_memory((void **)&image.bytes, &image.size, NULL, &writer, &failure));
    assert_ok(append_noise(writer, 0, LARGE));
    assert_ok(hyb_writer_finish(writer, &failure));
    image.bytes[LARGE / 2] ^= 1;
    hyb_index *const damaged = open_image(image, 0);
    const hyb_operand both[] = {{"damaged", damaged}, {"rare", singles[0].index}};
    assert_ok(hyb_evaluate("damaged and (damaged and rare)", both, 2, &result, &failure));
    assert_ok(hyb_result_skip(result, HYB_NONE, &ones, &failure));
    assert_int_equal(ones, 1);
    hyb_result_close(result);

    /* Every count of two follows from what they share. */
    assert_ok(hyb_evaluate("rare xor not damaged", both, 2, &result, &failure));
    assert_ok(hyb_result_skip(result, HYB_NONE, &ones, &failure));
    assert_int_equal(ones, hyb_length(damaged) - hyb_ones(damaged) + 1);
    hyb_result_close(result);

    assert_ok(hyb_evaluate("damaged or rare or rare", both, 2, &result, &failure));
    assert_fails(hyb_result_skip(result, HYB_NONE, &ones, &failure), HYB_ERROR_DAMAGED, "checksum");
    assert_fails(hyb_result_skip(result, 0, &ones, &failure), HYB_ERROR_DAMAGED, "checksum");
    assert_ok(hyb_result_seek(result, 0, 0, &failure));
    assert_ok(hyb_result_skip(result, 10, &ones, &failure));
    assert_ok(
        hyb_writer_create_memory((void **)&unused.bytes, &unused.size, NULL, &writer, &failure));
    assert_fails(hyb_writer_append_result(writer, result, HYB_NONE, &failure), HYB_ERROR_DAMAGED,
                 "checksum");
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_DAMAGED, "checksum");
    hyb_result_close(result);
    hyb_close(damaged);
    free(image.bytes);
}

TEST(every_part_is_from_one_snapshot) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "g/1", 1, SMALL);
    put_and_commit(catalog, "g/2", 2, LARGE);
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    hyb_result *result = NULL;
    uint64_t first = 0;
    size_t count = 0;
    assert_ok(hyb_snapshot_evaluate(snapshot, "g/", 0, &result, &failure));
    put_and_commit(catalog, "g/2", 3, LARGE);
    assert_ok(hyb_result_seek(result, 1, 0, &failure));
    assert_ok(hyb_result_read_positions(result, &first, 1, &count, &failure));
    assert_int_equal(first, 2);
    hyb_result_close(result);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
}

#define WITH_OPERANDS(name) cmocka_unit_test_setup_teardown(name, make_operands, free_operands)

RUN_SUITE(cmocka_unit_test(random_expressions), cmocka_unit_test(random_nodes),
          WITH_OPERANDS(nodes_that_are_refused), WITH_OPERANDS(spellings),
          WITH_OPERANDS(a_syntax_error_gives_its_place),
          WITH_OPERANDS(an_unknown_name_suggests_near_ones), WITH_OPERANDS(limits),
          WITH_OPERANDS(the_deepest_tree_fits_the_stated_stack),
          WITH_OPERANDS(counting_can_be_cancelled), WITH_OPERANDS(misuse),
          WITH_OPERANDS(damage_is_an_error_and_stays_one),
          IN_SCRATCH(every_part_is_from_one_snapshot))
