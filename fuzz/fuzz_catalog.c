/* A catalog's data.mdb. Checking it is safe on any bytes, and so is reading one that passes. */
#include <sys/stat.h>

#include "fuzz/harness.h"

static bool open_entry(const hyb_entry *entry, void *snapshot) {
    hyb_index *index = NULL;
    REQUIRE(hyb_snapshot_get(snapshot, entry->name, 0, &index, NULL) == HYB_OK);
    hyb_close(index);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    mkdir(scratch_path("store"), 0777);
    write_scratch(scratch_path("store/data.mdb"), data, size);
    if (hyb_catalog_check(scratch_path("store"), NULL, NULL, NULL) != HYB_OK) return 0;
    REQUIRE(hyb_catalog_open(scratch_path("store"), 0, &catalog, NULL) == HYB_OK);
    REQUIRE(hyb_snapshot_begin(catalog, &snapshot, NULL) == HYB_OK);
    REQUIRE(hyb_snapshot_list(snapshot, "", open_entry, snapshot, NULL) == HYB_OK);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
    return 0;
}
