/* Set operations against the same done bit by bit. */
#include "tests/support/suite.h"

enum { MOST_INPUTS = 4 };

static vector combine_naively(hyb_operation operation, const vector *inputs, size_t count) {
    vector result = {0};
    uint64_t length = 0;
    for (size_t i = 0; i < count; i++) length = max64(length, inputs[i].length);
    vector_push(&result, 0, length);
    for (uint64_t at = 0; at < length; at++) {
        size_t set = 0;
        for (size_t i = 0; i < count; i++) set += at < inputs[i].length && inputs[i].bits[at];
        const bool in_first = at < inputs[0].length && inputs[0].bits[at];
        const bool by_operation[] = {set == count, set > 0, set % 2, in_first && set == 1};
        result.bits[at] = by_operation[operation];
    }
    return result;
}

static void check_operation(hyb_operation operation, const vector *inputs, hyb_index **indexes,
                            size_t count) {
    const hyb_index *const *const operands = (const hyb_index *const *)indexes;
    vector right = combine_naively(operation, inputs, count);
    const blob expected = build_image(&right, (hyb_writer_options){0});
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create_memory(&bytes, &size, NULL, &writer, &failure));
    assert_ok(hyb_writer_append_combined(writer, operation, operands, count, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_same_bytes(expected, (blob){bytes, size});

    uint64_t counted = 0, ones = 0;
    for (uint64_t i = 0; i < right.length; i++) ones += right.bits[i];
    assert_ok(hyb_count_combined(operation, operands, count, &counted, &failure));
    assert_int_equal(counted, ones);
    free(expected.bytes);
    vector_free(&right);
}

static vector random_input(uint64_t *seed) {
    const uint64_t length = random_below(seed, 8) ? random_below(seed, 700000) : 0;
    if (random_below(seed, 2)) return vector_mixed(random_next(seed), length);
    vector v = vector_mixed(0, 0);
    const uint64_t longest[] = {2 << random_below(seed, 15), 2 << random_below(seed, 15)};
    for (bool bit = 0; v.length < length; bit = !bit)
        vector_push(&v, bit, random_below(seed, longest[bit]));
    return v;
}

TEST(random_inputs_of_both_forms_and_unequal_lengths) {
    for (uint64_t trial = 0, seed = 1; trial < 40; trial++) {
        const size_t count = 1 + trial % MOST_INPUTS;
        vector inputs[MOST_INPUTS];
        blob images[MOST_INPUTS];
        hyb_index *indexes[MOST_INPUTS];
        for (size_t i = 0; i < count; i++) {
            inputs[i] = random_input(&seed);
            images[i] = build_image(
                &inputs[i], (hyb_writer_options){.form = (uint32_t)random_below(&seed, 3),
                                                 .superblock_blocks = 8 << random_below(&seed, 4)});
            indexes[i] = open_image(images[i], i % 2 ? HYB_OPEN_CHECKED : 0);
        }
        for (hyb_operation op = HYB_AND; op <= HYB_ANDNOT; op++)
            check_operation(op, inputs, indexes, count);
        for (size_t i = 0; i < count; i++) {
            hyb_close(indexes[i]);
            free(images[i].bytes);
            vector_free(&inputs[i]);
        }
    }
}

TEST(a_damaged_input_cannot_be_published) {
    vector v = vector_mixed(2, 2000000);
    const blob image = build_image(&v, (hyb_writer_options){.form = HYB_FORM_HYBRID});
    image.bytes[20000] ^= 1;
    hyb_index *const index = open_image(image, HYB_OPEN_CHECKED);
    const hyb_index *const inputs[] = {index, index};
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    assert_fails(hyb_writer_append_combined(writer, HYB_OR, inputs, 0, &failure), HYB_ERROR_MISUSE,
                 "no input");
    assert_fails(hyb_writer_append_combined(writer, 4, inputs, 2, &failure), HYB_ERROR_MISUSE,
                 "operation");
    assert_fails(hyb_writer_append_combined(writer, HYB_XOR, inputs, 2, &failure),
                 HYB_ERROR_DAMAGED, "payload");
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_DAMAGED, "payload, offset 16384");
    assert_int_equal(count_files("."), 0);
    hyb_close(index);
    free(image.bytes);
    vector_free(&v);
}

RUN_SUITE(cmocka_unit_test(random_inputs_of_both_forms_and_unequal_lengths),
          IN_SCRATCH(a_damaged_input_cannot_be_published))
