/* Set operations on arbitrary images, on every kernel. The input is one image, or two in a row; a
 * random set joins them. Whatever is written must verify, and images that verify themselves must
 * give what brute force does. */
#include "fuzz/harness.h"
#include "tests/support/reseal.h"
#include "tests/support/sets.h"

enum { INPUTS = 6, MOST_RUNS = 1 << 10, COMPANIONS = 192 };

/* False if the index is unsound, or has too many runs to try by brute force. */
static bool read_set(const hyb_index *index, hyb_run *room, run_set *set) {
    *set = (run_set){room, 0, MOST_RUNS, hyb_length(index)};
    return hyb_verify(index, NULL) == HYB_OK &&
           hyb_read_runs(&(hyb_iterator){index, 0, 1}, set->runs, MOST_RUNS, &set->count, NULL) ==
               HYB_OK &&
           set->count < MOST_RUNS;
}

/* Building a set takes far longer than combining it, so each of these is built once. */
static void take_companion(uint64_t number, run_set *set, built_set *built) {
    static run_set sets[COMPANIONS];
    static built_set images[COMPANIONS];
    uint64_t seed = number %= COMPANIONS;
    if (!images[number].bytes) {
        const hyb_writer_options options = {.struct_size = sizeof options,
                                            .form = number % 3,
                                            .optimize = number / 3 % 2,
                                            .compact = 1};
        for (sets[number].count = SIZE_MAX; sets[number].count > MOST_RUNS / 2;) {
            free(sets[number].runs);
            sets[number] = number / 6 % 2 ? set_scattered(&seed, 2000 + 100 * number)
                                          : set_random(&seed, (size_t)number, 0);
        }
        images[number] = set_build(&sets[number], options, 0, seed);
        hyb_close(images[number].index);
    }
    *set = sets[number];
    REQUIRE(hyb_open_memory(images[number].bytes, images[number].size, 0, &built->index, NULL) ==
            HYB_OK);
}

static void combine_unsound(hyb_operation operation, const built_set *built, size_t count) {
    const hyb_index *inputs[INPUTS];
    for (size_t i = 0; i < count; i++) inputs[i] = built[i].index;
    built_set result = {0};
    hyb_writer *writer = NULL;
    uint64_t ones = 0;
    hyb_error error;
    hyb_count_combined(operation, inputs, count, &ones, &error);
    REQUIRE(hyb_writer_create_memory(&result.bytes, &result.size,
                                     &(hyb_writer_options){.compact = 1}, &writer, NULL) == HYB_OK);
    hyb_writer_append_combined(writer, operation, inputs, count, &error);
    if (hyb_writer_finish(writer, NULL) == HYB_OK)
        REQUIRE(hyb_open_memory(result.bytes, result.size, HYB_OPEN_VERIFY, &result.index, NULL) ==
                HYB_OK);
    built_free(result);
}

static void count_unsound(size_t some, const built_set *built, size_t count) {
    const hyb_index *inputs[INPUTS];
    hyb_node nodes[INPUTS];
    uint64_t counts[INPUTS * INPUTS];
    hyb_result *result = NULL;
    for (size_t i = 0; i < count; i++)
        nodes[i] = (hyb_node){HYB_NODE_INDEX, inputs[i] = built[i].index, 0};
    hyb_count_pairs(inputs, some, inputs + some, count - some, counts, NULL);
    const hyb_node root = {HYB_NODE_AT_LEAST, &(hyb_at_least){some, nodes, count}, 0};
    if (hyb_evaluate_node(&root, &result, NULL) == HYB_OK)
        hyb_result_skip(result, HYB_NONE, counts, NULL);
    hyb_result_close(result);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    uint64_t seed = choice_for(in);
    static hyb_run runs[2][MOST_RUNS];
    run_set sets[3] = {0};
    built_set built[3] = {0};
    size_t opened = 0;
    bool sound = true;
    use_some_kernel(random_next(&seed));
    for (size_t i = 0; i < 2 && in.size; i++) {
        built_set *const next = &built[opened];
        next->bytes = take_image(&in, &next->size);
        reseal(next->bytes, next->size);
        if (hyb_open_memory(next->bytes, next->size,
                            random_below(&seed, 2) ? 0 : HYB_OPEN_UNCHECKED, &next->index,
                            NULL) == HYB_OK)
            sound &= read_set(next->index, runs[i], &sets[opened++]);
        else
            free(next->bytes);
    }
    for (; opened < COUNT_OF(sets); opened++) {
        built[opened].bytes = NULL;
        take_companion(random_next(&seed), &sets[opened], &built[opened]);
    }
    run_set chosen_sets[INPUTS];
    built_set chosen[INPUTS];
    const size_t count = random_below(&seed, 2) ? 2 : 1 + (size_t)random_below(&seed, INPUTS);
    for (size_t i = 0, first = (size_t)random_below(&seed, 3); i < count; i++) {
        chosen_sets[i] = sets[(first + i) % 3];
        chosen[i] = built[(first + i) % 3];
    }
    const hyb_operation operation = (hyb_operation)random_below(&seed, 4);
    const size_t some = (size_t)random_below(&seed, count);
    if (some && sound)
        REQUIRE(!check_at_least(some, chosen_sets, chosen, count) &&
                !check_pairs(some, chosen_sets, chosen, count));
    if (some && !sound) count_unsound(some, chosen, count);
    if (sound)
        REQUIRE(!check_combination(operation, chosen_sets, chosen, count));
    else
        combine_unsound(operation, chosen, count);
    for (size_t i = 0; i < COUNT_OF(sets); i++) built_free(built[i]);
    return 0;
}
