/* An archive: listing it, opening its members, checking it, and exporting one that passes. */
#include <string.h>

#include "fuzz/harness.h"
#include "tests/support/reseal.h"

typedef struct {
    hyb_snapshot *snapshot;
    fuzz_input in;
    unsigned flags;
    bool sound;
} visiting;

static bool visit(const hyb_entry *entry, void *context) {
    const visiting *const v = context;
    hyb_index *index = NULL;
    hyb_error error;
    for (size_t i = 0; i < entry->tag_count; i++)
        REQUIRE(strlen(entry->tags[i].key) > 0 && entry->tags[i].value);
    const hyb_status status = hyb_snapshot_get(v->snapshot, entry->name, v->flags, &index, &error);
    REQUIRE(!v->sound || (status == HYB_OK && hyb_length(index) == entry->length));
    if (index)
        (hyb_describe(index)->kind == HYB_KIND_BITVECTOR ? exercise : exercise_text)(index, v->in);
    hyb_close(index);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    visiting v = {.in = {data, size}};
    const uint64_t choice = choice_for(v.in);
    const char *const path = scratch_path("archive");
    uint8_t *const image = take_image(&v.in, &size);
    if (choice >> 4 & 15) reseal_archive(image, size);
    write_scratch(path, image, size);
    free(image);

    hyb_catalog *catalog = NULL;
    hyb_index *index = NULL;
    hyb_error error;
    if (hyb_catalog_open(path, 0, &catalog, &error) != HYB_OK) return 0;
    v.sound = hyb_catalog_check(path, NULL, NULL, &error) == HYB_OK;
    v.flags = open_flags_of(choice) | (choice & HYB_OPEN_VERIFY);
    REQUIRE(hyb_snapshot_begin(catalog, &v.snapshot, NULL) == HYB_OK);
    REQUIRE(hyb_snapshot_list(v.snapshot, choice & 8 ? "" : "b", visit, &v, &error) == HYB_OK ||
            !v.sound);
    hyb_catalog_get(catalog, "absent", 0, &index, &error);
    hyb_close(index);
    if (v.sound) {
        const char *const copy = scratch_path("copy");
        REQUIRE(hyb_snapshot_export(v.snapshot, "", copy, NULL) == HYB_OK);
        REQUIRE(hyb_catalog_check(copy, NULL, NULL, NULL) == HYB_OK);
    }
    hyb_snapshot_end(v.snapshot);
    hyb_catalog_close(catalog);
    return 0;
}
