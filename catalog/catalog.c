/* Opening, and reading by name, over either backend. */
#include "catalog/catalog.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "writer/output.h"

static hyb_catalog *allocate(const char *path) {
    hyb_catalog *const catalog = calloc(1, sizeof *catalog + strlen(path) + 1);
    if (!catalog || !(catalog->cache = hyb_index_cache_create())) {
        free(catalog);
        return NULL;
    }
    memcpy(catalog->path, path, strlen(path) + 1);
    atomic_init(&catalog->references, 1);
    return catalog;
}

hyb_status hyb_catalog_to_be(const char *path, const hyb_backend *backend, hyb_catalog **out,
                             hyb_error *error) {
    if (!(*out = allocate(path))) return FAIL_MEMORY(error, path);
    (*out)->backend = backend;
    const hyb_status status = hyb_output_to_path(path, &(*out)->output, error);
    if (status != HYB_OK) hyb_catalog_close(*out);
    return status;
}

/* Opens a store if there is no source. Gives up the caller's reference to that. */
static hyb_status open_named(const char *path, hyb_source *source, bool create, hyb_catalog **out,
                             hyb_error *error) {
    hyb_catalog *const catalog = allocate(path);
    if (!catalog) {
        hyb_source_release(source);
        return FAIL_MEMORY(error, path);
    }
    const hyb_status status =
        source ? hyb_archive_open(catalog, source, error) : hyb_store_open(catalog, create, error);
    if (status != HYB_OK) {
        hyb_explain_mapping_limit(status, catalog->path, error);
        hyb_index_cache_release(catalog->cache);
        free(catalog);
        return status;
    }
    *out = catalog;
    return HYB_OK;
}

hyb_status hyb_catalog_open(const char *path, unsigned flags, hyb_catalog **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!path || !out) return FAIL_NULL(error);
    if (flags & ~(unsigned)HYB_CATALOG_CREATE)
        return FAIL_MISUSE(error, path, "unknown flags in 0x%x", flags);
    struct stat about;
    hyb_source *source = NULL;
    if (stat(path, &about) == 0 && !S_ISDIR(about.st_mode))
        TRY(hyb_source_open(AT_FDCWD, path, path, &source, error));
    TRY(open_named(path, source, flags != 0, out, error));
    if (source) (*out)->archive_access = hyb_access_of(AT_FDCWD, path);
    return HYB_OK;
}

hyb_status hyb_catalog_open_reader(const hyb_reader *reader, unsigned flags, hyb_catalog **out,
                                   hyb_error *error) {
    if (out) *out = NULL;
    if (!reader || !out) return FAIL_NULL(error);
    const char *name = NULL;
    hyb_source *source = NULL;
    TRY(hyb_source_of_reader(reader, &name, &source, error));
    if (!flags) return open_named(name, source, false, out, error);
    const hyb_status status = FAIL_MISUSE(error, name, "unknown flags in 0x%x", flags);
    hyb_source_release(source);
    return status;
}

hyb_catalog *hyb_catalog_retain(hyb_catalog *catalog) {
    atomic_fetch_add(&catalog->references, 1);
    return catalog;
}

void hyb_catalog_close(hyb_catalog *catalog) {
    if (!catalog || atomic_fetch_sub(&catalog->references, 1) > 1) return;
    hyb_index_cache_clear(catalog->cache);
    hyb_index_cache_release(catalog->cache);
    catalog->backend->close(catalog);
    free(catalog);
}

hyb_status hyb_snapshot_begin(hyb_catalog *catalog, hyb_snapshot **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!catalog || !out) return FAIL_NULL(error);
    hyb_snapshot *const snapshot = malloc(sizeof *snapshot);
    if (!snapshot) return FAIL_MEMORY(error, catalog->path);
    *snapshot = (hyb_snapshot){.catalog = catalog};
    const hyb_status status = catalog->backend->begin(snapshot, error);
    if (status != HYB_OK) {
        free(snapshot);
        return status;
    }
    hyb_catalog_retain(catalog);
    *out = snapshot;
    return HYB_OK;
}

void hyb_snapshot_end(hyb_snapshot *snapshot) {
    if (!snapshot) return;
    snapshot->catalog->backend->end(snapshot);
    hyb_catalog_close(snapshot->catalog);
    free(snapshot);
}

