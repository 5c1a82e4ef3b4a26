/* Set operations against the same done by brute force. */
#include "tests/support/sets.h"
#include "tests/support/suite.h"

static hyb_writer_options random_layout(uint64_t *seed) {
    return (hyb_writer_options){.struct_size = sizeof(hyb_writer_options),
                                .optimize = (uint32_t)random_below(seed, 2),
                                .form = (uint32_t)random_below(seed, 3),
                                .superblock_blocks = 8 << random_below(seed, 4),
                                .compact = 1};
}

static void check_random_inputs(uint64_t *seed, size_t count, size_t most_runs, uint32_t leap) {
    collection all = {0};
    for (size_t i = 0; i < count; i++) {
        const size_t runs = (size_t)random_below(seed, most_runs) >> 3 * random_below(seed, 4);
        collect(&all, set_random(seed, runs, leap), i % 2 ? 0 : HYB_OPEN_UNCHECKED, seed);
    }
    for (hyb_operation operation = HYB_AND; operation <= HYB_ANDNOT; operation++)
        assert_no_fault(check_combination(operation, all.sets, all.built, count));
    collection_free(all);
}

TEST(a_few_inputs_of_every_form_and_length) {
    uint64_t seed = 1;
    FOR_EACH_KERNEL(isa) {
        for (size_t trial = 0; trial < (SANITIZED ? 50 : 150); trial++)
            check_random_inputs(&seed, trial % 2 ? 2 : 1 + trial % 7, 6000, 0);
    }
}

/* With superblocks of one size, so that they are combined in place and copied. */
TEST(every_pair_of_encodings) {
    uint64_t seed = 7;
    FOR_EACH_KERNEL(isa) {
        for (size_t trial = 0; trial < 100; trial++) {
            run_set sets[3];
            built_set built[3];
            for (size_t i = 0; i < 3; i++) {
                hyb_writer_options layout = random_layout(&seed);
                layout.superblock_blocks = 0;
                sets[i] = set_scattered(&seed, 40000);
                built[i] = set_build(&sets[i], layout, 0, seed);
            }
            for (hyb_operation operation = HYB_AND; operation <= HYB_ANDNOT; operation++)
                assert_no_fault(check_combination(operation, sets, built, trial % 4 ? 2 : 3));
            for (size_t i = 0; i < 3; i++) {
                built_free(built[i]);
                free(sets[i].runs);
            }
        }
    }
}

/* A gap is a multiple of `unit`. With 2^15, values that differ have the same low bits. */
static run_set set_of_positions(uint64_t *seed, bool bit, uint64_t unit, uint64_t most_units) {
    run_set set = {0};
    for (uint64_t left = 9 + random_below(seed, 900); left--;) {
        const uint64_t leap = random_below(seed, 300) ? 1 : 200;
        set_push(&set, !bit, unit * leap * (1 + random_below(seed, most_units)) - 1);
        set_push(&set, bit, 1);
    }
    return set;
}

TEST(sparse_pairs_of_every_width) {
    const hyb_writer_options sparse = {.form = HYB_FORM_SPARSE};
    uint64_t seed = 3;
    FOR_EACH_KERNEL(isa) {
        for (uint32_t trial = 0; trial < 4 * 24; trial++) {
            const uint64_t unit = UINT64_C(1) << trial / 4, most_units = trial % 2 ? 3 : 20;
            run_set sets[2];
            built_set built[2];
            for (size_t i = 0; i < 2; i++) {
                sets[i] = set_of_positions(&seed, random_below(&seed, 4), unit, most_units);
                built[i] = set_build(&sets[i], sparse, 0, seed);
            }
            for (hyb_operation operation = HYB_AND; operation <= HYB_ANDNOT; operation++)
                assert_no_fault(check_combination(operation, sets, built, 2));
            for (size_t i = 0; i < 2; i++) {
                built_free(built[i]);
                free(sets[i].runs);
            }
        }
    }
}

