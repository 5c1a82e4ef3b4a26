/* Any bytes through a caller's reader, one of whose calls may go wrong. Whatever a query answers
 * must be what the same bytes in memory give, unless they break a rule of the format: then even a
 * batch and a single query may disagree. */
#include "fuzz/harness.h"
#include "reader/sources/cache.h"
#include "tests/support/reseal.h"
#include "tests/support/served.h"

enum { QUERIES = 100 };

static void compare(const hyb_index *remote, const hyb_index *local, fuzz_input in,
                    bool faultless) {
    static void (*const batches[])(const hyb_index *, const uint64_t *, size_t, uint64_t *) = {
        hyb_rank1_many, hyb_select1_many, hyb_select0_many};
    uint64_t seed = 1, arguments[QUERIES], found[QUERIES];
    bool agree = true;
    for (size_t kind = 0; kind < COUNT_OF(batches); kind++) {
        for (size_t i = 0; i < QUERIES; i++)
            arguments[i] =
                take_argument(&in, &seed, kind == 1 ? hyb_ones(local) : hyb_length(local));
        batches[kind](remote, arguments, QUERIES, found);
        for (size_t i = 0; i < QUERIES; i++) {
            uint64_t right = 0;
            batches[kind](local, &arguments[i], 1, &right);
            agree &= found[i] == right || (!faultless && found[i] == HYB_NONE);
        }
    }
    REQUIRE(agree || hyb_verify(local, NULL) != HYB_OK);
}

static bool visit(const hyb_entry *entry, void *snapshot) {
    hyb_index *index = NULL;
    if (hyb_snapshot_get(snapshot, entry->name, 0, &index, NULL) == HYB_OK) hyb_select1(index, 0);
    hyb_close(index);
    return true;
}

static void read_as_archive(served_file *file) {
    const hyb_reader reader = reader_of(file);
    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    if (hyb_catalog_open_reader(&reader, 0, &catalog, NULL) == HYB_OK &&
        hyb_snapshot_begin(catalog, &snapshot, NULL) == HYB_OK)
        hyb_snapshot_list(snapshot, "", visit, snapshot, NULL);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
    REQUIRE(file->closes == 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    uint64_t seed = choice_for(in);
    uint8_t *const bytes = take_image(&in, &size);
    reseal(bytes, size);
    served_file file = {.bytes = bytes,
                        .size = size,
                        .fault = (service)random_below(&seed, SERVE_OTHER_BYTES),
                        .faulty_call = 1 + random_below(&seed, 4)};
    thresholds.cache_in_memory = random_below(&seed, 16) ? 32 << 20 : 5000;
    use_some_kernel(random_next(&seed));
    const hyb_reader reader = reader_of(&file);
    hyb_index *remote = NULL, *local = NULL;
    const hyb_status expected = hyb_open_memory(bytes, size, 0, &local, NULL);
    const hyb_status status = hyb_open_reader(&reader, 0, &remote, NULL);
    REQUIRE(status == expected || (status == HYB_ERROR_IO && file.fault != SERVE_WELL));
    if (remote) {
        compare(remote, local, in, file.fault == SERVE_WELL);
        (hyb_describe(remote)->kind == HYB_KIND_BITVECTOR ? exercise : exercise_text)(remote, in);
    }
    hyb_close(remote);
    hyb_close(local);
    REQUIRE(file.closes == 1);
    if (expected == HYB_ERROR_KIND) read_as_archive(&file);
    free(bytes);
    return 0;
}
