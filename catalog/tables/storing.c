/* Putting a table into a transaction. Everything that can be refused is, before the first change.
 * To append, each index is written again, as its old pieces and then its new rows. */
#include <stdio.h>
#include <stdlib.h>

#include "catalog/tables/columns.h"
#include "catalog/tables/groups.h"
#include "catalog/tables/table.h"
#include "catalog/transaction.h"
#include "writer/writer.h"

typedef struct {
    hyb_transaction *transaction;
    hyb_table *table;
    const hyb_tag *tags;
    size_t tag_count;
    unsigned flags;
    hyb_writer_options options;
    uint64_t old_rows, rows; /* the first is 0 unless they are appended to */
    hyb_dictionary inner;    /* the columns below the one at hand */
    hyb_snapshot view;
    const char *label;
} storing;

#define FOR_EACH_COLUMN(column, s)                                                                 \
    for (table_column * (column) = (s)->table->columns;                                            \
         (column) < (s)->table->columns + (s)->table->keys.count; (column)++)
#define NAME_OF(column) (int)min64((column)->name_size, 60), (column)->key

static hyb_snapshot *view(storing *s) {
    s->view = s->transaction->destination->view(s->transaction);
    return &s->view;
}

static bool is_given(const storing *s, field key) {
    return dictionary_find(&s->table->keys, key) != NO_KEY;
}

/* ---- Whether the rows can be appended ---- */

/* A column that is in no register is known by its indexes. */
static hyb_status measure_values(storing *s, const char *prefix, hyb_brief *column,
                                 hyb_error *error) {
    TRY(hyb_find_inner_columns(view(s), prefix, &s->inner, error));
    for (hyb_brief entry = {0};;) {
        TRY(hyb_next_value(view(s), prefix, &s->inner, &entry, error));
        if (!*entry.name) return HYB_OK;
        if (!*column->name) *column = (hyb_brief){"?", entry.length, .column = NO_COLUMN};
        column->ones += entry.ones;
        if (entry.kind != HYB_KIND_BITVECTOR || entry.length != column->length)
            return FAIL_MISUSE(error, s->label,
                               "cannot append: %s is no bitvector of its column's %" PRIu64 " rows",
                               entry.name, column->length);
    }
}

static hyb_status match_ordered(storing *s, table_column *column, hyb_brief *old,
                                hyb_error *error) {
    hyb_index *index = NULL;
    hyb_ordered stored;
    TRY(hyb_next_entry(view(s), column->key, old, error));
    if (strcmp(old->name, column->key) != 0) old->name[0] = '\0';
    if (!*old->name) return HYB_OK;
    TRY(hyb_snapshot_get(view(s), column->key, HYB_OPEN_CHECKED, &index, error));
    const hyb_status status = hyb_ordered_open(index, &stored, error);
    hyb_close(index);
    TRY(status);
    old->length = stored.rows;
    if (hyb_type_join(&column->slicer->type, stored.type)) return HYB_OK;
    return FAIL_MISUSE(error, s->label, "cannot append %s to the column %.*s, which holds %s",
                       hyb_type_name(column->slicer->type), NAME_OF(column),
                       hyb_type_name(stored.type));
}

static hyb_status match_category(storing *s, table_column *column, hyb_brief *old,
                                 hyb_error *error) {
    TRY(hyb_find_column(view(s), text_field(column->key), old, error));
    TRY(measure_values(s, column->key, old, error));
    if (!*old->name || !old->length) return HYB_OK;
    if (old->column == NO_COLUMN && old->ones != old->length && column->kind != HYB_COLUMN_LIST)
        return FAIL_MISUSE(error, s->label, "cannot append: the names below %s are no whole column",
                           column->key);
    if (old->column == NO_COLUMN || old->column == column->kind) return HYB_OK;
    if (column->undecided) return hyb_table_decide(s->table, column, old->column);
    return FAIL_MISUSE(error, s->label, "cannot append a %s to the column %.*s, which is a %s",
                       hyb_column_kinds[column->kind], NAME_OF(column),
                       hyb_column_kinds[old->column]);
}

static hyb_status refuse_left_out(storing *s, const char *key, hyb_error *error) {
    const field name = {key, strlen(key) - (key[strlen(key) - 1] == '/')};
    return FAIL_MISUSE(error, s->label, "cannot append: the rows lack the table's column %.*s",
                       SHOWN(name));
}

