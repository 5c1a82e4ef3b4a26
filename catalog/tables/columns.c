#include "catalog/tables/columns.h"

#include <stdio.h>

#include "catalog/tables/ordered.h"

const char *const hyb_column_kinds[NO_COLUMN] = {[HYB_COLUMN_CATEGORY] = "category",
                                                 [HYB_COLUMN_LIST] = "list",
                                                 [HYB_COLUMN_ORDERED] = "ordered"};

static hyb_status take_brief(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                             bool *stop, hyb_error *error) {
    (void)snapshot, (void)error;
    hyb_brief *const entry = context;
    hyb_tag tags[MAX_TAGS];
    size_t count = 0;
    *entry =
        (hyb_brief){"", member->record.length, member->record.ones, member->record.kind, NO_COLUMN};
    memcpy(entry->name, member->name.bytes, member->name.size);
    *stop = true;
    if (!starts_with(member->name, span_of(REGISTER_PREFIX))) return HYB_OK;
    hyb_tags_parse(member->record.tags, tags, &count);
    const char *const kind = tag_value(tags, count, COLUMN_TAG);
    for (uint32_t i = 0; kind && i < NO_COLUMN; i++)
        if (strcmp(kind, hyb_column_kinds[i]) == 0) entry->column = i;
    return HYB_OK;
}

hyb_status hyb_next_entry(hyb_snapshot *snapshot, const char *prefix, hyb_brief *entry,
                          hyb_error *error) {
    char after[HYB_MAX_NAME + 2]; /* the least name that can follow it */
    const char *const from = *entry->name ? after : prefix;
    snprintf(after, sizeof after, "%s\1", entry->name);
    entry->name[0] = '\0';
    return hyb_members_visit_from(snapshot, prefix, from, take_brief, entry, error);
}

/* Damage is left for whoever reads the column, so that it can still be replaced. */
static bool is_ordered(hyb_snapshot *snapshot, hyb_brief *column) {
    hyb_index *index = NULL;
    hyb_ordered stored;
    hyb_status status =
        hyb_snapshot_get(snapshot, key_of_column(column), HYB_OPEN_CHECKED, &index, NULL);
    if (status == HYB_OK) status = hyb_ordered_open(index, &stored, NULL);
    if (status == HYB_OK) column->length = stored.rows;
    hyb_close(index);
    return status != HYB_ERROR_KIND;
}

/* Entries can be removed and renamed one by one, and by a release that knows of no register. */
static hyb_status is_live(hyb_snapshot *snapshot, hyb_brief *column, bool *live, hyb_error *error) {
    const char *const key = key_of_column(column);
    hyb_brief first = {0};
    *live = false;
    if (column->column == NO_COLUMN || !*key ||
        (column->column != HYB_COLUMN_ORDERED && key[strlen(key) - 1] != '/'))
        return HYB_OK;
    TRY(hyb_next_entry(snapshot, key, &first, error));
    if (column->column == HYB_COLUMN_ORDERED) {
        *live = strcmp(first.name, key) == 0 && is_ordered(snapshot, column);
        return HYB_OK;
    }
    *live = !column->length;
    while (*first.name && !(*live = first.length == column->length))
        TRY(hyb_next_entry(snapshot, key, &first, error));
    return HYB_OK;
}

hyb_status hyb_next_column(hyb_snapshot *snapshot, const char *prefix, hyb_brief *column,
                           hyb_error *error) {
    char start[REGISTER_PREFIX_SIZE + HYB_MAX_NAME + 1];
    snprintf(start, sizeof start, REGISTER_PREFIX "%s", prefix);
    for (bool live = false; !live;) {
        TRY(hyb_next_entry(snapshot, start, column, error));
        if (!*column->name) break;
        TRY(is_live(snapshot, column, &live, error));
    }
    return HYB_OK;
}

