/* Reading an archive. Its own pages are always checked, so damage is never taken for a missing
 * name; each member has checksums of its own and is opened as the caller asks. */
#include "catalog/catalog.h"

enum { STEPS_PER_ROUND = 4 };

typedef struct {
    const hyb_image *image;
    const uint8_t *table, *records;
    uint64_t count, records_size;
} archive_view;

static archive_view view_of(const hyb_snapshot *snapshot) {
    const hyb_image *const image = &snapshot->catalog->archive;
    return (archive_view){image, section_bytes(image, SECTION_NAME_TABLE),
                          section_bytes(image, SECTION_RECORDS),
                          section_size(image, SECTION_NAME_TABLE) / NAME_TABLE_ENTRY_BYTES - 1,
                          section_size(image, SECTION_RECORDS)};
}

static hyb_status load_row(const archive_view *view, uint64_t number, hyb_row *row,
                           hyb_error *error) {
    const uint8_t *const at = view->table + number * NAME_TABLE_ENTRY_BYTES;
    TRY(image_need(view->image, at, 2 * NAME_TABLE_ENTRY_BYTES, error));
    const uint64_t start = load64(at), end = load64(at + NAME_TABLE_ENTRY_BYTES);
    if (start > end || end > view->records_size || end - start < NAME_SIZE_BYTES ||
        end - start > UINT32_MAX)
        return fail_at(view->image, at, "a record is out of bounds", error);
    const uint8_t *const bytes = view->records + start;
    TRY(image_need(view->image, bytes, (uint32_t)(end - start), error));
    const size_t size = (size_t)(end - start) - NAME_SIZE_BYTES, name_size = load16(bytes);
    if (name_size > size) return fail_at(view->image, bytes, "a name is out of bounds", error);
    *row = (hyb_row){{bytes + NAME_SIZE_BYTES, name_size},
                     {bytes + NAME_SIZE_BYTES + name_size, size - name_size}};
    return HYB_OK;
}

/* Advises the table's entries, or else the records, of all rows that the next `steps` of a
 * bisection may look at. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as `steps`
static void advise_rows(const archive_view *view, uint64_t first, uint64_t end, uint32_t steps,
                        bool records) {
    if (!steps || first == end) return;
    const uint64_t middle = first + (end - first) / 2;
    const uint8_t *const at = view->table + middle * NAME_TABLE_ENTRY_BYTES;
    if (!records)
        hyb_image_advise(view->image, (uint64_t)(at - view->image->bytes),
                         2 * NAME_TABLE_ENTRY_BYTES);
    else if (image_need(view->image, at, 2 * NAME_TABLE_ENTRY_BYTES, NULL) == HYB_OK)
        hyb_image_advise(view->image, (uint64_t)(view->records - view->image->bytes) + load64(at),
                         min64(load64(at + NAME_TABLE_ENTRY_BYTES) - load64(at), MAX_RECORD_BYTES));
    advise_rows(view, first, middle, steps - 1, records);
    advise_rows(view, middle + 1, end, steps - 1, records);
}

/* The first row whose name is at least `from`. A remote archive is asked for several steps at once.
 */
static hyb_status find_row(const archive_view *view, hyb_span from, uint64_t *first,
                           hyb_error *error) {
    for (uint64_t end = from.size ? view->count : 0, step = 0; *first < end; step++) {
        for (uint32_t round = 0;
             view->image->source->remote && step % STEPS_PER_ROUND == 0 && round < 2; round++) {
            advise_rows(view, *first, end, STEPS_PER_ROUND, round);
            TRY(hyb_image_fetch_advised(view->image, error));
        }
        const uint64_t middle = *first + (end - *first) / 2;
        hyb_row row;
        TRY(load_row(view, middle, &row, error));
        if (compare_spans(row.name, from) < 0)
            *first = middle + 1;
        else
            end = middle;
    }
    return HYB_OK;
}