/* The same for the columns of release 1.1, by a pass over all names. */
static hyb_status refuse_unrecorded_left_out(storing *s, hyb_error *error) {
    char key[HYB_MAX_NAME + 1] = "";
    uint64_t ones = 0;
    for (hyb_brief entry = {0};;) {
        TRY(hyb_next_entry(view(s), "", &entry, error));
        if (!*entry.name) return HYB_OK;
        const char *const slash = strchr(entry.name, '/');
        if (!slash || entry.length != s->old_rows || entry.column != NO_COLUMN ||
            hyb_is_of_inner_column(&s->table->keys, entry.name))
            continue;
        if (!*key || strncmp(entry.name, key, strlen(key)) != 0) {
            snprintf(key, sizeof key, "%.*s", (int)(slash + 1 - entry.name), entry.name);
            ones = 0;
        }
        if ((ones += entry.ones) == s->old_rows) return refuse_left_out(s, key, error);
    }
}

static hyb_status check_append(storing *s, hyb_error *error) {
    const table_column *absent = NULL, *present = NULL;
    bool unrecorded = false;
    FOR_EACH_COLUMN(column, s) {
        hyb_brief old = {0};
        TRY((column->slicer ? match_ordered : match_category)(s, column, &old, error));
        if (!*old.name || !old.length) {
            absent = column;
            continue;
        }
        if (present && old.length != s->old_rows)
            return FAIL_MISUSE(error, s->label,
                               "cannot append: %.*s has %" PRIu64 " rows, and %.*s has %" PRIu64,
                               NAME_OF(present), s->old_rows, NAME_OF(column), old.length);
        present = column;
        s->old_rows = old.length;
        unrecorded |= !column->slicer && old.column == NO_COLUMN;
    }
    hyb_brief other = {0};
    do TRY(hyb_next_column(view(s), "", &other, error));
    while (*other.name && (!other.length || is_given(s, text_field(key_of_column(&other)))));
    if (absent && (present || *other.name))
        return FAIL_MISUSE(error, s->label, "cannot append: the table has no %s column %.*s",
                           absent->slicer ? "ordered" : "category or list", NAME_OF(absent));
    if (*other.name) return refuse_left_out(s, key_of_column(&other), error);
    return unrecorded ? refuse_unrecorded_left_out(s, error) : HYB_OK;
}

/* ---- Writing entries ---- */

/* What an entry that is appended to gives to its successor. */
typedef struct {
    hyb_index *index; /* NULL if there is none */
    hyb_tag tags[MAX_TAGS];
    size_t tag_count;
    uint8_t text[MAX_TAG_BYTES];
    const char *name;
} old_entry;

static hyb_status open_old(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                           bool *stop, hyb_error *error) {
    old_entry *const old = context;
    const hyb_span tags = member->record.tags;
    *stop = true;
    if (compare_spans(member->name, span_of(old->name)) != 0) return HYB_OK;
    hyb_tags_parse((hyb_span){memcpy(old->text, tags.bytes, tags.size), tags.size}, old->tags,
                   &old->tag_count);
    return hyb_member_open(snapshot, member, HYB_OPEN_CHECKED, &old->index, error);
}

typedef hyb_status entry_filler(storing *s, table_column *column, const hyb_index *old,
                                hyb_writer *writer, hyb_error *error);

static hyb_status write_entry(storing *s, table_column *column, const char *name,
                              entry_filler *fill, hyb_error *error) {
    old_entry old;
    old.index = NULL;
    old.tag_count = 0;
    old.name = name;
    hyb_writer *writer = NULL;
    if (s->old_rows) TRY(hyb_members_visit(view(s), name, open_old, &old, error));
    hyb_status status =
        hyb_transaction_create_writer(s->transaction, name, s->tag_count ? s->tags : old.tags,
                                      s->tag_count ? s->tag_count : old.tag_count,
                                      HYB_CATALOG_REPLACE, &s->options, &writer, error);
    if (status == HYB_OK) status = fill(s, column, old.index, writer, error);
    hyb_close(old.index);
    if (status == HYB_OK) return hyb_writer_finish(writer, error);
    hyb_writer_abort(writer);
    return status;
}

static hyb_status pad_to(hyb_writer *writer, uint64_t length, hyb_error *error) {
    return hyb_writer_append_run(writer, 0, length - hyb_writer_length(writer), error);
}

