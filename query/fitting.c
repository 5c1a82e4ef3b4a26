/* What a catalog's table means for an expression. The schema may hold stale records, which cost
 * reads to tell, so it is pruned only when a record is about to decide something. */
#include "query/binding.h"

#include <stdio.h>

static hyb_status prune(hyb_binding *binding, hyb_error *error) {
    if (binding->schema_is_pruned || !binding->schema.keys.count) return HYB_OK;
    binding->schema_is_pruned = true;
    return hyb_schema_prune(binding->scope.snapshot, &binding->schema, error);
}

static hyb_status refuse_absent(hyb_binding *binding, const hyb_step *term, hyb_error *error) {
    char prefix[HYB_MAX_NAME + 2];
    snprintf(prefix, sizeof prefix, "%s/", term->name);
    if (hyb_schema_find(&binding->schema, text_field(prefix))) TRY(prune(binding, error));
    if (term->kind != STEP_NAME || !hyb_schema_find(&binding->schema, text_field(prefix)))
        return hyb_scope_refuse(&binding->scope, term, error);
    return FAIL(error, HYB_ERROR_NOT_FOUND, binding->scope.label,
                "%.60s is a column; to select rows, name one of its values, as in %.60sVALUE",
                term->name, prefix);
}

/* A column of release 1.1 that has not been migrated is known by its other values. */
hyb_status hyb_bind_absent(hyb_binding *binding, hyb_step *term, hyb_error *error) {
    const hyb_scope *const scope = &binding->scope;
    const char *const slash = strchr(term->name, '/');
    if (!(scope->flags & HYB_EVALUATE_MISSING_OK) || term->kind == STEP_GROUP || !slash)
        return refuse_absent(binding, term, error);
    char prefix[HYB_MAX_NAME + 1] = "";
    hyb_brief other = {0};
    memcpy(prefix, term->name, (size_t)(slash + 1 - term->name));
    TRY(prune(binding, error));
    const hyb_schema_column *const column = hyb_schema_owner(&binding->schema, term->name);
    if (!column) TRY(hyb_next_entry(scope->snapshot, prefix, &other, error));
    if (!column && !*other.name) return hyb_scope_refuse(scope, term, error);
    binding->least =
        longer_extent(binding->least, (hyb_extent){column ? column->rows : other.length, true});
    *term = (hyb_step){.kind = STEP_ONES, .negated = term->negated, .end = 0};
    return HYB_OK;
}

/* The entry that stands for a BED file with no intervals is empty. */
static hyb_status note_namesake(const hyb_entry *entry, void *found, hyb_error *error) {
    (void)error;
    *(bool *)found = entry->length != 0;
    return HYB_OK;
}

hyb_status hyb_require_group(hyb_binding *binding, const hyb_step *term, hyb_error *error) {
    const hyb_step namesake = {.kind = STEP_NAME, .name = term->name};
    const hyb_span name = span_of(term->name);
    bool doubtful = false;
    if (hyb_schema_owner(&binding->schema, term->name)) TRY(prune(binding, error));
    TRY(hyb_scope_match(&binding->scope, &namesake, note_namesake, &doubtful, error));
    const hyb_schema_column *const column = hyb_schema_owner(&binding->schema, term->name);
    if (!doubtful && !column) return HYB_OK;
    if (!column || strcmp(column->key, term->name) != 0)
        return FAIL_MISUSE(error, binding->scope.label,
                           "%.60s cannot be a group; write %.60s for that exact name, or %.60s for "
                           "all names that start with it",
                           term->name, hyb_spell_term(STEP_NAME, name).text,
                           hyb_spell_term(STEP_PREFIX, name).text);
    const bool is_list = column->kind == HYB_COLUMN_LIST;
    return FAIL_MISUSE(
        error, binding->scope.label,
        "%.60s needs a value, as in %.60sVALUE; for the rows with no value, write %s%.60s%s",
        term->name, term->name, is_list ? "not " : "",
        hyb_spell_term(is_list ? STEP_PREFIX : STEP_NAME, name).text,
        is_list ? "" : " with its quotes");
}

static hyb_status refuse_short_columns(const hyb_binding *binding, uint64_t length,
                                       hyb_error *error) {
    const char *const label = binding->scope.label;
    for (const hyb_range_term *range = binding->expression.ranges; range; range = range->next)
        if (range->comparison.column.rows < length)
            return fail_longer_than_column(label, range->name, range->comparison.column.rows,
                                           length, error);
    for (size_t i = 0; i < binding->index_count; i++) {
        if (binding->indexes[i]->length == length) continue;
        const hyb_schema_column *const column =
            hyb_schema_owner(&binding->schema, binding->openings[i].name);
        if (column && column->rows < length)
            return fail_longer_than_column(label, column->key, column->rows, length, error);
    }
    return HYB_OK;
}

/* Where an earlier release has left columns of several lengths, the nearest one counts. */
hyb_status hyb_fit_to_table(hyb_binding *binding, hyb_extent *longest, hyb_error *error) {
    bool fits = longest->known;
    uint64_t rows = HYB_NONE;
    FOR_EACH_COLUMN(column, &binding->schema) fits &= column->rows == longest->length;
    if (!fits) TRY(prune(binding, error));
    FOR_EACH_COLUMN(column, &binding->schema)
    if (column->rows >= longest->length) rows = min64(rows, column->rows);
    TRY(refuse_short_columns(binding, longest->length, error));
    if (rows <= HYB_MAX_LENGTH) binding->least = *longest = (hyb_extent){rows, true};
    return HYB_OK;
}
