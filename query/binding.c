/* The terms are gone through twice: first to count, so that a limit is met before any work, and
 * then to gather the names of the indexes and of the groups' members. A pool opens the indexes. */
#include "query/binding.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "catalog/catalog.h"
#include "reader/pool.h"

enum { MOST_BELOW_GROUPS = 1 << 24 };

/* A name below a group. */
typedef struct {
    const char *part;
    size_t opening; /* of its group */
    hyb_extent extent;
} member;

typedef struct {
    hyb_binding *binding;
    size_t step;
    size_t indexes, member_count, text_size; /* so far, in either pass */
    member *members;
    char group[HYB_MAX_NAME + 1]; /* the latest of the current term */
    bool has_named_part;
    hyb_extent longest; /* of the terms that are no groups */
} lookup;

static hyb_step *step_of(const lookup *l) { return &l->binding->expression.steps[l->step]; }

static hyb_extent extent_of(const hyb_entry *entry) {
    return (hyb_extent){entry->length, !says_length_is_unknown(entry->tags, entry->tag_count)};
}

/* Moves to the group of an entry that the current term matches, and says if that is a new one. */
static bool enters_group(lookup *l, const char *name) {
    const hyb_step *const term = step_of(l);
    const size_t size = term->kind == STEP_GROUP ? strlen(term->name) : strcspn(name, "/") + 1;
    if (strncmp(l->group, name, size) == 0) return false;
    snprintf(l->group, sizeof l->group, "%.*s", (int)size, name);
    return true;
}

static hyb_status count_match(const hyb_entry *entry, void *context, hyb_error *error) {
    lookup *const l = context;
    hyb_step *const term = step_of(l);
    if (!term->of_groups || enters_group(l, entry->name)) {
        term->count++;
        l->indexes++;
        l->text_size += term->of_groups ? strlen(l->group) + 1 : 0;
    }
    if (term->of_groups) {
        l->member_count++;
        l->has_named_part |= strcmp(entry->name, l->group) != 0;
    }
    if (term->kind != STEP_NAME) l->text_size += strlen(entry->name) - strlen(l->group) + 1;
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
    if (!term->of_groups) {
        l->longest = longer_extent(l->longest, extent_of(entry));
        l->binding->openings[l->indexes++].name =
            term->kind == STEP_NAME ? term->name : keep_text(l, entry->name);
        return HYB_OK;
    }
    if (enters_group(l, entry->name))
        l->binding->openings[l->indexes++] = (hyb_opening){keep_text(l, l->group), term->name};
    const char *const part = entry->name + strlen(l->group);
    if (!*part && !entry->length && l->has_named_part)
        return HYB_OK; /* stands for an empty group */
    l->members[l->member_count++] = (member){keep_text(l, part), l->indexes - 1, extent_of(entry)};
    return HYB_OK;
}

typedef struct {
    hyb_binding *binding;
    hyb_scope scope;
    const char *part; /* NULL to open the indexes that are in no group */
} opener;

static hyb_status open_index(void *context, hyb_task *task, hyb_error *error) {
    const opener *const o = context;
    const hyb_scope *const scope = &o->scope;
    const hyb_opening wanted = o->binding->openings[task->number];
    const hyb_index **const index = &o->binding->indexes[task->number];
    char name[HYB_MAX_NAME + 1];
    if (!wanted.group_term != !o->part) return HYB_OK;
    if (!o->part) {
        TRY(hyb_scope_open(scope, wanted.name, index, error));
        return *index
                   ? HYB_OK
                   : FAIL_DAMAGED(error, scope->label,
                                  "the names are out of order: %s is listed, but cannot be found",
                                  wanted.name);
    }
    hyb_scope_close(scope, *index);
    *index = NULL;
    return snprintf(name, sizeof name, "%s%s", wanted.name, o->part) <= HYB_MAX_NAME &&
                   starts_with(span_of(name), span_of(wanted.group_term))
               ? hyb_scope_open(scope, name, index, error)
               : HYB_OK;
}

static hyb_status open_indexes(hyb_binding *binding, const char *part, hyb_error *error) {
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    opener o = {binding, binding->scope, part};
    if (o.scope.snapshot && o.scope.snapshot->catalog->store) o.scope.lookup_lock = &lock;
    return hyb_pool_run(binding->index_count, open_index, &o, error);
}

/* Fetches the pages that binding one step of a remote archive will read; the last task fetches the
 * schema. Only a failed read is reported, since binding will meet any other failure itself. */
