/* The terms are gone through twice: first to count, so that a limit is met before any work, and
 * then to gather the names of the indexes and what lies below the groups. A team opens those. */
#include "catalog/expressions/binding.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "catalog/catalog.h"
#include "catalog/tables/columns.h"
#include "reader/team.h"

enum { MOST_BELOW_GROUPS = 1 << 24 };

/* A name below a group. */
typedef struct {
    const char *part;
    size_t step;
    hyb_extent extent;
} member;

typedef struct opening {
    const char *name;
    bool is_group;
} opening;

typedef struct {
    hyb_binding *binding;
    size_t step;
    size_t indexes, member_count, text_size; /* so far, in either pass */
    member *members;
    bool has_named_part;
    hyb_extent longest; /* of the terms that are no groups */
} lookup;

static hyb_step *step_of(const lookup *l) { return &l->binding->expression.steps[l->step]; }

static hyb_extent extent_of(const hyb_entry *entry) {
    return (hyb_extent){entry->length, !says_length_is_unknown(entry->tags, entry->tag_count)};
}

static hyb_status count_match(const hyb_entry *entry, void *context, hyb_error *error) {
    lookup *const l = context;
    hyb_step *const term = step_of(l);
    if (term->kind == STEP_GROUP) {
        l->member_count++;
        l->has_named_part |= strcmp(entry->name, term->name) != 0;
        l->text_size += strlen(entry->name) - strlen(term->name) + 1;
    }
    if (term->kind == STEP_PREFIX) l->text_size += strlen(entry->name) + 1;
    if (term->kind != STEP_GROUP || !term->count) {
        term->count++;
        l->indexes++;
    }
    if (l->indexes <= MOST_INDEXES && l->member_count <= MOST_BELOW_GROUPS &&
        l->text_size <= SIZE_MAX / 2)
        return HYB_OK;
    const bool at_once = l->indexes > MOST_INDEXES;
    return FAIL(error, HYB_ERROR_LIMIT, l->binding->scope.label,
                "%s takes the expression past its limit of %d %s",
                hyb_spell_term(term->kind, span_of(term->name)).text,
                at_once ? MOST_INDEXES : MOST_BELOW_GROUPS,
                at_once ? "indexes" : "names below groups");
}

static const char *keep_text(lookup *l, const char *text) {
    const size_t size = strlen(text) + 1;
    l->text_size += size;
    return memcpy(l->binding->text + l->text_size - size, text, size);
}

static hyb_status take_match(const hyb_entry *entry, void *context, hyb_error *error) {
    lookup *const l = context;
    const hyb_step *const term = step_of(l);
    (void)error;
    if (term->kind != STEP_GROUP) {
        l->longest = longer_extent(l->longest, extent_of(entry));
        l->binding->openings[l->indexes++].name =
            term->kind == STEP_NAME ? term->name : keep_text(l, entry->name);
        return HYB_OK;
    }
    const char *const part = entry->name + strlen(term->name);
    if (!*part && !entry->length && l->has_named_part)
        return HYB_OK; /* stands for an empty group */
    l->members[l->member_count++] = (member){keep_text(l, part), l->step, extent_of(entry)};
    return HYB_OK;
}

typedef struct {
    hyb_binding *binding;
    const char *part; /* NULL for the indexes that are of no group */
} opener;

static hyb_status open_index(void *context, size_t number, bool *done, hyb_error *error) {
    const opener *const o = context;
    const hyb_scope *const scope = &o->binding->scope;
    const opening wanted = o->binding->openings[number];
    const hyb_index **const index = &o->binding->indexes[number];
    char name[HYB_MAX_NAME + 1];
    (void)done;
    if (wanted.is_group != (o->part != NULL)) return HYB_OK;
    if (!o->part) return hyb_scope_open(scope, wanted.name, index, error);
    hyb_scope_close(scope, *index);
    *index = NULL;
    return snprintf(name, sizeof name, "%s%s", wanted.name, o->part) <= HYB_MAX_NAME
               ? hyb_scope_open(scope, name, index, error)
               : HYB_OK;
}

/* Only to have their pages at hand, so any other failure is left for its turn. */
static hyb_status look_ahead(void *context, size_t number, bool *done, hyb_error *error) {
    const hyb_binding *const binding = context;
    const hyb_step *const step = &binding->expression.steps[number];
    const hyb_index *index = NULL;
    hyb_status status = HYB_OK;
    (void)done;
    if (is_term(step))
        status = hyb_next_entry(binding->scope.snapshot, step->name, &(hyb_brief){0}, error);
    if (step->kind == STEP_RANGE)
        status = hyb_scope_open_any(&binding->scope, step->range->name, &index, error);
    if (status == HYB_OK && index) status = hyb_ordered_open(index, &(hyb_ordered){0}, error);
    hyb_scope_close(&binding->scope, index);
    return status == HYB_ERROR_IO ? status : HYB_OK;
}