/* An unchecked index shows whatever bits its bytes give, but must not pass those bytes on. */
TEST(a_list_that_is_out_of_order_is_not_copied) {
    run_set set = {0};
    for (size_t i = 0; i < 4000; i++) set_push(&set, i % 2, i % 2 ? 1 : 49);
    const hyb_writer_options hybrid = {.form = HYB_FORM_HYBRID};
    const built_set sound = set_build(&set, hybrid, 0, 0);
    FOR_EACH_KERNEL(isa) {
        const built_set swapped = set_build(&set, hybrid, HYB_OPEN_UNCHECKED, 0);
        uint8_t *const list = memmem(swapped.bytes, swapped.size, (uint8_t[]){49, 99, 149}, 3);
        assert_non_null(list);
        list[0] = 99, list[1] = 49;
        for (hyb_operation operation = HYB_AND; operation <= HYB_OR; operation++) {
            for (size_t count = 1; count <= 2; count++) {
                blob found;
                hyb_writer *writer = NULL;
                assert_ok(hyb_writer_create_memory((void **)&found.bytes, &found.size, &hybrid,
                                                   &writer, &failure));
                assert_ok(hyb_writer_append_combined(
                    writer, operation, (const hyb_index *[]){swapped.index, sound.index}, count,
                    &failure));
                assert_ok(hyb_writer_finish(writer, &failure));
                assert_same_bytes((blob){sound.bytes, sound.size}, found);
            }
        }
        built_free(swapped);
    }
    built_free(sound);
    free(set.runs);
}

TEST(writing_for_speed_gives_up_small_savings) {
    static const struct {
        uint64_t gap;
        uint32_t form_for_size;
        double least, most; /* times the bytes */
    } cases[] = {{10, HYB_FORM_HYBRID, 1.1, 1.3},
                 {30, HYB_FORM_HYBRID, 1, 1.01},
                 {150, HYB_FORM_SPARSE, 1.5, 2}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run_set set = {0};
        for (uint64_t seed = i; set.length < 2000000;)
            set_push(&set, !random_below(&seed, cases[i].gap), 1);
        hyb_writer_options options = {.struct_size = sizeof options, .compact = 1};
        const built_set small = set_build(&set, options, HYB_OPEN_VERIFY, 0);
        options.optimize = HYB_OPTIMIZE_SPEED;
        const built_set fast = set_build(&set, options, HYB_OPEN_VERIFY, 0);
        assert_int_equal(hyb_describe(small.index)->form, cases[i].form_for_size);
        assert_int_equal(hyb_describe(fast.index)->form, HYB_FORM_HYBRID);
        assert_in_range(fast.size, cases[i].least * (double)small.size,
                        cases[i].most * (double)small.size);
        built_free(small);
        built_free(fast);
        free(set.runs);
    }
}

/* These would never end if their time followed the length. */
TEST(positions_up_to_the_limit) {
    uint64_t seed = 2;
    FOR_EACH_KERNEL(isa) {
        for (uint32_t trial = 0; trial < 60; trial++)
            check_random_inputs(&seed, 2 + trial % 5, 2000, trial % 2 ? 63 : 17 + trial % 46);
    }
}

TEST(thousands_of_inputs) {
    uint64_t seed = 3;
    FOR_EACH_KERNEL(isa) {
        check_random_inputs(&seed, 40, 5000, 0);
        check_random_inputs(&seed, 2000, 40, 0);
        check_random_inputs(&seed, 2000, 40, 50);
    }
}

/* Enough runs to leave a writer's memory, and textures that move it between its two drafts. */
TEST(large_inputs) {
    uint64_t seed = 4;
    for (size_t trial = 0; trial < 8; trial++)
        check_random_inputs(&seed, 2, 400000, trial % 2 ? 30 : 0);
}

