/* From a backend's rows to members: their records, their indexes, and passes over them. */
#include <stdio.h>

#include "catalog/catalog.h"

enum { LABEL_PATH_BYTES = HYB_MAX_NAME - 8 };

void hyb_member_label(const hyb_catalog *catalog, hyb_span name, hyb_member *member) {
    const size_t whole = strlen(catalog->path), path = (size_t)min64(whole, LABEL_PATH_BYTES);
    const size_t shown = (size_t)min64(name.size, HYB_MAX_NAME);
    memcpy(member->label, catalog->path + whole - path, path);
    memcpy(member->label + path, ": ", 2);
    memcpy(member->label + path + 2, name.bytes, shown);
    member->label[path + 2 + shown] = '\0';
    member->name = name;
}

hyb_status hyb_member_parse(const hyb_catalog *catalog, hyb_row row, hyb_member *member,
                            hyb_error *error) {
    hyb_member_label(catalog, row.name, member);
    member->record = (hyb_record){0};
    const hyb_record *const record = &member->record;
    TRY(hyb_record_parse(row.name, row.value, member->label, &member->record, error));
    const bool inline_image = catalog->store && record->location == LOCATION_INLINE;
    if (record->rest.size != (inline_image ? record->size : 0))
        return FAIL_DAMAGED(error, member->label, "record: the wrong number of bytes follow it");
    if (record->rest.size > MAX_SMALL_IMAGE)
        return FAIL_DAMAGED(error, member->label, "record: its index is too large to follow it");
    return HYB_OK;
}

hyb_status hyb_member_follows(const hyb_catalog *catalog, const hyb_member *member, uint64_t *end,
                              hyb_error *error) {
    const hyb_record *const record = &member->record;
    if (catalog->store || catalog->output) return HYB_OK;
    if (record->location < *end || __builtin_add_overflow(record->location, record->size, end))
        return FAIL_DAMAGED(error, member->label, "the index overlaps the one before it");
    return HYB_OK;
}

hyb_status hyb_member_open(hyb_snapshot *snapshot, const hyb_member *member, unsigned flags,
                           hyb_index **out, hyb_error *error) {
    const hyb_record *const record = &member->record;
    hyb_index *index = NULL;
    const hyb_status status = snapshot->catalog->backend->open_image(
        snapshot, record, member->label, flags, &index, error);
    if (status == HYB_ERROR_FOREIGN || status == HYB_ERROR_KIND)
        return FAIL_DAMAGED(error, member->label, "what its record points to is not an index");
    if (status != HYB_OK) return hyb_explain_mapping_limit(status, member->label, error);
    const hyb_info *const info = &index->info;
    if (info->length != record->length || info->ones != record->ones ||
        info->bytes != record->size || info->kind != record->kind ||
        index->image.seal != record->seal) {
        hyb_close(index);
        return FAIL_DAMAGED(error, member->label,
                            "the index is not the one that its record describes");
    }
    hyb_tag tags[MAX_TAGS];
    size_t count = 0;
    hyb_tags_parse(record->tags, tags, &count);
    index->length_unknown = says_length_is_unknown(tags, count);
    *out = index;
    return HYB_OK;
}

typedef struct {
    hyb_span prefix;
    hyb_member_visitor *visit;
    void *context;
    uint64_t end; /* of the last member */
} prefix_scan;

static hyb_status visit_if_prefixed(hyb_snapshot *snapshot, hyb_row row, void *context, bool *stop,
                                    hyb_error *error) {
    prefix_scan *const scan = context;
    hyb_member member;
    *stop = !starts_with(row.name, scan->prefix);
    if (*stop) return HYB_OK;
    TRY(hyb_member_parse(snapshot->catalog, row, &member, error));
    TRY(hyb_member_follows(snapshot->catalog, &member, &scan->end, error));
    return scan->visit(snapshot, &member, scan->context, stop, error);
}

/* Starts at a name that is not before the prefix. */
static hyb_status visit_from(hyb_snapshot *snapshot, const char *prefix, const char *from,
                             hyb_member_visitor *visit, void *context, hyb_error *error) {
    prefix_scan scan = {span_of(prefix), visit, context, 0};
    if (scan.prefix.size > HYB_MAX_NAME) return HYB_OK;
    return snapshot->catalog->backend->scan(snapshot, span_of(from), visit_if_prefixed, &scan,
                                            error);
}

hyb_status hyb_members_visit(hyb_snapshot *snapshot, const char *prefix, hyb_member_visitor *visit,
                             void *context, hyb_error *error) {
    prefix = prefix ? prefix : "";
    return visit_from(snapshot, prefix, prefix, visit, context, error);
}

void hyb_member_describe(const hyb_member *member, hyb_whole_entry *out) {
    const hyb_record *const record = &member->record;
    out->entry = (hyb_entry){.name = out->name,
                             .length = record->length,
                             .ones = record->ones,
                             .bytes = record->size,
                             .added = record->added,
                             .kind = record->kind,
                             .tags = out->tags};
    memcpy(out->name, member->name.bytes, member->name.size);
    out->name[member->name.size] = '\0';
    hyb_tags_parse(record->tags, out->tags, &out->entry.tag_count);
}

static hyb_status take_brief(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                             bool *stop, hyb_error *error) {
    (void)snapshot, (void)error;
    hyb_brief *const brief = context;
    hyb_whole_entry whole;
    const hyb_entry *const entry = &whole.entry;
    hyb_member_describe(member, &whole);
    *brief = (hyb_brief){"", entry->length, entry->ones, entry->kind,
                         tag_value(entry->tags, entry->tag_count, GROUP_TAG) ||
                             says_length_is_unknown(entry->tags, entry->tag_count)};
    memcpy(brief->name, member->name.bytes, member->name.size);
    *stop = true;
    return HYB_OK;
}

hyb_status hyb_next_entry(hyb_snapshot *snapshot, const char *prefix, hyb_brief *entry,
                          hyb_error *error) {
    char after[HYB_MAX_NAME + 2]; /* the least name that can follow it */
    const char *const from = *entry->name ? after : prefix;
    snprintf(after, sizeof after, "%s\1", entry->name);
    entry->name[0] = '\0';
    return visit_from(snapshot, prefix, from, take_brief, entry, error);
}

hyb_status hyb_require_prefix(hyb_snapshot *snapshot, const char *prefix, hyb_error *error) {
    char in_schema[SCHEMA_PREFIX_SIZE + HYB_MAX_NAME + 1]; /* a column with no rows has no entry */
    hyb_brief first = {0};
    if (!*prefix) return HYB_OK;
    snprintf(in_schema, sizeof in_schema, SCHEMA_PREFIX "%s", prefix);
    TRY(hyb_next_entry(snapshot, prefix, &first, error));
    if (!*first.name) TRY(hyb_next_entry(snapshot, in_schema, &first, error));
    return *first.name ? HYB_OK
                       : FAIL(error, HYB_ERROR_NOT_FOUND, snapshot->catalog->path,
                              "no name starts with \"%s\"", prefix);
}