/* Makes a term that matches nothing an empty set, if it may be a value that no row has. A column
 * that is in no register is known by its other values. */
static hyb_status take_as_absent(hyb_binding *binding, hyb_step *term, hyb_error *error) {
    const hyb_scope *const scope = &binding->scope;
    const char *const slash = strchr(term->name, '/');
    if (!(scope->flags & HYB_EVALUATE_MISSING_OK) || term->kind == STEP_GROUP || !slash)
        return hyb_scope_refuse(scope, term, error);
    char prefix[HYB_MAX_NAME + 1] = "";
    hyb_brief column;
    memcpy(prefix, term->name, (size_t)(slash + 1 - term->name));
    TRY(hyb_column_around(scope->snapshot, term->name, &column, error));
    if (!*column.name) TRY(hyb_next_entry(scope->snapshot, prefix, &column, error));
    if (!*column.name) return hyb_scope_refuse(scope, term, error);
    binding->rows = max64(binding->rows, column.length);
    *term = (hyb_step){.kind = STEP_ONES, .negated = term->negated, .end = 0};
    return HYB_OK;
}

static hyb_status count_matches(lookup *l, hyb_error *error) {
    const hyb_snapshot *const snapshot = l->binding->scope.snapshot;
    if (snapshot && is_remote(snapshot->catalog))
        TRY(hyb_team_run(l->binding->expression.step_count, look_ahead, l->binding, error));
    for (; l->step < l->binding->expression.step_count; l->step++) {
        hyb_step *const step = step_of(l);
        if (step->kind == STEP_RANGE) TRY(hyb_bind_range(l->binding, step->range, error));
        if (!is_term(step)) continue;
        TRY(hyb_scope_match(&l->binding->scope, step, count_match, l, error));
        if (!step->count) TRY(take_as_absent(l->binding, step, error));
    }
    return HYB_OK;
}

static hyb_status take_matches(lookup *l, hyb_error *error) {
    l->longest = (hyb_extent){l->binding->rows, l->binding->rows != 0};
    for (; l->step < l->binding->expression.step_count; l->step++) {
        if (!is_term(step_of(l))) continue;
        TRY(hyb_scope_match(&l->binding->scope, step_of(l), take_match, l, error));
        if (step_of(l)->kind == STEP_GROUP)
            l->binding->openings[l->indexes++] = (opening){step_of(l)->name, true};
    }
    l->longest.known |= !l->indexes;
    return hyb_team_run(l->indexes, open_index, &(opener){l->binding, NULL}, error);
}

/* A column that is shorter than the result is most likely of another table. */
static hyb_status warn_of_short_columns(hyb_binding *binding, uint64_t length, hyb_error *error) {
    const hyb_index *const *index = binding->indexes;
    for (size_t i = 0; i < binding->expression.step_count && !*binding->warning.message; i++) {
        const hyb_step *const step = &binding->expression.steps[i];
        const bool ranged = step->kind == STEP_RANGE;
        if (!ranged && !is_term(step)) continue;
        const uint64_t rows = ranged ? step->range->comparison.column.rows : (*index)->length;
        index += step->count;
        if (rows == length) continue;
        hyb_brief column = {0};
        if (!ranged && binding->scope.snapshot)
            TRY(hyb_column_around(binding->scope.snapshot, step->name, &column, error));
        if (ranged || *column.name)
            hyb_report(&binding->warning, HYB_OK, binding->scope.label,
                       "the column %s has %" PRIu64 " rows, and is combined with %" PRIu64,
                       ranged ? step->range->name : key_of_column(&column), rows, length);
    }
    return HYB_OK;
}

static hyb_status fail_unknown_end(const hyb_binding *binding, const char *part, hyb_error *error) {
    return FAIL_BECAUSE(HYB_CAUSE_UNKNOWN_LENGTH, error, HYB_ERROR_MISUSE, binding->scope.label,
                        "\"not\" needs to know where %s ends", part);
}

static int by_part(const void *a, const void *b) {
    return strcmp(((const member *)a)->part, ((const member *)b)->part);
}

/* A group that shares no name with any other is most likely named by another convention. */
static void warn_of_strangers(const lookup *l, const uint8_t *shares) {
    const hyb_step *const steps = l->binding->expression.steps;
    const member *stranger = l->members, *const end = l->members + l->member_count;
    while (stranger < end && shares[stranger->step]) stranger++;
    for (const member *other = l->members; stranger < end && other < end; other++) {
        const char *const group = steps[stranger->step].name, *const other_group =
                                                                  steps[other->step].name;
        if (strcmp(group, other_group) == 0) continue;
        hyb_report(&l->binding->warning, HYB_OK, l->binding->scope.label,
                   "%s shares no name with the other groups: it has \"%s\" where %s has \"%s\"",
                   group, stranger->part, other_group, other->part);
        return;
    }
}

