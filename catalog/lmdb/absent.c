/* Stands in when the library is built without LMDB. Archives are still read and written. */
#include <unistd.h>

#include "catalog/catalog.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters)

static hyb_status refuse(const char *label, hyb_error *error) {
    return FAIL(error, HYB_ERROR_NOT_BUILT, label,
                "is not an archive, and this hybmap was built without LMDB");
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

// NOLINTEND(misc-unused-parameters)
