/* Fails the Nth call, for every N. The work then either succeeds whole, or gives an error and
 * leaves the old data; and it leaves no file, descriptor or mapping. LeakSanitizer watches the
 * memory. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "format/error.h"
#include "reader/sources/cache.h"
#include "tests/support/faults.h"
#include "tests/support/served.h"
#include "tests/support/tables.h"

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

/* The message must start with what was being worked on, and give the fault as the cause. */
static void assert_reports(hyb_status status, fault_kind kind) {
    static const char *const subjects[] = {
        "out:",           "index:",      "packed:", "store:", "index in memory:",
        "set operation:", "expression:", "served:", "table:", ".:"};
    /* LMDB takes a short write for a full disk in some places, and for an I/O error in others. */
    const bool full = kind == FAULT_FULL_DISK ||
                      (kind == FAULT_SHORT_TRANSFER && strstr(failure.message, strerror(ENOSPC)));
    if (kind == FAULT_ALLOCATION)
        assert_fails(status, HYB_ERROR_MEMORY,
                     strstr(failure.message, strerror(ENOMEM)) ? strerror(ENOMEM)
                                                               : "out of memory");
    else
        assert_fails(status, HYB_ERROR_IO,
                     strerror(full                         ? ENOSPC
                              : kind == FAULT_INTERRUPTION ? EINTR
                                                           : EIO));
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        if (strncmp(failure.message, subjects[i], strlen(subjects[i])) == 0) return;
    fail_msg("\"%s\" names no subject", failure.message);
}

static bool has_struck[FAULT_KINDS];

