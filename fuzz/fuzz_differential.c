/* The input is a writer's options and a script of appends. What the reader then says must equal
 * the oracle, in a sample and now and then in full, and a second kernel must write the same bytes.
 */
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

enum { MOST_BITS = 20000, MOST_POSITIONS = 64 };

static void append_next(hyb_writer *writer, fuzz_input *in, vector *v) {
    const uint64_t code = take(in, 1), amount = code >> 3;
    if (code % 4 == 0) {
        const uint64_t word = take(in, 8), bits = 2 * amount + 2 - (code >> 2 & 1);
        for (uint64_t i = 0; i < bits; i++) vector_push(v, word >> i & 1, 1);
        REQUIRE(hyb_writer_append_words(writer, &word, bits, NULL) == HYB_OK);
    } else if (code % 4 == 1) {
        uint64_t positions[MOST_POSITIONS];
        const uint64_t gap = take(in, 1), count = 2 * amount;
        for (uint64_t i = 0; i < count; i++) {
            vector_push(v, 0, gap);
            positions[i] = v->length;
            vector_push(v, 1, 1);
        }
        REQUIRE(hyb_writer_append_positions(writer, positions, count, NULL) == HYB_OK);
    } else {
        const uint64_t count = code % 4 == 2 ? amount : take(in, 1) << amount % 8;
        vector_push(v, code & 4, count);
        REQUIRE(hyb_writer_append_run(writer, code & 4, count, NULL) == HYB_OK);
    }
}

static void *build(fuzz_input in, size_t *size, vector *v) {
    const uint64_t choice = take(&in, 1);
    const uint64_t most = MOST_BITS >> take(&in, 1) % 8;
    const hyb_writer_options options = {.form = choice % 3,
                                        .superblock_blocks = 8U << (choice >> 2) % 4,
                                        .select_spacing = 1U << (choice >> 4) % 4,
                                        .compact = choice >> 7};
    void *bytes = NULL;
    hyb_writer *writer = NULL;
    REQUIRE(hyb_writer_create_memory(&bytes, size, &options, &writer, NULL) == HYB_OK);
    while (in.size && v->length < most) append_next(writer, &in, v);
    REQUIRE(hyb_writer_finish(writer, NULL) == HYB_OK);
    return bytes;
}

/* Were reseal broken, the other harnesses would stop at the checksums and still pass. */
static void check_reseal(uint8_t *copy, const uint8_t *image, size_t size) {
    enum { AT_CHECKSUM = 8, AT_SEAL = 48 };
    copy[AT_CHECKSUM] ^= 1;
    copy[AT_SEAL] ^= 1;
    copy[size - 1] ^= 1;
    reseal(copy, size);
    REQUIRE(memcmp(copy, image, size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = take(&in, 1);
    vector v = {0}, again = {0};
    size_t first_size = 0, second_size = 0;
    use_some_kernel(choice >> 4);
    void *const first = build(in, &first_size, &again);
    use_some_kernel(choice >> 1);
    void *const second = build(in, &second_size, &v);
    REQUIRE(first_size == second_size && memcmp(first, second, first_size) == 0);
    check_reseal(second, first, first_size);

    hyb_index *index = NULL;
    REQUIRE(hyb_open_memory(first, first_size, choice & 1 ? 0 : HYB_OPEN_VERIFY, &index, NULL) ==
            HYB_OK);
    const uint64_t seed = choice_for(in);
    REQUIRE(seed % 256 ? !check_sample(index, &v, seed)
                       : !check_queries(index, &v, seed) && !check_scans(index, &v, seed));
    hyb_close(index);
    free(first);
    free(second);
    vector_free(&v);
    vector_free(&again);
    return 0;
}
