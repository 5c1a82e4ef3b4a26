/* Checking a catalog's directory, and deleting the files in it that no entry uses. */
#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"

static hyb_status note_used(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                            bool *stop, hyb_error *error) {
    (void)snapshot, (void)stop;
    const uint64_t number = member->record.location;
    return number == LOCATION_INLINE ? HYB_OK
                                     : hyb_spool_append(context, &number, sizeof number, error);
}

static int compare_numbers(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Fills a spool in memory with the sorted numbers of the files that somebody may need. */
static hyb_status list_needed(hyb_catalog *catalog, hyb_spool *numbers, hyb_error *error) {
    hyb_snapshot *snapshot = NULL;
    TRY(hyb_snapshot_begin(catalog, &snapshot, error));
    hyb_status status = hyb_members_visit(snapshot, "", note_used, numbers, error);
    if (status == HYB_OK) status = hyb_store_list_retired(snapshot, numbers, error);
    hyb_snapshot_end(snapshot);
    if (numbers->used)
        qsort(numbers->buffer, numbers->used / sizeof(uint64_t), sizeof(uint64_t), compare_numbers);
    return status;
}

typedef enum { FILE_NEEDED, FILE_LEFT_OVER, FILE_NOT_OURS } file_role;

static file_role role_of(const char *file, const hyb_spool *needed) {
    static const char *const fixtures[] = {".", "..", DATA_FILE, LOCK_FILE, "lost+found"};
    for (size_t i = 0; i < COUNT_OF(fixtures); i++)
        if (strcmp(file, fixtures[i]) == 0) return FILE_NEEDED;
    if (starts_with(span_of(file), span_of(TEMPORARY_PREFIX))) return FILE_LEFT_OVER;
    const uint64_t number = strtoull(file, NULL, 16);
    if (strcmp(file, hyb_file_name_of(number).text) != 0) return FILE_NOT_OURS;
    return needed->used && bsearch(&number, needed->buffer, needed->used / sizeof number,
                                   sizeof number, compare_numbers)
               ? FILE_NEEDED
               : FILE_LEFT_OVER;
}

typedef hyb_status unneeded_visitor(hyb_catalog *catalog, const char *file, file_role role,
                                    void *context, hyb_error *error);

/* The caller holds a lock that keeps writers out. */
static hyb_status visit_unneeded(hyb_catalog *catalog, unneeded_visitor *visit, void *context,
                                 hyb_error *error) {
    hyb_spool needed = spool_in(NO_DIRECTORY, catalog->path);
    hyb_status status = list_needed(catalog, &needed, error);
    const int directory =
        status == HYB_OK ? openat(catalog->store->directory, ".", O_RDONLY | O_CLOEXEC) : -1;
    DIR *const listing = directory < 0 ? NULL : fdopendir(directory);
    if (status == HYB_OK && !listing) status = fail_errno(error, catalog->path, "list");
    for (const struct dirent *file; listing && status == HYB_OK && (file = readdir(listing));) {
        const file_role role = role_of(file->d_name, &needed);
        if (role != FILE_NEEDED) status = visit(catalog, file->d_name, role, context, error);
    }
    if (listing)
        closedir(listing);
    else if (directory >= 0)
        close(directory);
    hyb_spool_clear(&needed);
    return status;
}

static hyb_status delete_left_over(hyb_catalog *catalog, const char *file, file_role role,
                                   void *context, hyb_error *error) {
    if (role != FILE_LEFT_OVER) return HYB_OK;
    if (unlinkat(catalog->store->directory, file, 0) != 0)
        return fail_errno(error, catalog->path, "delete a file");
    ++*(uint64_t *)context;
    return HYB_OK;
}

hyb_status hyb_catalog_gc(hyb_catalog *catalog, uint64_t *removed, hyb_error *error) {
    if (!catalog) return FAIL_NULL(error);
    uint64_t count = 0;
    hyb_lock lock;
    TRY(require_store(catalog, error));
    TRY(hyb_store_lock_writer(catalog->store, catalog->path, HYB_NONE, &lock, error));
    MDB_txn *writing = NULL; /* beginning one forgets the readers that were killed */
    hyb_status status = hyb_store_begin(catalog->store, 0, catalog->path, &writing, error);
    if (status == HYB_OK) hyb_store_end(catalog->store, writing, false);
    if (status == HYB_OK) status = visit_unneeded(catalog, delete_left_over, &count, error);
    hyb_store_unlock_writer(catalog->store, &lock);
    if (removed) *removed = count;
    return status;
}

static hyb_status note_unneeded(hyb_catalog *catalog, const char *file, file_role role,
                                void *findings, hyb_error *error) {
    hyb_error finding = {0};
    hyb_report(&finding, HYB_OK, catalog->path, "orphaned file %s: %s", file,
               role == FILE_LEFT_OVER ? "no entry uses it, and gc will delete it"
                                      : "hybmap did not make it, and gc will leave it");
    return hyb_spool_append(findings, &finding, sizeof finding, error);
}

/* The reports wait until the lock is released, since one may well lead its reader to call gc. */
hyb_status hyb_store_report_leftovers(hyb_catalog *catalog, hyb_reporter *report, void *context,
                                      hyb_error *error) {
    hyb_spool findings = spool_in(NO_DIRECTORY, catalog->path);
    hyb_lock lock;
    if (hyb_lock_take(&lock, catalog->store->directory, LOCK_SH | LOCK_NB, catalog->path, NULL) !=
        HYB_OK)
        return HYB_OK;
    const hyb_status status = visit_unneeded(catalog, note_unneeded, &findings, error);
    hyb_lock_release(&lock);
    for (size_t i = 0; i < findings.used / sizeof(hyb_error); i++)
        report((const hyb_error *)(void *)findings.buffer + i, context);
    hyb_spool_clear(&findings);
    return status;
}

hyb_status hyb_store_check_pages(hyb_catalog *catalog, hyb_error *error) {
    bool current = false;
    for (uint32_t tries = 100; tries && !current; tries--) {
        hyb_snapshot *snapshot = NULL;
        TRY(hyb_snapshot_begin(catalog, &snapshot, error));
        const hyb_status status =
            hyb_pages_check_all(catalog->store->directory, catalog->path, snapshot->reading,
                                tries == 1, &current, error);
        hyb_snapshot_end(snapshot);
        TRY(status);
    }
    return HYB_OK;
}
