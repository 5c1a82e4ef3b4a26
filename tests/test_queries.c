/* Every query against the naive oracle, on every kernel, form and superblock size. */
#include "reader/index.h"
#include "tests/support/reseal.h"
#include "tests/support/suite.h"

static const hyb_writer_options layouts[] = {
    {.form = HYB_FORM_HYBRID, .superblock_blocks = 8, .compact = 1},
    {.form = HYB_FORM_HYBRID, .superblock_blocks = 16, .select_spacing = 1},
    {.form = HYB_FORM_HYBRID, .superblock_blocks = 32},
    {.form = HYB_FORM_HYBRID, .superblock_blocks = 64, .compact = 1},
    {.form = HYB_FORM_SPARSE, .compact = 1}};

/* Every kernel must also write the same bytes. Checked reads take turns with unchecked ones,
 * and with those of a large index. */
static void check_layout(const vector *v, hyb_writer_options options) {
    static unsigned turn;
    const uint64_t usual = thresholds.small_payload;
    const blob image = build_image(v, options);
    turn++;
    FOR_EACH_KERNEL(isa) {
        assert_same_bytes(image, build_image(v, options));
        thresholds.small_payload = (turn + isa) % 3 == 1 ? 0 : usual;
        hyb_index *const index = open_image(image, (turn + isa) % 3 ? HYB_OPEN_UNCHECKED : 0);
        thresholds.small_payload = usual;
        assert_int_equal(hyb_describe(index)->form, options.form);
        assert_int_equal(hyb_describe(index)->superblock_blocks, options.superblock_blocks);
        assert_holds(index, v);
    }
    free(image.bytes);
}

static void check_and_free(vector v) {
    for (size_t i = 0; i < COUNT_OF(layouts); i++) check_layout(&v, layouts[i]);
    for (size_t more = 0; more < 2 && v.length > 20000; more++) check_layout(&v, layouts[2]);
    vector_free(&v);
}

static vector uniform(bool bit, uint64_t length) {
    vector v = {0};
    vector_push(&v, bit, length);
    return v;
}

TEST(the_empty_vector) { check_and_free(uniform(0, 0)); }

TEST(lengths_around_every_edge) {
    static const uint64_t edges[] = {2, 64, 128, 256, 512, 2048, 4096, 8192, 16384};
    for (size_t i = 0; i < COUNT_OF(edges); i++) {
        for (uint64_t length = edges[i] - 1; length <= edges[i] + 1; length++) {
            check_and_free(uniform(0, length));
            check_and_free(uniform(1, length));
            check_and_free(vector_mixed(length, length));
        }
    }
}

TEST(mixed_textures) {
    for (uint64_t seed = 1; seed <= (SANITIZED ? 2 : 6); seed++)
        check_and_free(vector_mixed(seed, 100000 + seed));
}

/* `marks` stretches of `width` bits that differ from `base`, spread over `length` bits. */
static void push_marks(vector *v, bool base, uint64_t length, uint64_t marks, uint64_t width,
                       uint64_t *seed) {
    uint64_t spare = length - marks * (width + 1) + 1;
    for (uint64_t i = 0; i < marks; i++) {
        const uint64_t choice = random_below(seed, 8);
        const uint64_t gap = choice == 0 ? 0
                             : choice == 1 && i + 1 == marks
                                 ? spare
                                 : random_below(seed, spare / (marks - i) + 1);
        spare -= gap;
        vector_push(v, base, gap + (i > 0));
        vector_push(v, !base, width);
    }
    vector_push(v, base, marks ? spare : length);
}

/* Sizes 0 to 34 in each encoding. Stretches of two bits make minority and run-length tie. */
TEST(blocks_at_every_tie) {
    uint64_t seed = 7;
    vector v = {0};
    for (unsigned round = 0; round < 4; round++)
        for (uint64_t width = 1; width <= 4; width++)
            for (uint64_t marks = 0; marks <= 34; marks++)
                push_marks(&v, round & 1, 256, marks, width, &seed);
    check_and_free(v);
}