hyb_status hyb_check_name(const hyb_catalog *catalog, const char *name, hyb_error *error) {
    const hyb_span span = span_of(name);
    const char *const fault = hyb_name_fault(span);
    if (!fault) return HYB_OK;
    return span.size > HYB_MAX_NAME
               ? FAIL(error, HYB_ERROR_LIMIT, catalog->path, "%s, not %zu", fault, span.size)
               : FAIL_MISUSE(error, catalog->path, "%s: \"%s\"", fault, name);
}

static hyb_status keep_first(hyb_snapshot *snapshot, hyb_row row, void *context, bool *stop,
                             hyb_error *error) {
    (void)snapshot, (void)error;
    *(hyb_row *)context = row;
    *stop = true;
    return HYB_OK;
}

hyb_status hyb_row_find(hyb_snapshot *snapshot, hyb_span name, hyb_row *row, hyb_error *error) {
    hyb_row first = {span_of(""), span_of("")};
    const hyb_status status =
        snapshot->catalog->backend->scan(snapshot, name, keep_first, &first, error);
    *row = (hyb_row){.name = name};
    if (compare_spans(first.name, name) == 0) row->value = first.value;
    return status;
}

hyb_status hyb_member_find(hyb_snapshot *snapshot, const char *name, hyb_member *member,
                           hyb_error *error) {
    hyb_row row;
    TRY(hyb_check_name(snapshot->catalog, name, error));
    TRY(hyb_row_find(snapshot, span_of(name), &row, error));
    if (row.value.bytes) return hyb_member_parse(snapshot->catalog, row, member, error);
    hyb_member_label(snapshot->catalog, row.name, member);
    return fail_no_such_name(member, error);
}

hyb_status hyb_snapshot_get(hyb_snapshot *snapshot, const char *name, unsigned flags,
                            hyb_index **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!snapshot || !name || !out) return FAIL_NULL(error);
    hyb_member member;
    TRY(hyb_member_find(snapshot, name, &member, error));
    return hyb_member_open(snapshot, &member, flags, out, error);
}

hyb_status hyb_catalog_get(hyb_catalog *catalog, const char *name, unsigned flags, hyb_index **out,
                           hyb_error *error) {
    if (out) *out = NULL;
    if (!catalog) return FAIL_NULL(error);
    hyb_snapshot snapshot = {.catalog = catalog};
    TRY(catalog->backend->begin(&snapshot, error));
    const hyb_status status = hyb_snapshot_get(&snapshot, name, flags, out, error);
    catalog->backend->end(&snapshot);
    return status;
}

static hyb_status copy_entry(hyb_snapshot *snapshot, const char *name, hyb_entry **out,
                             hyb_error *error) {
    hyb_member member;
    TRY(hyb_member_find(snapshot, name, &member, error));
    const hyb_span tags = member.record.tags;
    hyb_whole_entry *const whole = malloc(sizeof *whole + tags.size);
    if (!whole) return FAIL_MEMORY(error, snapshot->catalog->path);
    member.record.tags.bytes = memcpy(whole + 1, tags.bytes, tags.size);
    hyb_member_describe(&member, whole);
    *out = &whole->entry;
    return HYB_OK;
}

hyb_status hyb_catalog_describe(hyb_catalog *catalog, const char *name, hyb_entry **out,
                                hyb_error *error) {
    if (out) *out = NULL;
    if (!catalog || !name || !out) return FAIL_NULL(error);
    hyb_snapshot snapshot = {.catalog = catalog};
    TRY(catalog->backend->begin(&snapshot, error));
    const hyb_status status = copy_entry(&snapshot, name, out, error);
    catalog->backend->end(&snapshot);
    return status;
}

typedef struct {
    bool (*visit)(const hyb_entry *entry, void *context);
    void *context;
} listing;

static hyb_status list_member(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                              bool *stop, hyb_error *error) {
    (void)snapshot, (void)error;
    const listing *const caller = context;
    hyb_whole_entry whole;
    hyb_member_describe(member, &whole);
    *stop = !is_in_schema(&whole.entry) && !caller->visit(&whole.entry, caller->context);
    return HYB_OK;
}

hyb_status hyb_snapshot_list(hyb_snapshot *snapshot, const char *prefix,
                             bool (*visit)(const hyb_entry *entry, void *context), void *context,
                             hyb_error *error) {
    if (!snapshot || !visit) return FAIL_NULL(error);
    listing caller = {visit, context};
    return hyb_members_visit(snapshot, prefix, list_member, &caller, error);
}
