/* Vectors too long for one byte per bit, against a list of their runs. */
#include "reader/index.h"
#include "tests/support/suite.h"

#define POWER(n) (UINT64_C(1) << (n))

enum { MOST_RUNS = 1 << 16 };

typedef struct {
    hyb_run runs[MOST_RUNS];
    size_t count;
    uint64_t length;
} run_list;

static void extend(run_list *list, bool bit, uint64_t count) {
    if (bit && list->count && list->runs[list->count - 1].end == list->length) {
        list->runs[list->count - 1].end += count;
    } else if (bit && count) {
        assert_true(list->count < MOST_RUNS);
        list->runs[list->count++] = (hyb_run){list->length, list->length + count};
    }
    list->length += count;
}

/* Fills with `bit` up to a little before `edge`, then crosses it with every texture. */
static void cross(run_list *list, bool bit, uint64_t edge) {
    vector v = vector_mixed(edge, 80000);
    extend(list, bit, edge - v.length / 2 - list->length);
    for (uint64_t i = 0; i < v.length; i++) extend(list, v.bits[i], 1);
    vector_free(&v);
}

static blob build(const run_list *list, hyb_writer_options options) {
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    for (const hyb_run *run = list->runs; run < list->runs + list->count; run++) {
        assert_ok(
            hyb_writer_append_run(writer, 0, run->start - hyb_writer_length(writer), &failure));
        assert_ok(hyb_writer_append_run(writer, 1, run->end - run->start, &failure));
    }
    assert_ok(hyb_writer_append_run(writer, 0, list->length - hyb_writer_length(writer), &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    return (blob){bytes, size};
}

/* Probes both ends and the inside of a run of `bit` that has `ones` ones before it. */
static void check_run(const hyb_index *index, hyb_run run, bool bit, uint64_t ones) {
    enum { PROBES = 9 };
    uint64_t at[PROBES], ranks[PROBES], ks[PROBES], found[PROBES];
    if (run.start == run.end) return;
    for (size_t i = 0; i < PROBES; i++) {
        at[i] = i == 0 ? run.end - 1 : run.start + (run.end - run.start) / PROBES * (i - 1);
        ranks[i] = ones + (bit ? at[i] - run.start : 0);
        ks[i] = bit ? ranks[i] : at[i] - ones;
        assert_int_equal(hyb_get_rank1(index, at[i], &found[i]), bit);
        assert_int_equal(found[i], ranks[i]);
        assert_int_equal(hyb_rank0(index, at[i]), at[i] - ranks[i]);
        assert_int_equal((bit ? hyb_select1 : hyb_select0)(index, ks[i]), at[i]);
    }
    hyb_rank1_many(index, at, PROBES, found);
    assert_memory_equal(found, ranks, sizeof found);
    (bit ? hyb_select1_many : hyb_select0_many)(index, ks, PROBES, found);
    assert_memory_equal(found, at, sizeof found);
}

static void check_index(const hyb_index *index, const run_list *list) {
    uint64_t ones = 0, end = 0;
    for (const hyb_run *run = list->runs; run < list->runs + list->count; run++) {
        check_run(index, (hyb_run){end, run->start}, 0, ones);
        check_run(index, *run, 1, ones);
        ones += run->end - run->start;
        end = run->end;
    }
    check_run(index, (hyb_run){end, list->length}, 0, ones);
    assert_int_equal(hyb_ones(index), ones);
    assert_int_equal(hyb_rank1(index, list->length), ones);
    assert_int_equal(hyb_rank1(index, list->length + 1), HYB_NONE);
    assert_int_equal(hyb_select0(index, list->length - ones), HYB_NONE);

    static hyb_run runs[MOST_RUNS];
    hyb_iterator iterator = {index, 0, 1};
    size_t count = 0;
    assert_ok(hyb_read_runs(&iterator, runs, MOST_RUNS, &count, &failure));
    assert_int_equal(count, list->count);
    assert_memory_equal(runs, list->runs, count * sizeof *runs);
    uint64_t common = 0;
    assert_ok(
        hyb_count_combined(HYB_AND, (const hyb_index *[]){index, index}, 2, &common, &failure));
    assert_int_equal(common, ones);
}

static size_t check(const run_list *list, hyb_writer_options options) {
    const blob image = build(list, options);
    hyb_close(open_image(image, HYB_OPEN_VERIFY));
    FOR_EACH_KERNEL(isa) {
        const uint64_t usual = thresholds.small_payload;
        for (unsigned large = 0; large < 2; large++) {
            thresholds.small_payload = large ? 0 : usual;
            hyb_index *const index = open_image(image, 0);
            thresholds.small_payload = usual;
            check_index(index, list);
            hyb_close(index);
        }
    }
    free(image.bytes);
    return image.size;
}

TEST(more_than_two_to_the_32_of_either_bit) {
    for (unsigned bit = 0; bit < 2; bit++) {
        run_list *const list = allocate(1, sizeof *list);
        cross(list, bit, POWER(31));
        cross(list, bit, POWER(32));
        cross(list, bit, POWER(32) + 200000); /* where the count of `bit` passes 2^32 */
        extend(list, bit, POWER(30));
        for (uint32_t blocks = 8; blocks <= 64; blocks *= 2)
            check(list, (hyb_writer_options){.form = HYB_FORM_HYBRID, .superblock_blocks = blocks});
        check(list, (hyb_writer_options){.form = HYB_FORM_SPARSE});
        free(list);
    }
}

TEST(a_length_at_a_hyperblock_edge) {
    for (uint64_t length = POWER(31) - 1; length <= POWER(31) + 1; length++) {
        run_list *const list = allocate(1, sizeof *list);
        cross(list, 1, POWER(31) - 50000);
        extend(list, 1, length - list->length);
        check(list, (hyb_writer_options){.form = HYB_FORM_HYBRID});
        free(list);
    }
}

TEST(the_longest_vectors) {
    for (unsigned variant = 0; variant < 6; variant++) {
        const bool bit = variant & 1;
        run_list *const list = allocate(1, sizeof *list);
        for (uint64_t i = 0; variant >= 2 && i < 300; i++) {
            extend(list, bit, i % 50 ? i : POWER(60));
            extend(list, !bit, variant >= 4 ? POWER(i % 55) : 1);
        }
        extend(list, bit, HYB_MAX_LENGTH - 1 - list->length);
        extend(list, variant < 2 ? bit : !bit, 1);
        assert_in_range(check(list, (hyb_writer_options){.compact = 1}), 1, 6000);
        free(list);
    }
}

/* Payload offsets are kept in 29 bits, which this much noise overflows. */
TEST(a_payload_past_half_a_gibibyte) {
    enum { WORDS = 1 << 14, REPEATS = 4200 };
    const uint64_t period = (uint64_t)WORDS * 64;
    uint64_t *const words = allocate(WORDS, sizeof *words), seed = 5, ones = 0;
    for (size_t i = 0; i < WORDS; i++)
        ones += (uint64_t)__builtin_popcountll(words[i] = random_next(&seed) | !i);
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create("noise", NULL, &writer, &failure));
    for (size_t i = 0; i < REPEATS; i++)
        assert_ok(hyb_writer_append_words(writer, words, period, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    hyb_index *index = NULL;
    assert_ok(hyb_open("noise", HYB_OPEN_VERIFY, &index, &failure));
    assert_true(hyb_describe(index)->bytes > POWER(29) + POWER(23));
    for (uint64_t i = 0; i < REPEATS; i++) {
        assert_int_equal(hyb_rank1(index, i * period + 64),
                         i * ones + (uint64_t)__builtin_popcountll(words[0]));
        assert_int_equal(hyb_select1(index, i * ones), i * period);
        words[1 + i] = i * ones;
    }
    hyb_select1_many(index, words + 1, REPEATS, words + 1);
    for (uint64_t i = 0; i < REPEATS; i++) assert_int_equal(words[1 + i], i * period);
    hyb_close(index);
    free(words);
}

RUN_SUITE(cmocka_unit_test(more_than_two_to_the_32_of_either_bit),
          cmocka_unit_test(a_length_at_a_hyperblock_edge), cmocka_unit_test(the_longest_vectors),
          IN_SCRATCH(a_payload_past_half_a_gibibyte))