hyb_status hyb_find_in_register(hyb_snapshot *snapshot, field key, hyb_brief *column,
                                hyb_error *error) {
    char name[REGISTER_PREFIX_SIZE + HYB_MAX_NAME + 1];
    snprintf(name, sizeof name, REGISTER_PREFIX "%.*s", (int)key.size, key.start);
    column->name[0] = '\0';
    TRY(hyb_next_entry(snapshot, name, column, error));
    if (strcmp(column->name, name) != 0 || column->column == NO_COLUMN) column->name[0] = '\0';
    return HYB_OK;
}

hyb_status hyb_find_column(hyb_snapshot *snapshot, field key, hyb_brief *column, hyb_error *error) {
    bool live = false;
    TRY(hyb_find_in_register(snapshot, key, column, error));
    if (*column->name) TRY(is_live(snapshot, column, &live, error));
    if (!live) column->name[0] = '\0';
    return HYB_OK;
}

hyb_status hyb_column_around(hyb_snapshot *snapshot, const char *name, hyb_brief *column,
                             hyb_error *error) {
    column->name[0] = '\0';
    for (size_t size = strlen(name); size && !*column->name; size--)
        if (name[size - 1] == '/')
            TRY(hyb_find_column(snapshot, (field){name, size}, column, error));
    return HYB_OK;
}

hyb_status hyb_is_stale_record(hyb_snapshot *snapshot, const char *name, bool *stale,
                               hyb_error *error) {
    hyb_brief column;
    bool live = true;
    *stale = false;
    if (!starts_with(span_of(name), span_of(REGISTER_PREFIX))) return HYB_OK;
    TRY(hyb_find_in_register(snapshot, text_field(name + REGISTER_PREFIX_SIZE), &column, error));
    if (*column.name) TRY(is_live(snapshot, &column, &live, error));
    *stale = !live;
    return HYB_OK;
}

hyb_status hyb_find_inner_columns(hyb_snapshot *snapshot, const char *prefix, hyb_dictionary *keys,
                                  hyb_error *error) {
    hyb_dictionary_clear(keys);
    for (hyb_brief column = {0};;) {
        TRY(hyb_next_column(snapshot, prefix, &column, error));
        if (!*column.name) return HYB_OK;
        if (strcmp(key_of_column(&column), prefix) != 0 &&
            !hyb_dictionary_add(keys, text_field(key_of_column(&column))))
            return FAIL_MEMORY(error, snapshot->catalog->path);
    }
}

bool hyb_is_of_inner_column(const hyb_dictionary *keys, const char *name) {
    for (size_t size = keys->count ? strlen(name) : 0; size; size--)
        if ((!name[size] || name[size - 1] == '/') &&
            dictionary_find(keys, (field){name, size}) != NO_KEY)
            return true;
    return false;
}

hyb_status hyb_next_value(hyb_snapshot *snapshot, const char *prefix, const hyb_dictionary *inner,
                          hyb_brief *entry, hyb_error *error) {
    do TRY(hyb_next_entry(snapshot, prefix, entry, error));
    while (*entry->name && hyb_is_of_inner_column(inner, entry->name));
    return HYB_OK;
}

hyb_status hyb_snapshot_columns(hyb_snapshot *snapshot,
                                bool (*visit)(const hyb_column *, uint64_t, void *), void *context,
                                hyb_error *error) {
    if (!snapshot || !visit) return FAIL_NULL(error);
    for (hyb_brief column = {0};;) {
        char name[HYB_MAX_NAME + 1];
        TRY(hyb_next_column(snapshot, "", &column, error));
        if (!*column.name) return HYB_OK;
        const size_t size = strlen(key_of_column(&column)) - (column.column != HYB_COLUMN_ORDERED);
        snprintf(name, sizeof name, "%.*s", (int)size, key_of_column(&column));
        if (!visit(&(hyb_column){name, column.column}, column.length, context)) return HYB_OK;
    }
}
