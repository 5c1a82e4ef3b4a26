/* An index and queries on it, fuzzed together, on every kernel. One that passes hyb_verify must
 * also agree with its own decoded bits. */
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

enum { MOST_BITS_CHECKED_WHOLE = 1 << 14, RUNS_CHECKED = 200 };

static void check_whole(const hyb_index *index, uint64_t seed) {
    uint64_t words[MOST_BITS_CHECKED_WHOLE / 64];
    vector v = {0};
    REQUIRE(hyb_read_bits(index, 0, hyb_length(index), words, NULL) == HYB_OK);
    for (uint64_t i = 0; i < hyb_length(index); i++)
        vector_push(&v, words[i / 64] >> i % 64 & 1, 1);
    REQUIRE(!check_queries(index, &v, seed) && !check_scans(index, &v, seed));
    vector_free(&v);
}

static void check_runs(const hyb_index *index) {
    hyb_iterator iterator = {index, 0, 1};
    hyb_run runs[RUNS_CHECKED];
    uint64_t ones = 0, common = 0;
    for (size_t count = RUNS_CHECKED; count == RUNS_CHECKED;) {
        REQUIRE(hyb_read_runs(&iterator, runs, RUNS_CHECKED, &count, NULL) == HYB_OK);
        for (const hyb_run *run = runs; run < runs + count; run++) {
            REQUIRE(hyb_rank1(index, run->start) == ones && hyb_select1(index, ones) == run->start);
            ones += run->end - run->start;
            REQUIRE(hyb_get(index, run->end - 1) == 1 && hyb_rank1(index, run->end) == ones);
            REQUIRE(hyb_select0(index, run->end - ones) ==
                    (run->end < hyb_length(index) ? run->end : HYB_NONE));
        }
    }
    REQUIRE(hyb_count_combined(HYB_OR, &index, 1, &common, NULL) == HYB_OK);
    REQUIRE(ones == hyb_ones(index) && common == ones);
}

static void ignore(const hyb_usage *usage, void *context) { (void)usage, (void)context; }

static void run(const uint8_t *image, size_t size, unsigned flags, fuzz_input in, uint64_t choice) {
    hyb_index *index = NULL;
    hyb_error error;
    uint64_t ones = 0;
    if (hyb_open_memory(image, size, flags, &index, &error) != HYB_OK) return;
    exercise(index, in);
    if (choice % 8 == 0) {
        hyb_measure(index, ignore, NULL, &error);
        hyb_count_combined(HYB_XOR, (const hyb_index *[]){index, index}, 2, &ones, &error);
    }
    if (hyb_verify(index, &error) == HYB_OK && hyb_describe(index)->kind == HYB_KIND_BITVECTOR) {
        check_runs(index);
        if (choice % 8 == 1 && hyb_length(index) <= MOST_BITS_CHECKED_WHOLE)
            check_whole(index, choice);
    }
    hyb_close(index);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    uint8_t *const image = take_image(&in, &size);
    use_some_kernel(choice >> 8);
    if (choice >> 4 & 15) reseal(image, size);
    run(image, size, choice & 8 ? 0 : HYB_OPEN_UNCHECKED, in, choice);
    free(image);
    return 0;
}
