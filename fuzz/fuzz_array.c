/* An array's image, whose reads and view must agree; and the same input as a file for array build.
 */
#include "cli/formats/formats.h"
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

static void read_both_ways(const hyb_index *index, fuzz_input in, uint64_t seed) {
    uint64_t values[40];
    hyb_view view;
    const bool viewed = hyb_array_view(index, &view, NULL) == HYB_OK;
    for (size_t turn = 0; turn < 8; turn++) {
        const uint64_t start = take_argument(&in, &seed, hyb_length(index));
        const size_t count = (size_t)random_below(&seed, turn % 2 ? 2 : COUNT_OF(values));
        const bool read = hyb_array_read(index, start, count, values, NULL) == HYB_OK;
        if (!viewed) continue;
        REQUIRE(read == (start <= view.count && count <= view.count - start));
        for (size_t i = 0; read && i < count; i++)
            REQUIRE(values[i] == hyb_view_get(&view, start + i));
    }
    hyb_verify(index, NULL);
}

static void build_from(const uint8_t *data, size_t size, uint64_t choice) {
    char *path = (char *)scratch_path("input");
    arguments given = {.operands = &path, .operand_count = 1};
    given.values[OPTION_FROM] = (const char *[]){NULL, "npy", "sdsl", "sdsl"}[choice % 4];
    given.values[OPTION_WIDTH] = (const char *[]){NULL, NULL, "8", "61"}[choice / 4 % 4];
    void *bytes = NULL;
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    write_scratch(path, data, size);
    exit_status = 0;
    REQUIRE(hyb_writer_create_memory(&bytes, &size, NULL, &writer, NULL) == HYB_OK);
    const bool imported = import_array(&given, P_tmpdir, writer);
    REQUIRE(imported == (exit_status == 0));
    if (!imported) hyb_writer_abort(writer);
    REQUIRE(!imported || (hyb_writer_finish(writer, NULL) == HYB_OK &&
                          hyb_open_memory(bytes, size, HYB_OPEN_VERIFY, &index, NULL) == HYB_OK));
    hyb_close(index);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    size_t image_size = 0;
    uint8_t *const image = take_image(&in, &image_size);
    hyb_index *index = NULL;
    silence_messages();
    if (choice >> 4 & 15) reseal(image, image_size);
    if (hyb_open_memory(image, image_size, choice & 8 ? 0 : HYB_OPEN_UNCHECKED, &index, NULL) ==
        HYB_OK)
        read_both_ways(index, in, choice);
    else
        build_from(data, size, choice >> 8);
    hyb_close(index);
    free(image);
    return 0;
}
