/* hyb_catalog_check: goes on past damage, so that one run lists all of it. */
#include "table/schema.h"

typedef struct {
    hyb_reporter *report;
    void *context;
    uint64_t failures, end_of_last;
    hyb_error first;
} findings;

static void note(findings *f, const hyb_error *finding) {
    if (f->failures++ == 0) f->first = *finding;
    if (f->report) f->report(finding, f->context);
}

static hyb_status check_row(hyb_snapshot *snapshot, hyb_row row, void *context, bool *stop,
                            hyb_error *error) {
    (void)stop;
    findings *const f = context;
    hyb_member member;
    hyb_index *index = NULL;
    hyb_error finding;
    const bool sound =
        hyb_member_parse(snapshot->catalog, row, &member, &finding) == HYB_OK &&
        hyb_member_follows(snapshot->catalog, &member, &f->end_of_last, &finding) == HYB_OK &&
        hyb_member_open(snapshot, &member, HYB_OPEN_VERIFY, &index, &finding) == HYB_OK;
    hyb_close(index);
    if (!sound && finding.status == HYB_ERROR_CANCELLED) return pass_on(&finding, error);
    if (!sound) note(f, &finding);
    return HYB_OK;
}

static hyb_status check_columns(hyb_snapshot *snapshot, findings *f, hyb_error *error) {
    hyb_schema schema = {0};
    const hyb_status status = hyb_schema_load(snapshot, &schema, error);
    FOR_EACH_COLUMN(column, &schema) {
        hyb_error finding;
        if (status == HYB_OK && column->kind == HYB_COLUMN_ORDERED &&
            hyb_verify_ordered_entry(snapshot, column->key, &(uint64_t){0}, &finding) != HYB_OK)
            note(f, &finding);
    }
    hyb_schema_free(&schema);
    return status;
}

static hyb_status check_open(hyb_catalog *catalog, findings *f, hyb_error *error) {
    hyb_snapshot *snapshot = NULL;
    if (catalog->store) TRY(hyb_store_check_pages(catalog, error));
    TRY(hyb_snapshot_begin(catalog, &snapshot, error));
    hyb_status status = catalog->backend->scan(snapshot, span_of(""), check_row, f, error);
    if (status == HYB_OK && !f->failures) status = catalog->backend->verify(snapshot, error);
    if (status == HYB_OK && !f->failures) status = check_columns(snapshot, f, error);
    hyb_snapshot_end(snapshot);
    if (status == HYB_OK && catalog->store && f->report)
        status = hyb_store_report_leftovers(catalog, f->report, f->context, error);
    return status;
}

static hyb_status check_path(const char *path, findings *f, hyb_error *error) {
    hyb_catalog *catalog = NULL;
    TRY(hyb_catalog_open(path, 0, &catalog, error));
    const hyb_status status = check_open(catalog, f, error);
    hyb_catalog_close(catalog);
    return status;
}

hyb_status hyb_catalog_check(const char *path, hyb_reporter *report, void *context,
                             hyb_error *error) {
    if (!path) return FAIL_NULL(error);
    findings f = {.report = report, .context = context};
    hyb_error finding;
    const hyb_status status = check_path(path, &f, &finding);
    if (status == HYB_ERROR_CANCELLED) return pass_on(&finding, error);
    if (status != HYB_OK) note(&f, &finding);
    if (f.failures && error) *error = f.first;
    return f.first.status;
}
