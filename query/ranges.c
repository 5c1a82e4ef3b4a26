/* From the text of a comparison to its column and its bounds. */
#include <stdio.h>

#include "query/binding.h"

static hyb_status refuse_column(const hyb_scope *scope, const hyb_range_term *term,
                                hyb_error *error) {
    char prefix[HYB_MAX_NAME + 2];
    hyb_brief value = {0};
    snprintf(prefix, sizeof prefix, "%s/", term->name);
    if (scope->snapshot) TRY(hyb_next_entry(scope->snapshot, prefix, &value, error));
    if (!*value.name)
        return hyb_scope_refuse(scope, &(hyb_step){.kind = STEP_NAME, .name = term->name}, error);
    return FAIL_BECAUSE(HYB_CAUSE_NOT_ORDERED, error, HYB_ERROR_MISUSE, scope->label,
                        "%.60s is not ordered: name a value, as in %.60sVALUE, or import it as an "
                        "ordered column",
                        term->name, prefix);
}

static hyb_status read_bound(hyb_binding *binding, const hyb_range_term *term, const char *text,
                             hyb_decimal *number, hyb_error *error) {
    const char *const label = binding->scope.label;
    const hyb_value_type own = term->comparison.column.type;
    hyb_value_type given, both = own;
    const char *const fault = hyb_parse_value(text_field(text), number, &given);
    if (fault) return FAIL_MISUSE(error, EXPRESSION_LABEL, "\"%.60s\" %s", text, fault);
    const bool taken_as_utc =
        given == TYPE_LOCAL_TIME && (own == TYPE_UTC_TIME || own == TYPE_ZONED_TIME);
    if (!taken_as_utc && !hyb_type_join(&both, given))
        return FAIL_MISUSE(error, label,
                           "%.60s holds %s, and cannot be compared with %s such as \"%.60s\"",
                           term->name, hyb_type_name(own), hyb_type_name(given), text);
    if (taken_as_utc && own == TYPE_ZONED_TIME)
        return FAIL_MISUSE(
            error, label,
            "%.60s has times in other zones than UTC, so \"%.60s\" needs a zone; give "
            "a time that ends in Z or an offset, as in 2026-01-10T00:00+01:00",
            term->name, text);
    const bool single = own == TYPE_FLOAT32;
    if (single || own == TYPE_FLOAT64) /* so that the float written as 0.1 equals 0.1 */
        *number = hyb_decimal_of_float(hyb_decimal_to_float(number, single), single);
    return HYB_OK;
}

hyb_status hyb_bind_range(hyb_binding *binding, hyb_range_term *term, hyb_error *error) {
    hyb_comparison *const comparison = &term->comparison;
    TRY(hyb_scope_open_any(&binding->scope, term->name, &term->index, error));
    if (!term->index) return refuse_column(&binding->scope, term, error);
    TRY(hyb_ordered_open(term->index, &comparison->column, error));
    binding->least = longer_extent(binding->least, (hyb_extent){comparison->column.rows, true});
    for (size_t i = 0; i < 2; i++) {
        comparison->bounds[i].number = infinite_decimal(i == 0);
        if (term->ends[i])
            TRY(read_bound(binding, term, term->ends[i], &comparison->bounds[i].number, error));
    }
    return HYB_OK;
}
