/* An archive: listing it, opening its members, checking it, and exporting one that passes. */
#include "format/header.h"
#include "format/record.h"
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

static void reseal_records(uint8_t *image, size_t size) {
    hyb_header header;
    if (hyb_header_parse(image, size, "", &header, NULL) != HYB_OK || header.kind != KIND_ARCHIVE)
        return;
    const hyb_section *const records = hyb_header_section(&header, SECTION_RECORDS);
    const uint8_t *table = image + hyb_header_section(&header, SECTION_NAME_TABLE)->offset;
    for (uint64_t i = 0; i < header.length; i++, table += NAME_TABLE_ENTRY_BYTES) {
        const uint64_t start = load64(table);
        if (start >= records->size || records->size - start < NAME_SIZE_BYTES) continue;
        uint8_t *const row = image + records->offset + start;
        const size_t name_size = load16(row), room = records->size - start - NAME_SIZE_BYTES;
        if (name_size <= room)
            reseal_record(row + NAME_SIZE_BYTES, name_size, row + NAME_SIZE_BYTES + name_size,
                          room - name_size);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    visiting v = {.in = {data, size}};
    const uint64_t choice = choice_for(v.in);
    const char *const path = scratch_path("archive");
    uint8_t *const image = take_image(&v.in, &size);
    if (choice >> 4 & 15) {
        reseal(image, size);
        reseal_records(image, size);
        reseal(image, size);
    }
    write_scratch(path, image, size);
    free(image);

    hyb_catalog *catalog = NULL;
    hyb_index *index = NULL;
    hyb_error error;
    if (hyb_catalog_open(path, 0, &catalog, &error) != HYB_OK) return 0;
    v.sound = hyb_catalog_check(path, NULL, NULL, &error) == HYB_OK;
    v.flags = choice % 8;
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
