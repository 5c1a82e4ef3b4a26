/* Fails the Nth call, for every N. The work then either succeeds whole, or gives an error and
 * leaves the old data; and it leaves no file, descriptor or mapping. LeakSanitizer watches the
 * memory. */
#include <fcntl.h>
#include <unistd.h>

#include "format/error.h"
#include "tests/support/faults.h"
#include "tests/support/stores.h"

typedef struct {
    void (*reset)(void);
    hyb_status (*work)(void);
    void (*check)(bool succeeded);
    bool tolerant; /* some faults fall in steps that may fail, and LMDB gives up on a short write */
} scenario;

static size_t count_descriptors(void) {
    size_t count = 0;
    for (int descriptor = 0; descriptor < 256; descriptor++)
        count += fcntl(descriptor, F_GETFD) >= 0;
    return count;
}

static void try_every_fault(scenario s) {
    const size_t descriptors = count_descriptors();
    uint64_t errors = 0;
    for (fault_kind kind = 0; kind < FAULT_KINDS; kind++) {
        bool struck = true;
        for (uint64_t n = 0; struck; n++) {
            s.reset();
            fault_arm(kind, n);
            const hyb_status status = s.work();
            struck = fault_disarm();
            const bool must_pass = !struck || (!s.tolerant && kind >= FAULT_INTERRUPTION);
            if (must_pass)
                assert_ok(status);
            else if (!s.tolerant || status != HYB_OK)
                assert_fails(status, kind == FAULT_ALLOCATION ? HYB_ERROR_MEMORY : HYB_ERROR_IO,
                             ": ");
            errors += status != HYB_OK;
            s.check(status == HYB_OK);
            assert_int_equal(count_descriptors(), descriptors);
            assert_int_equal(fault_live_mappings, 0);
        }
    }
    assert_true(errors >= 5);
}

static void reset_output(void) { write_file("out", "old", 3); }

static size_t other_files;

static void check_output(bool succeeded) {
    hyb_index *index = NULL;
    assert_int_equal(count_files("."), other_files + 1);
    if (!succeeded)
        assert_same_bytes(LITERAL("old"), read_file("out"));
    else if (hyb_open("out", HYB_OPEN_VERIFY, &index, &failure) != HYB_OK)
        assert_ok(hyb_catalog_check("out", NULL, NULL, &failure));
    hyb_close(index);
}

static void try_writing(hyb_status (*work)(void), bool tolerant) {
    unlink("out");
    other_files = count_files(".");
    try_every_fault((scenario){reset_output, work, check_output, tolerant});
}

static hyb_status write_hybrid(void) {
    hyb_writer *writer = NULL;
    TRY(hyb_writer_create("out", NULL, &writer, &failure));
    append_noise(writer, 1, 2200000);
    return hyb_writer_finish(writer, &failure);
}

static hyb_status write_sparse(void) {
    hyb_writer *writer = NULL;
    TRY(hyb_writer_create("out", NULL, &writer, &failure));
    for (uint64_t i = 1; i < 5000; i++)
        hyb_writer_append_positions(writer, &(uint64_t){i << 30}, 1, NULL);
    return hyb_writer_finish(writer, &failure);
}

static hyb_kind text_kind;

static hyb_status write_text(void) {
    hyb_writer *writer = NULL;
    TRY(hyb_writer_create("out", NULL, &writer, &failure));
    hyb_writer_append_text(writer, text_kind, HYB_SHAPE_HUFFMAN, "banana", 6, NULL);
    return hyb_writer_finish(writer, &failure);
}

static hyb_status combine_in_memory(void) {
    hyb_index *index = NULL;
    hyb_writer *writer = NULL;
    void *bytes = NULL;
    size_t size = 0;
    TRY(hyb_open("packed", HYB_OPEN_CHECKED, &index, &failure));
    hyb_status status = hyb_writer_create_memory(&bytes, &size, NULL, &writer, &failure);
    if (status == HYB_OK) {
        hyb_writer_append_combined(writer, HYB_OR, (const hyb_index *[]){index, index}, 2, NULL);
        status = hyb_writer_finish(writer, &failure);
    }
    if (status == HYB_OK) write_file("out", bytes, size);
    hyb_close(index);
    free(bytes);
    return status;
}