static hyb_status fill_unchanged(storing *s, table_column *column, const hyb_index *old,
                                 hyb_writer *writer, hyb_error *error) {
    (void)column;
    if (old) TRY(hyb_writer_append_combined(writer, HYB_OR, &old, 1, error));
    return pad_to(writer, s->old_rows + s->rows, error);
}

static hyb_status fill_value(storing *s, table_column *column, const hyb_index *old,
                             hyb_writer *writer, hyb_error *error) {
    if (old) TRY(hyb_writer_append_combined(writer, HYB_OR, &old, 1, error));
    TRY(pad_to(writer, s->old_rows, error));
    if (!hyb_sorter_write_runs(s->table->rows, writer)) return pass_on(&s->table->failure, error);
    return fill_unchanged(s, column, NULL, writer, error);
}

static hyb_status fill_ordered(storing *s, table_column *column, const hyb_index *old,
                               hyb_writer *writer, hyb_error *error) {
    (void)s;
    hyb_ordered stored;
    if (old) TRY(hyb_ordered_open(old, &stored, error));
    return hyb_slicer_write(column->slicer, old ? &stored : NULL, writer, error);
}

static uint32_t column_of_value(const storing *s, const char *name) {
    for (field key = {name, 1};; key.size++)
        if (name[key.size - 1] == '/' && is_given(s, key))
            return dictionary_find(&s->table->keys, key);
}

static hyb_status write_values(storing *s, hyb_error *error) {
    for (uint32_t before = NO_KEY;;) {
        const char *name = NULL;
        if (!hyb_sorter_next_key(s->table->rows, &name)) return pass_on(&s->table->failure, error);
        if (!name) return HYB_OK;
        const uint32_t number = column_of_value(s, name);
        table_column *const column = &s->table->columns[number];
        if (number != before) TRY(hyb_find_inner_columns(view(s), column->key, &s->inner, error));
        before = number;
        if (hyb_is_of_inner_column(&s->inner, name))
            return FAIL(error, HYB_ERROR_EXISTS, s->label,
                        "%s, a value of %.*s, would be taken for one of another column; rename one",
                        name, NAME_OF(column));
        TRY(write_entry(s, column, name, fill_value, error));
    }
}

/* Those that none of the new rows has. */
static hyb_status lengthen_values(storing *s, table_column *column, hyb_error *error) {
    TRY(hyb_find_inner_columns(view(s), column->key, &s->inner, error));
    for (hyb_brief entry = {0};;) {
        TRY(hyb_next_value(view(s), column->key, &s->inner, &entry, error));
        if (!*entry.name) return HYB_OK;
        if (entry.length == s->old_rows)
            TRY(write_entry(s, column, entry.name, fill_unchanged, error));
    }
}

/* A key too long for the register leaves a column that is known only by its entries. */
static hyb_status record_column(storing *s, const table_column *column, hyb_error *error) {
    const hyb_tag tag = {COLUMN_TAG, hyb_column_kinds[column->kind]};
    char name[HYB_MAX_NAME + 1];
    hyb_writer *writer = NULL;
    if (snprintf(name, sizeof name, REGISTER_PREFIX "%s", column->key) > HYB_MAX_NAME)
        return HYB_OK;
    TRY(hyb_transaction_create_writer(s->transaction, name, &tag, 1, HYB_CATALOG_REPLACE, NULL,
                                      &writer, error));
    hyb_writer_append_run(writer, 0, s->old_rows + s->rows, NULL);
    return hyb_writer_finish(writer, error);
}

/* A name may be both a category's and an ordered column's. The one that is not given would keep its
 * old rows. */
static hyb_status remove_other_form(storing *s, const table_column *column, hyb_error *error) {
    char key[HYB_MAX_NAME + 2];
    hyb_brief other;
    snprintf(key, sizeof key, "%.*s%s", (int)column->name_size, column->key,
             column->slicer ? "/" : "");
    TRY(hyb_find_column(view(s), text_field(key), &other, error));
    if (!*other.name || is_given(s, text_field(key))) return HYB_OK;
    if (column->slicer) return hyb_group_vacate(s->transaction, key, error);
    if (other.column != HYB_COLUMN_ORDERED) return HYB_OK;
    TRY(hyb_transaction_remove(s->transaction, key, error));
    return hyb_transaction_remove(s->transaction, other.name, error);
}

