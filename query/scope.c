#include "query/binding.h"

#include <stdlib.h>

#include "catalog/catalog.h"
#include "table/ordered.h"
#include "util/utf8.h"

hyb_scope hyb_scope_of_snapshot(hyb_snapshot *snapshot, unsigned flags) {
    return (hyb_scope){.label = snapshot->catalog->path,
                       .snapshot = snapshot,
                       .cache = hyb_index_cache_retain(snapshot->catalog->cache),
                       .flags = flags};
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const hyb_operand *)a)->name, ((const hyb_operand *)b)->name);
}

hyb_status hyb_scope_of_operands(const hyb_operand *operands, size_t count, hyb_scope *scope,
                                 hyb_error *error) {
    *scope = (hyb_scope){.label = EXPRESSION_LABEL,
                         .operands = calloc(count + !count, sizeof *operands),
                         .operand_count = count};
    if (!scope->operands) return FAIL_MEMORY(error, scope->label);
    for (size_t i = 0; i < count; i++) {
        const char *const fault = operands[i].name && operands[i].index
                                      ? hyb_name_fault(span_of(operands[i].name))
                                      : "its name or its index is NULL";
        if (fault) return FAIL_MISUSE(error, scope->label, "operand %zu: %s", i, fault);
        scope->operands[i] = operands[i];
    }
    qsort(scope->operands, count, sizeof *operands, by_name);
    for (size_t i = 1; i < count; i++)
        if (by_name(&scope->operands[i - 1], &scope->operands[i]) == 0)
            return FAIL_MISUSE(error, scope->label, "two operands are named \"%s\"",
                               scope->operands[i].name);
    return HYB_OK;
}

void hyb_scope_free(hyb_scope *scope) {
    free(scope->operands);
    hyb_index_cache_release(scope->cache);
}

