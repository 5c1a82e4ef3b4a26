/* Stands in when the library is built without LMDB. Archives are still read and exported. */
#include <unistd.h>

#include "catalog/catalog.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters)

static hyb_status refuse(const char *label, hyb_error *error) {
    return FAIL(error, HYB_ERROR_NOT_BUILT, label,
                "is no archive, and this hybmap was built without LMDB");
}

static hyb_status refuse_change(hyb_error *error) {
    return FAIL(error, HYB_ERROR_NOT_BUILT, "catalog", "this hybmap was built without LMDB");
}

hyb_status hyb_store_open(hyb_catalog *catalog, bool create, hyb_error *error) {
    if (!create && access(catalog->path, F_OK) != 0)
        return fail_errno(error, catalog->path, "open");
    return refuse(catalog->path, error);
}
hyb_status hyb_store_check_pages(hyb_catalog *catalog, hyb_error *error) {
    return refuse(catalog->path, error);
}
hyb_status hyb_store_report_leftovers(hyb_catalog *catalog, hyb_reporter *report, void *context,
                                      hyb_error *error) {
    return refuse(catalog->path, error);
}
hyb_status hyb_catalog_gc(hyb_catalog *catalog, uint64_t *removed, hyb_error *error) {
    return refuse_change(error);
}

hyb_status hyb_transaction_begin(hyb_catalog *catalog, hyb_transaction **out, hyb_error *error) {
    if (out) *out = NULL;
    return refuse_change(error);
}

hyb_status hyb_transaction_begin_within(hyb_catalog *catalog, uint64_t milliseconds,
                                        hyb_transaction **out, hyb_error *error) {
    return hyb_transaction_begin(catalog, out, error);
}

hyb_status hyb_transaction_add(hyb_transaction *transaction, const char *name,
                               const hyb_index *index, const hyb_tag *tags, size_t tag_count,
                               unsigned flags, hyb_error *error) {
    return refuse_change(error);
}

hyb_status hyb_transaction_create_writer(hyb_transaction *transaction, const char *name,
                                         const hyb_tag *tags, size_t tag_count, unsigned flags,
                                         const hyb_writer_options *options, hyb_writer **out,
                                         hyb_error *error) {
    if (out) *out = NULL;
    return refuse_change(error);
}

hyb_status hyb_transaction_import(hyb_transaction *transaction, hyb_snapshot *from,
                                  const char *prefix, unsigned flags, hyb_error *error) {
    return refuse_change(error);
}
hyb_status hyb_transaction_rename(hyb_transaction *transaction, const char *name,
                                  const char *new_name, unsigned flags, hyb_error *error) {
    return refuse_change(error);
}
hyb_status hyb_transaction_remove(hyb_transaction *transaction, const char *name,
                                  hyb_error *error) {
    return refuse_change(error);
}
hyb_status hyb_transaction_commit(hyb_transaction *transaction, hyb_error *error) {
    return refuse_change(error);
}
void hyb_transaction_abort(hyb_transaction *transaction) {}

// NOLINTEND(misc-unused-parameters)