static hyb_status pack(void) { return hyb_pack("index", "out", NULL, &failure); }
static hyb_status unpack(void) { return hyb_unpack("packed", "out", &failure); }

TEST(writing) {
    try_writing(write_hybrid, false);
    try_writing(write_sparse, false);
    for (text_kind = HYB_KIND_PLCP; text_kind <= HYB_KIND_BWT; text_kind++)
        try_writing(write_text, false);
    fault_named_temporaries = true;
    try_writing(write_hybrid, false);
    fault_named_temporaries = false;
}

TEST(packing) {
    assert_ok(write_hybrid());
    assert_false(rename("out", "index"));
    assert_ok(hyb_pack("index", "packed", NULL, &failure));
    try_writing(pack, false);
    try_writing(unpack, false);
    try_writing(combine_in_memory, false);
}

static void reset_store(void) {
    remove_tree("store");
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    assert_ok(put(changes, "replaced", 1, LARGE));
    assert_ok(put(changes, "renamed", 2, SMALL));
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_catalog_close(catalog);
}

static hyb_status change_store(void) {
    hyb_catalog *catalog = NULL;
    hyb_transaction *changes = NULL;
    TRY(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure));
    hyb_status status = hyb_transaction_begin(catalog, &changes, &failure);
    hyb_catalog_close(catalog);
    if (status == HYB_OK) status = put(changes, "replaced", 3, LARGE);
    if (status == HYB_OK) status = put(changes, "added", 4, SMALL);
    if (status == HYB_OK) status = hyb_transaction_rename(changes, "renamed", "moved", 0, &failure);
    if (status == HYB_OK) return hyb_transaction_commit(changes, &failure);
    hyb_transaction_abort(changes);
    return status;
}

static void check_store(bool succeeded) {
    hyb_catalog *const catalog = open_catalog("store", 0);
    assert_int_equal(marker_of(catalog, "replaced"), succeeded ? 3 : 1);
    assert_int_equal(marker_of(catalog, "added"), succeeded ? 4 : HYB_NONE);
    assert_int_equal(marker_of(catalog, succeeded ? "moved" : "renamed"), 2);
    /* If tidying up after a commit failed, the next transaction does it. */
    if (succeeded) hyb_transaction_abort(begin_changes(catalog));
    assert_int_equal(count_files("store"), LMDB_FILES + 1);
    hyb_catalog_close(catalog);
}

static void remove_store(void) { remove_tree("store"); }

static hyb_status create_store(void) {
    hyb_catalog *catalog = NULL;
    const hyb_status status = hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure);
    hyb_catalog_close(catalog);
    return status;
}

static void check_can_be_created(bool succeeded) {
    hyb_catalog_close(open_catalog("store", succeeded ? 0 : HYB_CATALOG_CREATE));
    assert_int_equal(count_files("store"), LMDB_FILES);
}

static hyb_status export_store(void) {
    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    TRY(hyb_catalog_open("store", 0, &catalog, &failure));
    hyb_status status = hyb_snapshot_begin(catalog, &snapshot, &failure);
    hyb_catalog_close(catalog);
    if (status == HYB_OK) status = hyb_snapshot_export(snapshot, "", "out", &failure);
    hyb_snapshot_end(snapshot);
    return status;
}

TEST(catalogs) {
    try_every_fault((scenario){remove_store, create_store, check_can_be_created, true});
    try_every_fault((scenario){reset_store, change_store, check_store, true});
    try_writing(export_store, true);
}

RUN_SUITE(IN_SCRATCH(writing), IN_SCRATCH(packing), IN_SCRATCH(catalogs))