TEST(blocks_of_two_runs) {
    vector v = {0};
    for (uint64_t cut = 0; cut < 512; cut++) {
        vector_push(&v, cut & 1, cut / 2);
        vector_push(&v, !(cut & 1), 256 - cut / 2);
    }
    check_and_free(v);
}

TEST(superblocks_at_every_tie) {
    static const uint64_t counts[] = {1, 2, 8, 15, 16, 17, 31, 32, 33};
    uint64_t seed = 8;
    for (size_t layout = 0; layout < 4; layout++) {
        vector v = {0};
        for (uint64_t width = 1; width <= 3; width++)
            for (size_t i = 0; i < COUNT_OF(counts); i++)
                push_marks(&v, (i + width) & 1, 256 * (uint64_t)layouts[layout].superblock_blocks,
                           counts[i], width, &seed);
        check_layout(&v, layouts[layout]);
        vector_free(&v);
    }
}

static void count_plain(const hyb_usage *usage, void *count) {
    if (strcmp(usage->group, "superblocks") == 0 && strcmp(usage->name, "plain") == 0)
        *(uint64_t *)count = usage->count;
}

TEST(noise_is_stored_plain) {
    uint64_t seed = 9;
    vector v = {0};
    while (v.length < 40000) vector_push(&v, random_below(&seed, 100) < 30 + v.length / 1000, 1);
    for (size_t layout = 0; layout < 4; layout++) {
        const blob image = build_image(&v, layouts[layout]);
        hyb_index *const index = open_image(image, 0);
        uint64_t plain = 0;
        assert_ok(hyb_measure(index, count_plain, &plain, &failure));
        /* The last superblock is in part padding, so it is not noise. */
        assert_int_equal(plain, v.length / 256 / layouts[layout].superblock_blocks);
        hyb_close(index);
        free(image.bytes);
    }
    check_and_free(v);
}

TEST(select_bisects_between_distant_samples) {
    vector v = vector_mixed(10, 20000);
    for (uint64_t i = 0; i < 12; i++) {
        vector_push(&v, i >= 6, 3000 * i);
        vector_push(&v, i < 6, 3);
    }
    for (uint32_t spacing = 1; spacing <= 1024; spacing *= 32)
        check_layout(&v, (hyb_writer_options){.form = HYB_FORM_HYBRID,
                                              .superblock_blocks = 8,
                                              .select_spacing = spacing});
    vector_free(&v);
}

TEST(sparse_lists_around_the_chunk_size) {
    static const uint64_t counts[] = {1, 127, 128, 129, 256, 257};
    uint64_t seed = 11;
    for (size_t i = 0; i < 4 * COUNT_OF(counts); i++) {
        vector v = {0};
        /* The far gap crowds the other values into one bucket. */
        push_marks(&v, i & 1, 4000, counts[i / 4] - 1, i & 2 ? 9 : 1, &seed);
        vector_push(&v, i & 1, 20000);
        vector_push(&v, !(i & 1), 1);
        check_layout(&v, layouts[4]);
        vector_free(&v);
    }
}

/* Enough runs for chunk samples. Clusters put many chunks between two samples, and many values into
 * one bucket. */
static vector sampled(uint64_t seed, bool bit, uint64_t longest_run, bool clustered) {
    vector v = {0};
    vector_push(&v, !bit, 3000);
    for (size_t i = 0; i < 4400; i++) {
        const uint64_t leap = i % 2000 == 1900 ? 60000 : i % 90 == 0 ? 300 : 0;
        vector_push(&v, !bit, 1 + (clustered ? leap + i % 2 : random_below(&seed, 30)));
        vector_push(&v, bit, 1 + random_below(&seed, longest_run));
    }
    vector_push(&v, !bit, 2000);
    return v;
}