static hyb_status look_ahead(void *context, hyb_task *task, hyb_error *error) {
    const hyb_binding *const binding = context;
    const hyb_step *const step = &binding->expression.steps[task->number];
    const hyb_index *index = NULL;
    hyb_status status = HYB_OK;
    if (task->number == binding->expression.step_count) {
        status = hyb_next_entry(binding->scope.snapshot, SCHEMA_PREFIX, &(hyb_brief){0}, error);
        return status == HYB_ERROR_IO ? status : HYB_OK;
    }
    if (is_term(step))
        status = hyb_next_entry(binding->scope.snapshot, step->name, &(hyb_brief){0}, error);
    if (step->kind == STEP_RANGE)
        status = hyb_scope_open_any(&binding->scope, step->range->name, &index, error);
    if (status == HYB_OK && index) status = hyb_ordered_open(index, &(hyb_ordered){0}, error);
    hyb_scope_close(&binding->scope, index);
    return status == HYB_ERROR_IO ? status : HYB_OK;
}

static hyb_status count_matches(lookup *l, hyb_error *error) {
    hyb_binding *const binding = l->binding;
    hyb_snapshot *const snapshot = binding->scope.snapshot;
    if (snapshot && is_remote(snapshot->catalog))
        TRY(hyb_pool_run(binding->expression.step_count + 1, look_ahead, binding, error));
    if (snapshot) TRY(hyb_schema_read(snapshot, &binding->schema, error));
    for (; l->step < binding->expression.step_count; l->step++) {
        hyb_step *const step = step_of(l);
        if (step->kind == STEP_RANGE) TRY(hyb_bind_range(binding, step->range, error));
        if (!is_term(step)) continue;
        if (step->kind == STEP_PREFIX) TRY(hyb_classify_wildcard(&binding->scope, step, error));
        if (step->kind == STEP_GROUP) TRY(hyb_require_group(binding, step, error));
        memset(l->group, 0, sizeof l->group);
        TRY(hyb_scope_match(&binding->scope, step, count_match, l, error));
        if (!step->count) TRY(hyb_bind_absent(binding, step, error));
        if (step->threshold_ahead) step[step->threshold_ahead].count += step->count - 1;
    }
    return HYB_OK;
}

static hyb_status take_matches(lookup *l, hyb_error *error) {
    hyb_binding *const binding = l->binding;
    l->longest = binding->least;
    for (; l->step < binding->expression.step_count; l->step++) {
        memset(l->group, 0, sizeof l->group);
        if (is_term(step_of(l)))
            TRY(hyb_scope_match(&binding->scope, step_of(l), take_match, l, error));
    }
    binding->index_count = l->indexes;
    l->longest.known |= !l->indexes;
    TRY(open_indexes(binding, NULL, error));
    return l->member_count ? HYB_OK : hyb_fit_to_table(binding, &l->longest, error);
}

/* `part` is NULL in an expression without groups. */
static hyb_status fail_unknown_end(const hyb_binding *binding, const char *part, hyb_error *error) {
    return FAIL_BECAUSE(HYB_CAUSE_UNKNOWN_LENGTH, error, HYB_ERROR_MISUSE, binding->scope.label,
                        "\"not\" needs the length of the sequence%s%s%s, which was not recorded",
                        part ? " \"" : "", part ? part : "", part ? "\"" : "");
}

static int by_part(const void *a, const void *b) {
    return strcmp(((const member *)a)->part, ((const member *)b)->part);
}

static hyb_status fail_naming(const lookup *l, const member *a, const member *b, hyb_error *error) {
    const hyb_opening *const groups = l->binding->openings;
    return FAIL_BECAUSE(HYB_CAUSE_NAMING, error, HYB_ERROR_MISUSE, l->binding->scope.label,
                        "%.60s has \"%.60s\" where %.60s has \"%.60s\", so their sequences would "
                        "not match; use the same sequence names in both",
                        groups[a->opening].name, a->part, groups[b->opening].name, b->part);
}

/* As chr1 and chr2 are, or 1 and X. */
static bool are_named_alike(const char *a, const char *b) {
    return (strlen(a) <= 2 && strlen(b) <= 2) || strncmp(a, b, 2) == 0;
}

/* Whether a group has the part that some member has. */
static bool has_part(const lookup *l, size_t opening, const member *some) {
    while (some > l->members && by_part(some - 1, some) == 0) some--;
    for (const member *each = some; each < l->members + l->member_count && by_part(each, some) == 0;
         each++)
        if (each->opening == opening) return true;
    return false;
}

/* Refuses groups that have one name with and without "chr", even if they share a scaffold. It also
 * refuses a group that shares no name with the others, and has names of another style. The members
 * are sorted. */