/* One shared scaffold is enough to hide that from the warning above. The members are sorted. */
static void warn_of_prefixes(const lookup *l) {
    for (const member *each = l->members; each < l->members + l->member_count; each++) {
        if (strncasecmp(each->part, "chr", 3) != 0) continue;
        const member *const bare = bsearch(&(member){.part = each->part + 3}, l->members,
                                           l->member_count, sizeof *each, by_part);
        if (!bare || bare->step == each->step || !*bare->part) continue;
        const hyb_step *const steps = l->binding->expression.steps;
        hyb_report(
            &l->binding->warning, HYB_OK, l->binding->scope.label,
            "%s has \"%s\" and %s has \"%s\": with another prefix, a name is another sequence",
            steps[each->step].name, each->part, steps[bare->step].name, bare->part);
        return;
    }
}

/* `marks` has one for each step. */
static hyb_status find_parts(const lookup *l, uint8_t *marks, hyb_error *error) {
    hyb_binding *const binding = l->binding;
    const hyb_step *const steps = binding->expression.steps;
    /* Its ones depend on its length only if it has one where no index has. */
    const bool needs_length = hyb_expression_truth(&binding->expression, 0, marks) & 1;
    binding->part_count = !l->member_count;
    if (!l->member_count)
        return needs_length && !l->longest.known ? fail_unknown_end(binding, "the sequence", error)
                                                 : HYB_OK;
    uint8_t *const shares = memset(marks, 0, binding->expression.step_count * sizeof *marks);
    qsort(l->members, l->member_count, sizeof *l->members, by_part);
    const member *const end = l->members + l->member_count;
    for (const member *first = l->members, *next; first < end; first = next) {
        hyb_extent longest = l->longest;
        bool shared = false;
        for (next = first; next < end && by_part(first, next) == 0; next++) {
            longest = longer_extent(longest, next->extent);
            shared |= strcmp(steps[first->step].name, steps[next->step].name) != 0;
        }
        if (needs_length && !longest.known) return fail_unknown_end(binding, first->part, error);
        for (const member *each = first; each < next; each++) shares[each->step] |= shared;
        binding->part_names[binding->part_count++] = first->part;
    }
    warn_of_strangers(l, shares);
    if (!*binding->warning.message) warn_of_prefixes(l);
    if (!*l->members->part && l->members->extent.length)
        hyb_report(&binding->warning, HYB_OK, binding->scope.label,
                   "%s is read as a group; for the index of that name, put it in double quotes",
                   steps[l->members->step].name);
    return HYB_OK;
}

hyb_status hyb_bind(hyb_binding *binding, const char *text, hyb_error *error) {
    lookup counted = {.binding = binding}, taken = counted;
    TRY(hyb_expression_parse(text, &binding->expression, error));
    TRY(count_matches(&counted, error));
    taken.has_named_part = counted.has_named_part;
    uint8_t *const marks = calloc(binding->expression.step_count + 1, sizeof *marks);
    binding->indexes = calloc(counted.indexes + 1, sizeof(hyb_index *));
    binding->openings = calloc(counted.indexes + 1, sizeof(opening));
    binding->text = malloc(counted.text_size + 1);
    binding->index_count = binding->indexes ? counted.indexes : 0;
    if (counted.member_count) {
        taken.members = calloc(counted.member_count, sizeof *taken.members);
        binding->part_names = calloc(counted.member_count, sizeof(char *));
    }
    const bool has_room = marks && binding->indexes && binding->openings && binding->text &&
                          (!counted.member_count || (taken.members && binding->part_names));
    hyb_status status =
        has_room ? take_matches(&taken, error) : FAIL_MEMORY(error, EXPRESSION_LABEL);
    if (status == HYB_OK) status = find_parts(&taken, marks, error);
    if (status == HYB_OK && !counted.member_count)
        status = warn_of_short_columns(binding, taken.longest.length, error);
    free(taken.members);
    free(marks);
    return status;
}

hyb_status hyb_bind_part(hyb_binding *binding, size_t part, hyb_error *error) {
    return binding->part_names ? hyb_team_run(binding->index_count, open_index,
                                              &(opener){binding, binding->part_names[part]}, error)
                               : HYB_OK;
}

void hyb_binding_free(hyb_binding *binding) {
    for (size_t i = 0; i < binding->index_count; i++)
        hyb_scope_close(&binding->scope, binding->indexes[i]);
    for (const hyb_range_term *range = binding->expression.ranges; range; range = range->next)
        hyb_scope_close(&binding->scope, range->index);
    free(binding->indexes);
    free(binding->openings);
    free(binding->part_names);
    free(binding->text);
    hyb_expression_free(&binding->expression);
    hyb_scope_free(&binding->scope);
}