/* The answers may be wrong; the sanitizers see to it that the reads are not. */
static void ask_anything(const hyb_index *index, uint64_t *seed) {
    enum { COUNT = 100 };
    uint64_t in[COUNT], out[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        in[i] = random_below(seed, i % 2 ? hyb_length(index) : 4400);
        hyb_iterator from = {index, in[i], 1};
        size_t found = 0;
        hyb_read_positions(&from, out, 1, &found, NULL);
        out[0] = hyb_rank1(index, in[i]) + hyb_select0(index, in[i]) + hyb_select1(index, in[i]);
    }
    hyb_rank1_many(index, in, COUNT, out);
    hyb_select0_many(index, in, COUNT, out);
    hyb_select1_many(index, in, COUNT, out);
}

TEST(chunk_samples_are_right_and_any_others_are_safe) {
    const hyb_writer_options sparse = {.form = HYB_FORM_SPARSE, .compact = 1};
    for (uint64_t seed = 0; seed < 6; seed++) {
        vector v = sampled(seed, seed % 3, seed % 3 == 2 ? 40 : 1, seed / 3);
        check_layout(&v, sparse);
        const blob image = build_image(&v, sparse);
        hyb_index *index = open_image(image, HYB_OPEN_UNCHECKED);
        assert_non_null(index->sparse.samples[BY_POSITION]);
        assert_int_equal(index->sparse.runs, seed % 3 == 2);
        const hyb_section table = section_of(&index->image, SECTION_CHUNK_SAMPLES);
        hyb_close(index);
        for (uint64_t noise = seed, i = 0; i < table.size; i += 4)
            store32(image.bytes + table.offset + i, (uint32_t)random_next(&noise) >> i % 3 * 13);
        reseal(image.bytes, image.size);
        FOR_EACH_KERNEL(isa) {
            index = open_image(image, isa % 2 ? 0 : HYB_OPEN_UNCHECKED);
            ask_anything(index, &(uint64_t){seed});
            assert_fails(hyb_verify(index, &failure), HYB_ERROR_DAMAGED, "does not name its chunk");
            hyb_close(index);
        }
        free(image.bytes);
        vector_free(&v);
    }
}

TEST(memory_of_any_alignment) {
    vector v = vector_mixed(12, 9000);
    const blob image = build_image(&v, layouts[2]);
    for (size_t shift = 1; shift < 8; shift++) {
        uint8_t *const moved = allocate(image.size + shift, 1);
        memcpy(moved + shift, image.bytes, image.size);
        assert_holds(open_image((blob){moved + shift, image.size}, HYB_OPEN_PRELOAD), &v);
        free(moved);
    }
    free(image.bytes);
    vector_free(&v);
}

TEST(slow_pdep_is_recognised) {
    assert_true(hyb_isa_pdep_is_slow("Auth", 0x00830f10));  /* Zen 2 */
    assert_true(hyb_isa_pdep_is_slow("Auth", 0x00660f01));  /* Excavator */
    assert_true(hyb_isa_pdep_is_slow("Hygo", 0x00900f01));  /* Dhyana */
    assert_false(hyb_isa_pdep_is_slow("Auth", 0x00a00f11)); /* Zen 3 */
    assert_false(hyb_isa_pdep_is_slow("Genu", 0x000306c3)); /* Haswell */
}

RUN_SUITE(cmocka_unit_test(the_empty_vector), cmocka_unit_test(lengths_around_every_edge),
          cmocka_unit_test(mixed_textures), cmocka_unit_test(blocks_at_every_tie),
          cmocka_unit_test(blocks_of_two_runs), cmocka_unit_test(superblocks_at_every_tie),
          cmocka_unit_test(noise_is_stored_plain),
          cmocka_unit_test(select_bisects_between_distant_samples),
          cmocka_unit_test(sparse_lists_around_the_chunk_size),
          cmocka_unit_test(chunk_samples_are_right_and_any_others_are_safe),
          cmocka_unit_test(memory_of_any_alignment), cmocka_unit_test(slow_pdep_is_recognised))