TEST(a_result_follows_what_was_written_before) {
    uint64_t seed = 5;
    for (size_t trial = 0; trial < 40; trial++) {
        run_set whole = set_random(&seed, 3000 * (trial % 2), 0);
        const run_set part = set_random(&seed, 3000, 0);
        const built_set built[] = {set_build(&whole, random_layout(&seed), 0, seed),
                                   set_build(&part, random_layout(&seed), 0, seed)};
        const uint64_t offset = whole.length;
        for (size_t i = 0; i < part.count; i++) {
            set_push(&whole, 0, offset + part.runs[i].start - whole.length);
            set_push(&whole, 1, part.runs[i].end - part.runs[i].start);
        }
        set_push(&whole, 0, offset + part.length - whole.length);
        const built_set expected = set_build(&whole, (hyb_writer_options){0}, 0, seed);
        blob found;
        hyb_writer *writer = NULL;
        assert_ok(
            hyb_writer_create_memory((void **)&found.bytes, &found.size, NULL, &writer, &failure));
        for (size_t i = 0; i < 2; i++)
            assert_ok(hyb_writer_append_combined(
                writer, HYB_OR, (const hyb_index *[]){built[i].index}, 1, &failure));
        assert_ok(hyb_writer_finish(writer, &failure));
        assert_same_bytes((blob){expected.bytes, expected.size}, found);
        built_free(built[0]);
        built_free(built[1]);
        built_free(expected);
        free(whole.runs);
        free(part.runs);
    }
}

/* The damage lies where the rare input has no ones, and then where it has. */
TEST(an_intersection_reads_only_what_its_rarest_input_needs) {
    for (uint32_t form = HYB_FORM_HYBRID; form <= HYB_FORM_SPARSE; form++) {
        run_set dense = {0}, rare = {0};
        for (uint64_t seed = 6; dense.length < 4000000;)
            set_push(&dense, dense.length % 2, 1 + random_below(&seed, 9));
        for (size_t i = 0; i < 200; i++) set_push(&rare, i % 2, i % 2 ? 1 : 100);
        set_push(&rare, 0, dense.length - rare.length);
        const built_set small = set_build(&rare, (hyb_writer_options){0}, 0, 0);
        const built_set large = set_build(&dense, (hyb_writer_options){.form = form}, 0, 0);
        const run_set right = set_combined(HYB_AND, (run_set[]){dense, rare}, 2);
        uint64_t ones = 0;
        ((uint8_t *)large.bytes)[large.size / 2] ^= 1;
        for (size_t count = 2; count <= 3; count++) {
            const hyb_index *const inputs[] = {large.index, small.index, large.index};
            assert_ok(hyb_count_combined(HYB_AND, inputs, count, &ones, &failure));
            assert_int_equal(ones, set_ones(&right));
        }
        assert_fails(hyb_count_combined(HYB_AND, (const hyb_index *[]){large.index, large.index}, 2,
                                        &ones, &failure),
                     HYB_ERROR_DAMAGED, "checksum");
        built_free(small);
        built_free(large);
        free(dense.runs);
        free(rare.runs);
        free(right.runs);
    }
}

TEST(a_damaged_input_cannot_be_published) {
    vector v = vector_mixed(2, 2000000);
    const blob image = build_image(&v, (hyb_writer_options){.form = HYB_FORM_HYBRID});
    image.bytes[20000] ^= 1;
    hyb_index *const index = open_image(image, 0);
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

RUN_SUITE(cmocka_unit_test(a_few_inputs_of_every_form_and_length),
          cmocka_unit_test(every_pair_of_encodings), cmocka_unit_test(sparse_pairs_of_every_width),
          cmocka_unit_test(a_list_that_is_out_of_order_is_not_copied),
          cmocka_unit_test(writing_for_speed_gives_up_small_savings),
          cmocka_unit_test(positions_up_to_the_limit), cmocka_unit_test(thousands_of_inputs),
          cmocka_unit_test(large_inputs),
          cmocka_unit_test(a_result_follows_what_was_written_before),
          cmocka_unit_test(an_intersection_reads_only_what_its_rarest_input_needs),
          IN_SCRATCH(a_damaged_input_cannot_be_published))