static hyb_status check_naming(const lookup *l, const uint8_t *shares, hyb_error *error) {
    const member *const end = l->members + l->member_count, *stranger = NULL, *unlike = NULL;
    const hyb_opening *const groups = l->binding->openings;
    if (l->binding->scope.flags & HYB_EVALUATE_MISSING_OK) return HYB_OK;
    for (const member *each = l->members; each < end; each++) {
        if (!stranger && !shares[each->opening]) stranger = each;
        if (strncasecmp(each->part, "chr", 3) != 0 || !each->part[3]) continue;
        const member *const bare = bsearch(&(member){.part = each->part + 3}, l->members,
                                           l->member_count, sizeof *each, by_part);
        if (bare && !has_part(l, each->opening, bare)) return fail_naming(l, each, bare, error);
    }
    for (const member *other = l->members; stranger && other < end; other++) {
        if (strcmp(groups[stranger->opening].name, groups[other->opening].name) == 0) continue;
        if (are_named_alike(stranger->part, other->part)) return HYB_OK;
        if (!unlike) unlike = other;
    }
    return unlike ? fail_naming(l, stranger, unlike, error) : HYB_OK;
}

/* `marks` has one for each step and each index. */
static hyb_status find_parts(const lookup *l, uint8_t *marks, hyb_error *error) {
    hyb_binding *const binding = l->binding;
    const hyb_opening *const groups = binding->openings;
    /* Its ones depend on its length only if it has one where no index has. */
    const bool needs_length = hyb_expression_truth(&binding->expression, 0, marks) & 1;
    binding->part_count = !l->member_count;
    if (!l->member_count)
        return needs_length && !l->longest.known ? fail_unknown_end(binding, NULL, error) : HYB_OK;
    uint8_t *const shares = memset(marks, 0, binding->index_count);
    qsort(l->members, l->member_count, sizeof *l->members, by_part);
    const member *const end = l->members + l->member_count;
    for (const member *first = l->members, *next; first < end; first = next) {
        hyb_extent longest = l->longest;
        bool shared = false;
        for (next = first; next < end && by_part(first, next) == 0; next++) {
            longest = longer_extent(longest, next->extent);
            shared |= strcmp(groups[first->opening].name, groups[next->opening].name) != 0;
        }
        if (needs_length && !longest.known) return fail_unknown_end(binding, first->part, error);
        for (const member *each = first; each < next; each++) shares[each->opening] |= shared;
        binding->part_names[binding->part_count++] = first->part;
    }
    return check_naming(l, shares, error);
}

hyb_status hyb_bind(hyb_binding *binding, const char *text, hyb_error *error) {
    lookup counted = {.binding = binding}, taken = counted;
    TRY(hyb_expression_parse(text, &binding->expression, error));
    TRY(count_matches(&counted, error));
    taken.has_named_part = counted.has_named_part;
    uint8_t *const marks = calloc(binding->expression.step_count + counted.indexes + 1, 1);
    binding->indexes = calloc(counted.indexes + 1, sizeof(hyb_index *));
    binding->openings = calloc(counted.indexes + 1, sizeof(hyb_opening));
    binding->text = malloc(counted.text_size + 1);
    if (counted.member_count) {
        taken.members = calloc(counted.member_count, sizeof *taken.members);
        binding->part_names = calloc(counted.member_count, sizeof(char *));
    }
    const bool has_room = marks && binding->indexes && binding->openings && binding->text &&
                          (!counted.member_count || (taken.members && binding->part_names));
    hyb_status status =
        has_room ? take_matches(&taken, error) : FAIL_MEMORY(error, EXPRESSION_LABEL);
    if (status == HYB_OK) status = find_parts(&taken, marks, error);
    free(taken.members);
    free(marks);
    return status;
}

hyb_status hyb_bind_part(hyb_binding *binding, size_t part, hyb_error *error) {
    assert(part < binding->part_count);
    return binding->part_names ? open_indexes(binding, binding->part_names[part], error) : HYB_OK;
}

void hyb_binding_free(hyb_binding *binding) {
    for (size_t i = 0; i < binding->index_count; i++)
        hyb_scope_close(&binding->scope, binding->indexes[i]);
    for (const hyb_range_term *range = binding->expression.ranges; range; range = range->next)
        hyb_scope_close(&binding->scope, range->index);
    hyb_schema_free(&binding->schema);
    free(binding->indexes);
    free(binding->openings);
    free(binding->part_names);
    free(binding->text);
    hyb_expression_free(&binding->expression);
    hyb_scope_free(&binding->scope);
}