static hyb_status scan(hyb_snapshot *snapshot, hyb_span from, hyb_row_visitor *visit, void *context,
                       hyb_error *error) {
    const archive_view view = view_of(snapshot);
    hyb_row row;
    uint64_t first = 0;
    TRY(find_row(&view, from, &first, error));
    hyb_span previous = span_of("");
    bool stop = false;
    for (uint64_t i = first; i < view.count && !stop; i++, previous = row.name) {
        TRY(load_row(&view, i, &row, error));
        if (compare_spans(previous, row.name) >= 0)
            return fail_at(view.image, row.name.bytes, "the names are out of order", error);
        if (i > first)
            source_read_ahead(view.image->source, row.name.bytes - NAME_SIZE_BYTES,
                              NAME_SIZE_BYTES + row.name.size + row.value.size);
        TRY(visit(snapshot, row, context, &stop, error));
    }
    return HYB_OK;
}

static hyb_status open_image(hyb_snapshot *snapshot, const hyb_record *record, const char *label,
                             unsigned flags, hyb_index **out, hyb_error *error) {
    const hyb_image *const image = &snapshot->catalog->archive;
    const hyb_section members = section_of(image, SECTION_MEMBERS);
    const uint64_t within = record->location - members.offset;
    if (within > members.size || record->size > members.size - within)
        return FAIL_DAMAGED(error, label, "record: the index is out of bounds");
    return hyb_index_open(image->source, record->location, record->size, label, flags, out, error);
}

static hyb_status begin(hyb_snapshot *snapshot, hyb_error *error) {
    (void)snapshot, (void)error;
    return HYB_OK;
}

static void end(hyb_snapshot *snapshot) { (void)snapshot; }

static bool has_complete_schema(const hyb_snapshot *snapshot) {
    return snapshot->catalog->archive_features & FEATURE_COMPLETE_SCHEMA;
}

static hyb_access access_of(const hyb_catalog *catalog) { return catalog->archive_access; }

static void close_archive(hyb_catalog *catalog) { hyb_image_close(&catalog->archive); }

/* *context is where the member before ends. */
static hyb_status verify_place(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                               bool *stop, hyb_error *error) {
    (void)stop;
    const hyb_image *const image = &snapshot->catalog->archive;
    const hyb_record *const record = &member->record;
    uint64_t *const end_of_last = context;
    if (record->location != member_offset(*end_of_last, record->size) ||
        record->location > image->size || record->size > image->size - record->location ||
        !all_zero(image->bytes + *end_of_last, record->location - *end_of_last))
        return FAIL_DAMAGED(error, member->label, "the index does not follow the one before it");
    *end_of_last = record->location + record->size;
    return HYB_OK;
}

static hyb_status verify(hyb_snapshot *snapshot, hyb_error *error) {
    const archive_view view = view_of(snapshot);
    const hyb_section members = section_of(view.image, SECTION_MEMBERS);
    uint64_t end_of_last = members.offset;
    TRY(hyb_image_verify(view.image, error));
    if (load64(view.table) != 0 ||
        load64(view.table + view.count * NAME_TABLE_ENTRY_BYTES) != view.records_size)
        return fail_at(view.image, view.table, "it does not span the records", error);
    TRY(hyb_members_visit(snapshot, "", verify_place, &end_of_last, error));
    if (end_of_last != members.offset + members.size)
        return fail_at(view.image, view.image->bytes + members.offset,
                       "the members do not fill their section", error);
    return HYB_OK;
}

hyb_status hyb_archive_open(hyb_catalog *catalog, hyb_source *source, hyb_error *error) {
    static const hyb_backend backend = {
        begin, end, scan, open_image, verify, has_complete_schema, access_of, close_archive};
    hyb_header header;
    hyb_status status = hyb_source_unpack(&source, catalog->path, error);
    if (status == HYB_OK)
        status = hyb_image_open(&catalog->archive, source, 0, source->size, catalog->path, 0,
                                &header, error);
    hyb_source_release(source);
    if (status == HYB_OK) catalog->archive_features = header.optional_features;
    if (status == HYB_OK && catalog->archive.kind != KIND_ARCHIVE) {
        status = FAIL(error, HYB_ERROR_KIND, catalog->path, "is %s, not a catalog or an archive",
                      hyb_kind_name(catalog->archive.kind));
        close_archive(catalog);
    }
    catalog->backend = &backend;
    return status;
}
