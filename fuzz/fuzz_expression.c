/* Any text as an expression. One that is taken must give the same ones however it is read, and
 * under "not" just the others. */
#include "fuzz/harness.h"
#include "table/ordered.h"
#include "tests/support/sets.h"
#include "util/utf8.h"

static hyb_operand operands[] = {{"a", NULL},     {"b", NULL},          {"g/", NULL},
                                 {"g/1", NULL},   {"g/2", NULL},        {"h/2", NULL},
                                 {"h/3 x", NULL}, {"i/\xc3\xb8", NULL}, {"or", NULL},
                                 {"n", NULL},     {"t", NULL}};
static built_set built[COUNT_OF(operands) - 2];

static const hyb_index *make_column(hyb_value_type type, void **bytes) {
    size_t size = 0;
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    hyb_spool planes = spool_in(NO_DIRECTORY, "planes");
    hyb_slicer *const slicer = hyb_slicer_create(&planes);
    REQUIRE(slicer && hyb_writer_create_memory(bytes, &size, NULL, &writer, NULL) == HYB_OK);
    slicer->type = type;
    for (int64_t row = -300; row < 400; row++)
        slicer_add(slicer,
                   row % 7 ? scaled_value(row * row * row, (int16_t)((int)type / 2 - 1))
                           : (hyb_value){0},
                   NULL);
    REQUIRE(hyb_slicer_write(slicer, NULL, writer, NULL) == HYB_OK);
    REQUIRE(hyb_writer_finish(writer, NULL) == HYB_OK);
    REQUIRE(hyb_open_memory(*bytes, size, 0, &index, NULL) == HYB_OK);
    hyb_slicer_free(slicer);
    hyb_spool_clear(&planes);
    return index;
}

static void make_operands(void) {
    static void *images[2];
    uint64_t seed = 1;
    operands[COUNT_OF(built)].index = make_column(TYPE_NUMBER, &images[0]);
    operands[COUNT_OF(built) + 1].index = make_column(TYPE_ZONED_TIME, &images[1]);
    for (size_t i = 0; i < COUNT_OF(built); i++) {
        const run_set set = set_random(&seed, 30 * i, i == 1 ? 63 : 0);
        built[i] = set_build(&set, (hyb_writer_options){.form = i % 3, .compact = 1}, 0, seed);
        operands[i].index = built[i].index;
        free(set.runs);
    }
}

static uint64_t ones_in(hyb_result *result, size_t part) {
    hyb_run runs[50];
    uint64_t counted = 0, in_runs = 0;
    REQUIRE(hyb_result_seek(result, part, 0, NULL) == HYB_OK);
    REQUIRE(hyb_result_skip(result, HYB_NONE, &counted, NULL) == HYB_OK);
    REQUIRE(hyb_result_seek(result, part, 0, NULL) == HYB_OK);
    for (size_t count = COUNT_OF(runs); count == COUNT_OF(runs);) {
        REQUIRE(hyb_result_read_runs(result, runs, COUNT_OF(runs), &count, NULL) == HYB_OK);
        for (size_t i = 0; i < count; i++) in_runs += runs[i].end - runs[i].start;
    }
    REQUIRE(counted == in_runs);
    return counted;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!built[0].index) make_operands();
    char *const text = allocate(size + 1, 1), *negated = NULL;
    memcpy(text, data, size);
    REQUIRE(asprintf(&negated, "not (%s)", text) > 0);
    hyb_result *result = NULL, *complement = NULL;
    hyb_error error;
    if (hyb_evaluate(text, operands, COUNT_OF(operands), &result, &error) != HYB_OK) {
        REQUIRE(error.status == HYB_ERROR_MISUSE || error.status == HYB_ERROR_NOT_FOUND ||
                error.status == HYB_ERROR_LIMIT || error.status == HYB_ERROR_KIND);
        REQUIRE(is_utf8((const uint8_t *)error.message, strlen(error.message)));
    } else if (hyb_evaluate(negated, operands, COUNT_OF(operands), &complement, &error) != HYB_OK) {
        REQUIRE(error.status == HYB_ERROR_LIMIT);
    }
    for (size_t part = 0; complement && part < hyb_result_describe(result)->part_count; part++) {
        const uint64_t both = ones_in(result, part) + ones_in(complement, part);
        REQUIRE(both == hyb_result_describe(result)->length);
    }
    hyb_result_close(result);
    hyb_result_close(complement);
    free(negated);
    free(text);
    return 0;
}