/* A call that the linker no longer sends to faults.c would otherwise just go untested. */
static void assert_every_kind_struck(void) {
    for (fault_kind kind = 0; kind < FAULT_KINDS; kind++) assert_true(has_struck[kind]);
    memset(has_struck, 0, sizeof has_struck);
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
            has_struck[kind] |= struck;
            const bool must_pass = !struck || (!s.tolerant && kind >= FAULT_INTERRUPTION);
            if (must_pass)
                assert_ok(status);
            else if (!s.tolerant || status != HYB_OK)
                assert_reports(status, kind);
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
static blob faultless_output;

static void check_output(bool succeeded) {
    assert_file_holds("out", succeeded ? faultless_output : LITERAL("old"));
    assert_int_equal(count_files("."), other_files);
}

/* What a run without faults has left in "out" is what every success must write. */
static void try_output(hyb_status (*work)(void), bool tolerant) {
    faultless_output = read_file("out");
    other_files = count_files(".") - 1;
    try_every_fault((scenario){reset_output, work, check_output, tolerant});
    free(faultless_output.bytes);
}

static void try_writing(hyb_status (*work)(void), uint64_t length) {
    hyb_index *index = NULL;
    assert_ok(work());
    assert_ok(hyb_open("out", HYB_OPEN_VERIFY, &index, &failure));
    assert_int_equal(hyb_length(index), length);
    hyb_close(index);
    try_output(work, false);
}

enum { NOISE_BYTES = 2200000, NOISE_LENGTH = 2 + 8 * NOISE_BYTES, SPARSE_ONES = 4999 };

/* These ignore what an append returns, since finishing must repeat its failure. */
static hyb_status write_hybrid(void) {
    hyb_writer *writer = NULL;
    TRY(hyb_writer_create("out", NULL, &writer, &failure));
    append_noise(writer, 1, NOISE_BYTES);
    return hyb_writer_finish(writer, &failure);
}

static hyb_status write_sparse(void) {
    hyb_writer *writer = NULL;
    TRY(hyb_writer_create("out", NULL, &writer, &failure));
    for (uint64_t i = 1; i <= SPARSE_ONES; i++)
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

static hyb_status write_search(void) {
    static uint8_t bytes[600];
    hyb_writer *writer = NULL;
    for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (uint8_t)i;
    TRY(hyb_writer_create("out", NULL, &writer, &failure));
    hyb_writer_start_search(writer, &(hyb_search_options){.threads = 1}, NULL);
    hyb_writer_append_document(writer, "a", bytes, sizeof bytes, NULL);
    hyb_writer_append_document(writer, "b", bytes, sizeof bytes, NULL);
    return hyb_writer_finish(writer, &failure);
}

static hyb_status join_search(void) {
    hyb_index *index = NULL;
    hyb_writer *writer = NULL;
    TRY(hyb_open("index", 0, &index, &failure));
    hyb_status status = hyb_writer_create("out", NULL, &writer, &failure);
    if (status == HYB_OK) {
        hyb_writer_start_search(writer, &(hyb_search_options){.threads = 1}, NULL);
        hyb_writer_append_search(writer, index, NULL);
        status = hyb_writer_finish(writer, &failure);
    }
    hyb_close(index);
    return status;
}

static hyb_status combine_in_memory(void) {
    hyb_index *index = NULL;
    hyb_writer *writer = NULL;
    void *bytes = NULL;
    size_t size = 0;
    TRY(hyb_open("packed", 0, &index, &failure));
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

static hyb_status write_through_reader(void) {
    static blob pack;
    static served_file file;
    hyb_index *index = NULL;
    hyb_writer *writer = NULL;
    if (!pack.bytes) pack = read_file("packed");
    file = (served_file){.bytes = pack.bytes, .size = pack.size};
    const hyb_reader reader = reader_of(&file);
    TRY(hyb_open_reader(&reader, 0, &index, &failure));
    hyb_status status = hyb_writer_create("out", NULL, &writer, &failure);
    if (status == HYB_OK) {
        hyb_writer_append_combined(writer, HYB_OR, (const hyb_index *[]){index}, 1, NULL);
        status = hyb_writer_finish(writer, &failure);
    }
    hyb_close(index);
    return status;
}

static hyb_status pack(void) { return hyb_pack("index", "out", NULL, &failure); }
static hyb_status unpack(void) { return hyb_unpack("packed", "out", &failure); }

TEST(writing) {
    try_writing(write_hybrid, NOISE_LENGTH);
    try_writing(write_sparse, ((uint64_t)SPARSE_ONES << 30) + 1);
    for (text_kind = HYB_KIND_PLCP; text_kind <= HYB_KIND_BWT; text_kind++)
        try_writing(write_text, strlen("banana") + (text_kind != HYB_KIND_WAVELET));
    fault_named_temporaries = true;
    try_writing(write_hybrid, NOISE_LENGTH);
    fault_named_temporaries = false;
    try_writing(write_search, 1200);
    assert_false(write_search() || rename("out", "index"));
    try_writing(join_search, 1200);
    assert_every_kind_struck();
}

TEST(packing) {
    assert_ok(write_hybrid());
    assert_false(rename("out", "index"));
    assert_ok(hyb_pack("index", "packed", NULL, &failure));
    try_writing(pack, NOISE_LENGTH);
    try_writing(unpack, NOISE_LENGTH);
    try_writing(combine_in_memory, NOISE_LENGTH);
    const uint64_t usual = thresholds.cache_in_memory;
    thresholds.cache_in_memory = NOISE_BYTES / 2;
    try_writing(combine_in_memory, NOISE_LENGTH);
    thresholds.cache_in_memory = usual;
    try_writing(write_through_reader, NOISE_LENGTH);
    assert_every_kind_struck();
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

static void assert_entry(hyb_catalog *catalog, const char *name, uint64_t marker, size_t bytes) {
    hyb_index *index = NULL;
    assert_ok(hyb_catalog_get(catalog, name, HYB_OPEN_VERIFY, &index, &failure));
    assert_int_equal(hyb_select1(index, 0), marker);
    assert_int_equal(hyb_length(index), marker + 1 + 8 * bytes);
    hyb_close(index);
}

static void assert_absent(hyb_catalog *catalog, const char *name) {
    hyb_index *index = NULL;
    assert_fails(hyb_catalog_get(catalog, name, 0, &index, &failure), HYB_ERROR_NOT_FOUND,
                 "no such name");
}

static void check_store(bool succeeded) {
    hyb_catalog *const catalog = open_catalog("store", 0);
    assert_entry(catalog, "replaced", succeeded ? 3 : 1, LARGE);
    if (succeeded)
        assert_entry(catalog, "added", 4, SMALL);
    else
        assert_absent(catalog, "added");
    assert_entry(catalog, succeeded ? "moved" : "renamed", 2, SMALL);
    assert_absent(catalog, succeeded ? "renamed" : "moved");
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

static hyb_status write_result(void) {
    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    hyb_result *result = NULL;
    hyb_writer *writer = NULL;
    TRY(hyb_catalog_open("store", 0, &catalog, &failure));
    hyb_status status = hyb_snapshot_begin(catalog, &snapshot, &failure);
    hyb_catalog_close(catalog);
    if (status == HYB_OK)
        status = hyb_snapshot_evaluate(snapshot, "not (* xor g/) or not * and * and *", 0, &result,
                                       &failure);
    if (status == HYB_OK) status = hyb_result_seek(result, 1, 0, &failure);
    if (status == HYB_OK) status = hyb_writer_create("out", NULL, &writer, &failure);
    if (status == HYB_OK) {
        hyb_writer_append_result(writer, result, HYB_NONE, NULL);
        status = hyb_writer_finish(writer, &failure);
    }
    hyb_result_close(result);
    hyb_snapshot_end(snapshot);
    return status;
}

static int64_t table_rows;

static hyb_status append_to_table(void) {
    hyb_catalog *catalog = NULL;
    hyb_transaction *changes = NULL;
    TRY(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure));
    hyb_status status = hyb_transaction_begin(catalog, &changes, &failure);
    hyb_catalog_close(catalog);
    if (status == HYB_OK) status = add_rows(changes, table_rows, 9000, HYB_CATALOG_APPEND);
    if (status == HYB_OK) return hyb_transaction_commit(changes, &failure);
    hyb_transaction_abort(changes);
    return status;
}

static void check_table(bool succeeded) {
    hyb_catalog *const catalog = open_catalog("store", 0);
    assert_true(has_rows(catalog, succeeded ? 18000 : 9000));
    hyb_catalog_close(catalog);
}

static void reset_table(void) {
    remove_tree("store");
    table_rows = 0;
    assert_ok(append_to_table());
    table_rows = 9000;
}

TEST(tables) {
    unsetenv("TMPDIR");
    try_every_fault((scenario){reset_table, append_to_table, check_table, true});
}

TEST(expressions) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    for (uint8_t i = 0; i < 6; i++)
        put_and_commit(catalog, (char[]){'g', '/', (char)('0' + i), 0}, i, i ? SMALL : LARGE);
    hyb_catalog_close(catalog);
    assert_ok(write_result());
    try_output(write_result, true);
}

TEST(catalogs) {
    try_every_fault((scenario){remove_store, create_store, check_can_be_created, true});
    try_every_fault((scenario){reset_store, change_store, check_store, true});
    assert_ok(export_store());
    hyb_catalog *const archive = open_catalog("out", 0);
    assert_entry(archive, "replaced", 3, LARGE);
    assert_entry(archive, "added", 4, SMALL);
    assert_entry(archive, "moved", 2, SMALL);
    hyb_catalog_close(archive);
    try_output(export_store, true);
    assert_every_kind_struck();
}

/* qemu keeps all the addresses of a 32-bit guest, so there none seems to be unmapped. */
TEST(a_temporary_file_that_cannot_be_mapped) {
    if (EMULATED && sizeof(void *) == 4) skip();
    const uint64_t usual = thresholds.cache_in_memory;
    assert_false(write_hybrid() || hyb_pack("out", "packed", NULL, &failure));
    thresholds.cache_in_memory = NOISE_BYTES / 2;
    for (mapping_refusal refusal = REFUSE_FIXED; refusal <= REFUSE_ALL; refusal++) {
        hyb_index *index = NULL;
        assert_ok(hyb_open("packed", 0, &index, &failure));
        const uint64_t before = hyb_select1(index, 1000);
        fault_refused_mappings = refusal;
        assert_int_equal(hyb_verify(index, NULL), refusal == REFUSE_ALL ? HYB_OK : HYB_ERROR_IO);
        fault_refused_mappings = REFUSE_NONE;
        assert_int_equal(hyb_select1(index, 1000), before);
        assert_ok(hyb_verify(index, &failure));
        hyb_close(index);
    }
    thresholds.cache_in_memory = usual;
}

RUN_SUITE(IN_SCRATCH(a_temporary_file_that_cannot_be_mapped), IN_SCRATCH(writing),
          IN_SCRATCH(packing), IN_SCRATCH(catalogs), IN_SCRATCH(tables), IN_SCRATCH(expressions))
