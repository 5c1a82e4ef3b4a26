/* The importer named by FORMAT, behind gzip, zstd and the recogniser. Whatever it accepts must
 * verify, and survive export and import unchanged; whatever it refuses must be reported. */
#include "cli/formats/formats.h"
#include "fuzz/harness.h"

enum { MOST_EXPORTED = 1 << 18 };

static bool import(const char *path, const import_settings *settings, void **bytes, size_t *size) {
    hyb_writer *writer = NULL;
    exit_status = 0;
    REQUIRE(hyb_writer_create_memory(bytes, size, &(hyb_writer_options){.compact = 1}, &writer,
                                     NULL) == HYB_OK);
    const bool imported = import_file(path, settings, writer);
    REQUIRE(imported == (exit_status == 0));
    if (imported)
        REQUIRE(hyb_writer_finish(writer, NULL) == HYB_OK);
    else
        hyb_writer_abort(writer);
    return imported;
}

static void check_round_trip(const format *via, const hyb_index *index, const void *image,
                             uint64_t choice) {
    const char *const path = scratch_path("exported");
    output out = {.stream = fopen(path, "wb"), .name = path};
    const exporting job = {index, "index", &out, choice & 1, choice & 1, choice & 1};
    REQUIRE(out.stream && via->export(&job) && fclose(out.stream) == 0);

    const import_settings settings = {.format = via,
                                      .length = hyb_length(index),
                                      .msb_first = choice & 1,
                                      .as_bytes = via == &raw_format,
                                      .meaning_stated = via != &npy_format,
                                      .stated.start_stated = true,
                                      .spill_directory = scratch_path("")};
    void *bytes = NULL;
    size_t size = 0;
    REQUIRE(import(path, &settings, &bytes, &size));
    REQUIRE(size == hyb_describe(index)->bytes && memcmp(bytes, image, size) == 0);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const columns[2][4] = {{NULL, NULL, "2", "position"},
                                              {NULL, "4,5", "2,3", "start,end"}};
    static const char *const siblings[][2] = {
        {"roaring", "roaring64"}, {"raw", "lines"}, {FORMAT, FORMAT}};
    silence_messages();
    thresholds.sorted_in_memory = 64;

    const uint64_t choice = choice_for((fuzz_input){data, size});
    size_t family = 0;
    while (strcmp(siblings[family][0], FORMAT) != 0) family++;
    const format *const chosen = format_named(siblings[family][choice >> 12 & 1]);
    const bool tabular = chosen == &positions_format || chosen == &ranges_format;
    /* Half the inputs get no statements, since those turn the doubts off. */
    const uint64_t stated = choice >> 40 & 1 ? choice >> 41 : 0;
    const value_meaning meaning = chosen == &ranges_format ? VALUES_POSITIONS : (stated >> 8) % 3;
    const import_settings settings = {
        .stated.header = stated % 3,
        .stated.odd_rows = (stated >> 11) % 3,
        .stated.quotes = (stated >> 2) % 3,
        .one_based = meaning == VALUES_POSITIONS ? (stated >> 4) % 3 : UNSTATED,
        .sequence = (stated >> 6) % 4 == 1 ? "chr1" : NULL,
        .meaning = meaning,
        .format = choice % 16 ? chosen : NULL,
        .length = choice >> 4 & 7 ? HYB_NONE : choice >> 20,
        .column = tabular ? columns[chosen == &ranges_format][choice >> 7 & 3] : NULL,
        .decimal_mark = "\0\0.,"[choice >> 9 & 3],
        .msb_first = choice >> 11 & 1,
        .spill_directory = scratch_path("")};
    const char *const path = scratch_path("input");
    void *bytes = NULL;
    hyb_index *index = NULL;
    write_scratch(path, data, size);
    if (!import(path, &settings, &bytes, &size)) return 0;
    REQUIRE(hyb_open_memory(bytes, size, HYB_OPEN_VERIFY, &index, NULL) == HYB_OK);
    REQUIRE(settings.length == HYB_NONE || hyb_length(index) == settings.length);
    if (chosen->export &&
        (chosen == &roaring64_format ? hyb_ones(index) : hyb_length(index)) <= MOST_EXPORTED)
        check_round_trip(chosen, index, bytes, choice >> 13);
    hyb_close(index);
    free(bytes);
    return 0;
}
