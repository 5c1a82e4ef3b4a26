/* Text indexes and their queries. One that passes hyb_verify must agree with its own entries. The
 * input is also built into an index, as a text. */
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

enum { MOST_CHECKED = 256 };

/* Checks the first entries, against `text` if there is one. */
static void check_entries(const hyb_index *index, const uint8_t *text) {
    uint64_t seen[HYB_SENTINEL] = {0};
    for (uint64_t i = 0, last = 0; i < min64(hyb_length(index), MOST_CHECKED); i++) {
        if (hyb_describe(index)->kind == HYB_KIND_PLCP) {
            const uint64_t shared = hyb_text_plcp(index, i);
            REQUIRE(shared <= hyb_length(index) - i && shared + 1 >= last);
            last = shared;
            continue;
        }
        const int symbol = hyb_text_get(index, i);
        REQUIRE(symbol >= 0 && (!text || symbol == text[i]));
        if (symbol == HYB_SENTINEL) continue;
        REQUIRE(hyb_text_rank(index, (uint8_t)symbol, i) == seen[symbol]);
        REQUIRE(hyb_text_select(index, (uint8_t)symbol, seen[symbol]++) == i);
    }
}

static void build_from(const uint8_t *text, size_t size, uint64_t choice) {
    const hyb_kind kind = (hyb_kind)(HYB_KIND_PLCP + choice % 3);
    void *bytes = NULL;
    size_t image_size = 0;
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    REQUIRE(hyb_writer_create_memory(&bytes, &image_size, NULL, &writer, NULL) == HYB_OK);
    REQUIRE(hyb_writer_append_text(writer, kind, choice >> 2 & 1, text, size, NULL) == HYB_OK);
    REQUIRE(hyb_writer_finish(writer, NULL) == HYB_OK);
    REQUIRE(hyb_open_memory(bytes, image_size, HYB_OPEN_VERIFY, &index, NULL) == HYB_OK);
    check_entries(index, kind == HYB_KIND_WAVELET ? text : NULL);
    REQUIRE(kind != HYB_KIND_BWT || hyb_text_count(index, text, size) == 1);
    hyb_close(index);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    uint8_t *const image = take_image(&in, &size);
    hyb_index *index = NULL;
    hyb_error error;
    if (choice >> 4 & 15) reseal(image, size);
    if (hyb_open_memory(image, size, choice & 8 ? 0 : HYB_OPEN_UNCHECKED, &index, &error) ==
        HYB_OK) {
        exercise_text(index, in);
        if (hyb_describe(index)->kind != HYB_KIND_BITVECTOR) {
            exercise(index, in);
            REQUIRE(hyb_query_status(index, &error) != HYB_OK);
            if (hyb_describe(index)->kind <= HYB_KIND_BWT && hyb_verify(index, &error) == HYB_OK)
                check_entries(index, NULL);
        }
    }
    if (choice % 61 == 0) build_from(data, size, choice >> 8);
    hyb_close(index);
    free(image);
    return 0;
}
