/* Which expressions are accepted, and how the others fail. */
#include <limits.h>
#include <pthread.h>

#include "tests/support/sets.h"
#include "tests/support/stores.h"

static hyb_operand operands[] = {{"town/Oslo", NULL},    {"town/New York", NULL}, {"town/", NULL},
                                 {"a\"b\\c\\", NULL},    {"and", NULL},           {"x*", NULL},
                                 {"x*y", NULL},          {"my exons/chr1", NULL}, {"nothing", NULL},
                                 {"Troms\xc3\xb8", NULL}};
static built_set singles[COUNT_OF(operands)];

/* Operand i holds position i alone. */
static int make_operands(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(operands); i++) {
        const run_set set = set_between(i, i + 1);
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

RUN_SUITE(WITH_OPERANDS(nodes_that_are_refused), WITH_OPERANDS(spellings),
          WITH_OPERANDS(a_syntax_error_gives_its_place),
          WITH_OPERANDS(an_unknown_name_suggests_near_ones), WITH_OPERANDS(limits),
          WITH_OPERANDS(the_deepest_tree_fits_the_stated_stack),
          WITH_OPERANDS(counting_can_be_cancelled), WITH_OPERANDS(misuse),
          WITH_OPERANDS(damage_is_an_error_and_stays_one),
          IN_SCRATCH(every_part_is_from_one_snapshot))