/* The first operand whose name is at least this. */
static size_t operand_from(const hyb_scope *scope, const char *name) {
    size_t first = 0;
    for (size_t end = scope->operand_count; first < end;) {
        const size_t middle = first + (end - first) / 2;
        if (strcmp(scope->operands[middle].name, name) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

hyb_status hyb_scope_open_any(const hyb_scope *scope, const char *name, const hyb_index **out,
                              hyb_error *error) {
    *out = NULL;
    if (scope->snapshot) {
        hyb_index *index = NULL;
        hyb_error cause;
        hyb_member member;
        if (scope->lookup_lock) pthread_mutex_lock(scope->lookup_lock);
        hyb_status status = hyb_member_find(scope->snapshot, name, &member, &cause);
        if (scope->lookup_lock) pthread_mutex_unlock(scope->lookup_lock);
        if (status == HYB_OK)
            status = hyb_index_cache_take(scope->snapshot, &member,
                                          scope->flags & ~HYB_EVALUATE_MISSING_OK, &index, &cause);
        *out = index;
        if (status != HYB_OK && status != HYB_ERROR_NOT_FOUND) return pass_on(&cause, error);
    } else {
        const size_t i = operand_from(scope, name);
        if (i < scope->operand_count && strcmp(scope->operands[i].name, name) == 0)
            *out = scope->operands[i].index;
    }
    return HYB_OK;
}

hyb_status hyb_scope_open(const hyb_scope *scope, const char *name, const hyb_index **out,
                          hyb_error *error) {
    TRY(hyb_scope_open_any(scope, name, out, error));
    hyb_ordered column;
    if (*out && hyb_ordered_open(*out, &column, NULL) == HYB_OK)
        return FAIL(
            error, HYB_ERROR_KIND, scope->label,
            "%.60s is an ordered column: compare it with a value, for example with < or =", name);
    return *out ? require_bitvector(*out, error) : HYB_OK;
}

void hyb_scope_close(const hyb_scope *scope, const hyb_index *index) {
    if (scope->cache) hyb_index_cache_return(scope->cache, (hyb_index *)index);
}

typedef struct {
    const hyb_step *term;
    hyb_match_visitor *visit;
    void *context;
    hyb_status status;
    hyb_error *error;
} matching;

/* Of the names that start with a whole name, that name is the first. */
static bool visit_match(const hyb_entry *entry, void *context) {
    matching *const m = context;
    const bool whole = m->term->kind == STEP_NAME;
    if (!whole || strcmp(entry->name, m->term->name) == 0)
        m->status = m->visit(entry, m->context, m->error);
    return !whole && m->status == HYB_OK;
}

hyb_status hyb_scope_match(const hyb_scope *scope, const hyb_step *term, hyb_match_visitor *visit,
                           void *context, hyb_error *error) {
    matching m = {term, visit, context, HYB_OK, error};
    if (scope->snapshot)
        TRY(hyb_snapshot_list(scope->snapshot, term->name, visit_match, &m, error));
    for (size_t i = operand_from(scope, term->name); i < scope->operand_count; i++) {
        const hyb_operand *const operand = &scope->operands[i];
        const hyb_entry entry = {.name = operand->name, .length = operand->index->length};
        if (!starts_with(span_of(entry.name), span_of(term->name)) || !visit_match(&entry, &m))
            break;
    }
    return m.status;
}

/* ---- Suggesting what was meant ---- */

enum { MOST_EDITS = 3, BAND = 2 * MOST_EDITS + 1, TOO_FAR = MOST_EDITS + 1, MOST_SUGGESTED = 3 };

static uint8_t folded(uint8_t byte) { return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte; }

/* The bytes to insert, delete or replace, whatever their case; or TOO_FAR. After row i,
 * band[k] is the distance from i bytes of `a` to i + k - MOST_EDITS bytes of `b`. */
static uint64_t edits_between(hyb_span a, hyb_span b) {
    if (a.size > b.size + MOST_EDITS || b.size > a.size + MOST_EDITS) return TOO_FAR;
    uint64_t band[BAND + 1];
    for (size_t k = 0; k <= BAND; k++) band[k] = k < MOST_EDITS ? TOO_FAR : k - MOST_EDITS;
    for (size_t i = 1; i <= a.size; i++) {
        uint64_t before = TOO_FAR, least = TOO_FAR;
        for (size_t k = 0; k < BAND; before = band[k++]) {
            const size_t j = i + k - MOST_EDITS;
            const bool same = j - 1 < b.size && folded(a.bytes[i - 1]) == folded(b.bytes[j - 1]);
            band[k] = min64(band[k] + !same, min64(band[k + 1], before) + 1);
            least = min64(least, band[k]);
        }
        if (least == TOO_FAR) return TOO_FAR;
    }
    return min64(band[b.size + MOST_EDITS - a.size], TOO_FAR);
}

/* The nearest terms so far, which are all equally near. */
typedef struct {
    const hyb_step *term;
    bool of_columns; /* a group is then spelled without its slash */
    uint64_t edits;
    size_t count;
    hyb_spelling nearest[MOST_SUGGESTED];
} suggestions;

static void consider(suggestions *s, step_kind kind, hyb_span name, uint64_t edits) {
    if (edits > s->edits) return;
    if (edits < s->edits) s->count = 0;
    s->edits = edits;
    if (s->count == MOST_SUGGESTED) return;
    s->nearest[s->count] = s->of_columns
                               ? hyb_spell_term(STEP_NAME, (hyb_span){name.bytes, name.size - 1})
                               : hyb_spell_term(kind, name);
    for (size_t i = 0; i < s->count; i++)
        if (strcmp(s->nearest[i].text, s->nearest[s->count].text) == 0) return;
    s->count++;
}

/* An entry is suggested if the term is close to its name, to its group, or to the part after its
 * last slash. */
static hyb_status consider_entry(const hyb_entry *entry, void *context, hyb_error *error) {
    (void)error;
    suggestions *const s = context;
    const hyb_span wanted = span_of(s->term->name);
    const char *const slash = strrchr(entry->name, '/');
    const step_kind kind = s->term->kind;
    hyb_span name = span_of(entry->name);
    if (slash && kind != STEP_PREFIX) {
        const hyb_span group = {name.bytes, (size_t)(slash + 1 - entry->name)};
        if (kind == STEP_GROUP || !strchr(s->term->name, '/'))
            consider(s, kind == STEP_GROUP ? kind : STEP_PREFIX, group,
                     edits_between(wanted, group));
        if (kind == STEP_NAME && edits_between(wanted, span_of(slash + 1)) == 0)
            consider(s, STEP_NAME, name, 1);
    }
    if (kind == STEP_PREFIX) name.size = (size_t)min64(name.size, wanted.size);
    while (is_utf8_continuation(entry->name[name.size])) name.size++;
    if (kind != STEP_GROUP) consider(s, kind, name, edits_between(wanted, name));
    return HYB_OK;
}

static hyb_status suggest(const hyb_scope *scope, suggestions s, const char *cause,
                          hyb_spelling wanted, hyb_error *error) {
    s.edits = min64(1 + strlen(s.term->name) / 4, MOST_EDITS);
    TRY(hyb_scope_match(scope, &(hyb_step){.kind = STEP_PREFIX, .name = ""}, consider_entry, &s,
                        error));
    return FAIL(error, HYB_ERROR_NOT_FOUND, scope->label, "%s %s%s%s%s%s%s%s%s", cause, wanted.text,
                s.count ? "; did you mean " : "", s.count ? s.nearest[0].text : "",
                s.count > 1 ? " or " : "", s.count > 1 ? s.nearest[1].text : "",
                s.count > 2 ? " or " : "", s.count > 2 ? s.nearest[2].text : "",
                s.count ? "?" : "");
}

hyb_status hyb_scope_refuse(const hyb_scope *scope, const hyb_step *term, hyb_error *error) {
    static const char *const causes[] = {[STEP_NAME] = "no such name:",
                                         [STEP_PREFIX] = "no name matches",
                                         [STEP_GROUP] = "no such group:"};
    const hyb_span name = span_of(term->name);
    if (strpbrk(term->name, "<=>") && !strchr(term->name, '/'))
        return FAIL(error, HYB_ERROR_NOT_FOUND, scope->label,
                    "%s %s; a comparison needs spaces around its operator", causes[term->kind],
                    hyb_spell_term(term->kind, name).text);
    if (name.size && name.bytes[name.size - 1] == ',')
        return FAIL(error, HYB_ERROR_NOT_FOUND, scope->label,
                    "%s %s; separate operands with spaces, not commas", causes[term->kind],
                    hyb_spell_term(term->kind, name).text);
    return suggest(scope, (suggestions){.term = term}, causes[term->kind],
                   hyb_spell_term(term->kind, name), error);
}

hyb_status hyb_scope_refuse_column(const hyb_scope *scope, const char *prefix, hyb_error *error) {
    const hyb_step term = {.kind = STEP_GROUP, .name = prefix};
    const hyb_span name = {(const uint8_t *)prefix, strlen(prefix) - 1};
    return suggest(scope, (suggestions){&term, .of_columns = true},
                   "no such column or prefix:", hyb_spell_term(STEP_NAME, name), error);
}