static hyb_status write_table(storing *s, hyb_error *error) {
    FOR_EACH_COLUMN(column, s) {
        if (column->undecided && hyb_table_decide(s->table, column, HYB_COLUMN_CATEGORY) != HYB_OK)
            return pass_on(&s->table->failure, error);
        if (s->flags & HYB_CATALOG_REPLACE) TRY(remove_other_form(s, column, error));
        if (!column->slicer && !s->old_rows)
            TRY(hyb_group_vacate(s->transaction, column->key, error));
    }
    TRY(write_values(s, error));
    FOR_EACH_COLUMN(column, s) {
        if (column->slicer)
            TRY(write_entry(s, column, column->key, fill_ordered, error));
        else if (s->old_rows)
            TRY(lengthen_values(s, column, error));
        else if (s->rows && !column->has_values) /* lists that are all empty still have a length */
            TRY(write_entry(s, column, column->key, fill_unchanged, error));
        TRY(record_column(s, column, error));
    }
    return HYB_OK;
}

/* ---- The call ---- */

/* One other column stands for all, so that adding many one by one takes no quadratic time. */
static hyb_status warn_of_length(storing *s, hyb_error *warning, hyb_error *error) {
    hyb_brief other = {0};
    do TRY(hyb_next_column(view(s), "", &other, error));
    while (*other.name && (!other.length || is_given(s, text_field(key_of_column(&other)))));
    if (*other.name && s->rows && other.length != s->old_rows + s->rows)
        hyb_report(warning, HYB_OK, s->label,
                   "columns of unequal length: %s has %" PRIu64 " rows, and %s has %" PRIu64,
                   key_of_column(&other), other.length, s->table->columns->key,
                   s->old_rows + s->rows);
    return HYB_OK;
}

static hyb_status check(storing *s, const hyb_writer_options *options, hyb_error *error) {
    const hyb_writer_options for_speed = {sizeof for_speed, .optimize = HYB_OPTIMIZE_SPEED};
    const table_column *const first = s->table->columns;
    uint8_t room[MAX_TAG_BYTES];
    size_t size = 0;
    const char *const fault = hyb_tags_encode(s->tags, s->tag_count, room, &size);
    if (fault) return FAIL_MISUSE(error, s->label, "%s", fault);
    if (s->flags && s->flags != HYB_CATALOG_REPLACE && s->flags != HYB_CATALOG_APPEND)
        return FAIL_MISUSE(error, s->label, "a table either replaces or appends");
    if (!s->table->keys.count) return FAIL_MISUSE(error, s->label, "the table has no column");
    TRY(hyb_writer_resolve_options(options ? options : &for_speed, s->label, &s->options, error));
    s->options.struct_size = sizeof s->options;
    s->rows = first->rows;
    FOR_EACH_COLUMN(column, s) {
        if (column->rows != s->rows)
            return FAIL_MISUSE(error, s->label,
                               "the column %.*s has %" PRIu64 " rows, and %.*s has %" PRIu64,
                               NAME_OF(first), s->rows, NAME_OF(column), column->rows);
        if (s->flags != HYB_CATALOG_APPEND)
            TRY((column->slicer ? hyb_transaction_admit
                                : hyb_group_admit)(s->transaction, column->key, s->flags, error));
    }
    return s->flags == HYB_CATALOG_APPEND ? check_append(s, error) : HYB_OK;
}

hyb_status hyb_transaction_add_table(hyb_transaction *transaction, hyb_table *table,
                                     const hyb_tag *tags, size_t tag_count, unsigned flags,
                                     const hyb_writer_options *options, hyb_error *warning,
                                     hyb_error *error) {
    if (warning) *warning = (hyb_error){0};
    if (!transaction || !table) return FAIL_NULL(error);
    TRY(hyb_transaction_outcome(transaction, error));
    if (table->failure.status != HYB_OK) return pass_on(&table->failure, error);
    storing s = {transaction, table, tags, tag_count, flags, .label = transaction->catalog->path};
    hyb_error failure;
    hyb_status status = check(&s, options, &failure);
    if (status == HYB_OK && (s.rows || !s.old_rows)) {
        status = write_table(&s, &failure);
        if (status == HYB_OK) status = warn_of_length(&s, warning, &failure);
        if (status != HYB_OK) transaction->failure = failure;
    }
    hyb_dictionary_free(&s.inner);
    hyb_report(&table->failure, HYB_ERROR_MISUSE, TABLE_LABEL, "it has been added");
    return status == HYB_OK ? HYB_OK : pass_on(&failure, error);
}
