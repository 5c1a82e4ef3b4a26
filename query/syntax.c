/* or   = xor {"or" xor}            term = token {token}, with nothing between the tokens
 * xor  = and {"xor" and}           token = quoted text, or bare text that is no keyword
 * and  = unit {"and" unit}         range = sign term | "between" term "and" term
 * unit = {"not"} (term [range] | "(" or ")" | "at least" number "of" (unit | "(" {unit} ")")) */
#include "query/syntax.h"

#include <stdlib.h>

#include "util/utf8.h"

#define SPACES " \t\n\v\f\r"
#define ENDS_BARE_TEXT SPACES "()\""

enum { EXCERPT_BYTES = 24, LEVELS = 3 };

/* The operators from the loosest to the tightest, and then "not". */
static const char *const keywords[LEVELS + 1] = {"or", "xor", "and", "not"};
static const hyb_operation operations[LEVELS] = {HYB_OR, HYB_XOR, HYB_AND};

typedef struct {
    const char *text, *next;
    uint32_t nesting;
    hyb_expression *expression;
    char *names_end;
    hyb_error *error;
} parser;

/* Unlike strncasecmp, this does not depend on the locale. */
static bool starts_with_keyword(const char *text, const char *keyword) {
    for (; *keyword; text++, keyword++)
        if ((*keyword >= 'a' ? *text | 0x20 : *text) != *keyword) return false;
    return strchr(ENDS_BARE_TEXT, *text) != NULL;
}

static bool starts_with_any_keyword(const char *text) {
    for (size_t i = 0; i < COUNT_OF(keywords); i++)
        if (starts_with_keyword(text, keywords[i])) return true;
    return false;
}

static bool starts_token(const char *text) {
    return !strchr(SPACES "()", *text) && !starts_with_any_keyword(text);
}

static hyb_status refuse(const parser *p, hyb_status status, const char *at, const char *cause) {
    size_t place = 1, shown = strnlen(at, EXCERPT_BYTES);
    for (const char *byte = p->text; byte < at; byte++) place += !is_utf8_continuation(*byte);
    while (shown && is_utf8_continuation(at[shown])) shown--;
    if (!*at)
        return FAIL(p->error, status, EXPRESSION_LABEL, "character %zu, at the end: %s", place,
                    cause);
    return FAIL(p->error, status, EXPRESSION_LABEL, "character %zu, at '%.*s%s': %s", place,
                (int)shown, at, at[shown] ? "..." : "", cause);
}

static hyb_status fail_syntax(const parser *p, const char *at, const char *cause) {
    return refuse(p, HYB_ERROR_MISUSE, at, cause);
}

static bool take_keyword(parser *p, const char *keyword) {
    p->next += strspn(p->next, SPACES);
    if (!starts_with_keyword(p->next, keyword)) return false;
    p->next += strlen(keyword);
    return true;
}

static hyb_status take_quoted(parser *p) {
    const char *const opening = p->next++;
    for (; *p->next != '"'; *p->names_end++ = *p->next++) {
        if (!*p->next) return fail_syntax(p, opening, "this quote is never closed");
        p->next += p->next[0] == '\\' && (p->next[1] == '"' || p->next[1] == '\\');
    }
    p->next++;
    return HYB_OK;
}

static hyb_status take_bare(parser *p) {
    for (; !strchr(ENDS_BARE_TEXT, *p->next); p->next++) {
        if (*p->next != '*')
            *p->names_end++ = *p->next;
        else if (!strchr(SPACES "()", p->next[1]))
            return fail_syntax(
                p, p->next,
                "a wildcard * must come last; to match a literal *, put the name in double quotes");
    }
    return HYB_OK;
}

static hyb_status take_tokens(parser *p) {
    while (starts_token(p->next)) TRY(*p->next == '"' ? take_quoted(p) : take_bare(p));
    *p->names_end++ = '\0';
    return HYB_OK;
}

static hyb_status take_value(parser *p, const char **value) {
    p->next += strspn(p->next, SPACES);
    const char *const start = p->next;
    *value = p->names_end;
    if (!starts_token(start)) return fail_syntax(p, start, "expected a number, a date or a time");
    TRY(take_tokens(p));
    return p->next[-1] == '*' ? fail_syntax(p, start, "a value cannot end in *") : HYB_OK;
}

typedef struct {
    const char *word;
    bool has[2], strict[2];
} comparison_sign;

enum { SIGN_BELOW, SIGN_ABOVE, SIGN_BETWEEN };
static const comparison_sign signs[] = {{"<", {0, 1}, {0, 0}},       {">", {1, 0}, {1, 1}},
                                        {"between", {1, 1}, {0, 1}}, {"<=", {0, 1}, {0, 1}},
                                        {">=", {1, 0}, {0, 1}},      {"=", {1, 1}, {0, 1}}};

static hyb_status push_range(parser *p, const char *name, size_t sign, const char *value) {
    hyb_range_term *const range = calloc(1, sizeof *range);
    if (!range) return FAIL_MEMORY(p->error, EXPRESSION_LABEL);
    range->name = name;
    range->next = p->expression->ranges;
    p->expression->ranges = range;
    for (size_t end = 0; end < 2; end++) {
        range->ends[end] = signs[sign].has[end] ? value : NULL;
        range->comparison.bounds[end].strict = signs[sign].strict[end];
    }
    push_step(p->expression, (hyb_step){.kind = STEP_RANGE, .range = range});
    return HYB_OK;
}

/* Makes the last step, which is a name, a range if one follows. "!=" is "below or above", so that
 * it leaves out missing values. */
static hyb_status parse_range(parser *p) {
    const bool differs = take_keyword(p, "!=");
    size_t sign = SIGN_BELOW;
    while (!differs && sign < COUNT_OF(signs) && !take_keyword(p, signs[sign].word)) sign++;
    if (sign == COUNT_OF(signs)) return HYB_OK;
    const char *const name = p->expression->steps[--p->expression->step_count].name, *value = NULL;
    TRY(take_value(p, &value));
    TRY(push_range(p, name, sign, value));
    if (differs) {
        TRY(push_range(p, name, SIGN_ABOVE, value));
        push_step(p->expression, (hyb_step){.kind = STEP_JOIN, .operation = HYB_OR, .count = 2});
    }
    if (sign != SIGN_BETWEEN) return HYB_OK;
    return take_keyword(p, "and") ? take_value(p, &p->expression->ranges->ends[1])
                                  : fail_syntax(p, p->next, "expected the \"and\" of \"between\"");
}

static hyb_status parse_term(parser *p) {
    const char *const start = p->next, *const name = p->names_end;
    if (!starts_token(start)) return fail_syntax(p, start, "expected a name, \"not\" or \"(\"");
    TRY(take_tokens(p));
    const step_kind kind = p->next[-1] == '*'   ? STEP_PREFIX
                           : p->next[-1] == '/' ? STEP_GROUP
                                                : STEP_NAME;
    if (kind == STEP_NAME && !*name) return fail_syntax(p, start, "a name cannot be empty");
    _Static_assert(HYB_MAX_NAME == 500, "the message says so");
    if (strlen(name) > HYB_MAX_NAME)
        return refuse(p, HYB_ERROR_LIMIT, start, "a name has at most 500 bytes");
    push_step(p->expression,
              (hyb_step){.kind = kind, .of_groups = kind == STEP_GROUP, .name = name});
    return kind == STEP_NAME ? parse_range(p) : HYB_OK;
}

static hyb_status fail_after_operand(const parser *p) {
    if (strchr("<=>!", *p->next))
        return fail_syntax(p, p->next,
                           last_step(p->expression)->kind == STEP_RANGE
                               ? "comparisons cannot be chained; write price > 1 and price < 5"
                               : "a comparison uses <, <=, =, !=, >= or >, with spaces around it");
    if (strchr("&|^-", *p->next))
        return fail_syntax(p, p->next,
                           "operators are words: write \"and\", \"or\", \"xor\" or \"and not\"");
    if (last_step(p->expression)->kind == STEP_RANGE && *p->next >= '0' && *p->next <= '9')
        return fail_syntax(p, p->next,
                           "a value cannot contain spaces; put T between a date and a time");
    return fail_syntax(p, p->next,
                       *p->next == ')' ? "this parenthesis closes nothing"
                       : starts_with_keyword(p->next, "not")
                           ? "expected \"and\", \"or\" or \"xor\" before \"not\""
                           : "expected \"and\", \"or\" or \"xor\"; a name with spaces or "
                             "parentheses needs double quotes");
}

// NOLINTBEGIN(misc-no-recursion): MOST_NESTING bounds it
static hyb_status parse_level(parser *p, size_t level);

static hyb_status parse_unit(parser *p);

static hyb_status nest(parser *p, const char *opening) {
    _Static_assert(MOST_NESTING == 100, "the message says so");
    if (++p->nesting > MOST_NESTING)
        return refuse(p, HYB_ERROR_LIMIT, opening, "parentheses nest at most 100 deep");
    p->expression->levels = (uint32_t)max64(p->expression->levels, LEVELS * (p->nesting + 1ULL));
    return HYB_OK;
}

static hyb_status parse_parentheses(parser *p) {
    const char *const opening = p->next++;
    TRY(nest(p, opening));
    TRY(parse_level(p, 0));
    if (!*p->next) return fail_syntax(p, opening, "this parenthesis is never closed");
    if (*p->next != ')') return fail_after_operand(p);
    p->next++;
    p->nesting--;
    return HYB_OK;
}

/* "at" alone is a name. */
static bool take_at_least(parser *p) {
    const char *const start = p->next;
    if (take_keyword(p, "at") && take_keyword(p, "least")) return true;
    p->next = start;
    return false;
}

static hyb_status take_threshold(parser *p, uint64_t *least) {
    enum { LONGEST = 18 };
    p->next += strspn(p->next, SPACES);
    const size_t digits = strspn(p->next, "0123456789");
    if (!digits || digits > LONGEST || !strchr(SPACES, p->next[digits]))
        return fail_syntax(p, p->next, "expected a whole number after \"at least\"");
    *least = strtoull(p->next, NULL, 10);
    p->next += digits;
    return take_keyword(p, "of") ? HYB_OK : fail_syntax(p, p->next, "expected \"of\"");
}

static hyb_status parse_counted_operand(parser *p) {
    p->next += strspn(p->next, SPACES);
    if (starts_with_any_keyword(p->next) && !starts_with_keyword(p->next, "not"))
        return fail_syntax(p, p->next,
                           "only spaces separate the operands of \"at least\"; put an operand "
                           "that has \"and\", \"or\" or \"xor\" in parentheses of its own");
    TRY(parse_unit(p));
    hyb_step *const last = last_step(p->expression);
    const char *end = p->next;
    while (strchr(SPACES, end[-1])) end--;
    if (last->kind == STEP_PREFIX && !last->negated && end[-1] == '*')
        last->threshold_ahead = SIZE_MAX; /* until the threshold's step is there */
    p->next += strspn(p->next, SPACES);
    return HYB_OK;
}

static hyb_status parse_at_least(parser *p) {
    hyb_expression *const expression = p->expression;
    hyb_step threshold = {.kind = STEP_AT_LEAST};
    const size_t first = expression->step_count;
    TRY(take_threshold(p, &threshold.least));
    const char *const opening = p->next += strspn(p->next, SPACES);
    const bool is_list = *opening == '(';
    TRY(nest(p, opening));
    p->next += is_list;
    do {
        TRY(parse_counted_operand(p));
        threshold.count++;
    } while (is_list && *p->next && *p->next != ')');
    if (is_list && !*p->next) return fail_syntax(p, opening, "this parenthesis is never closed");
    if (!is_list && !last_step(expression)->threshold_ahead)
        return fail_syntax(p, opening,
                           "expected a wildcard such as day/*, or operands in parentheses");
    p->next += is_list;
    p->nesting--;
    for (size_t i = first; i < expression->step_count; i++)
        if (expression->steps[i].threshold_ahead == SIZE_MAX)
            expression->steps[i].threshold_ahead = expression->step_count - i;
    push_step(expression, threshold);
    return HYB_OK;
}

static hyb_status parse_unit(parser *p) {
    bool negated = false;
    while (take_keyword(p, "not")) negated = !negated;
    TRY(*p->next == '('    ? parse_parentheses(p)
        : take_at_least(p) ? parse_at_least(p)
                           : parse_term(p));
    last_step(p->expression)->negated ^= negated;
    return HYB_OK;
}

static hyb_status parse_level(parser *p, size_t level) {
    if (level == LEVELS) return parse_unit(p);
    size_t count = 0;
    do {
        TRY(parse_level(p, level + 1));
        count += take_operands_for(p->expression, operations[level]);
    } while (take_keyword(p, keywords[level]));
    if (count > 1)
        push_step(p->expression,
                  (hyb_step){.kind = STEP_JOIN, .operation = operations[level], .count = count});
    return HYB_OK;
}
// NOLINTEND(misc-no-recursion)

hyb_status hyb_expression_parse(const char *text, hyb_expression *expression, hyb_error *error) {
    *expression = (hyb_expression){.levels = LEVELS};
    const size_t size = strnlen(text, MOST_EXPRESSION_BYTES + 1);
    if (size > MOST_EXPRESSION_BYTES)
        return FAIL(error, HYB_ERROR_LIMIT, EXPRESSION_LABEL, "it may have at most %d bytes",
                    MOST_EXPRESSION_BYTES);
    /* Each step has a character of its own, and between two names lies one for the terminator. */
    expression->steps = malloc((size + 1) * sizeof *expression->steps);
    expression->names = malloc(size + 1);
    if (!expression->steps || !expression->names) return FAIL_MEMORY(error, EXPRESSION_LABEL);
    parser p = {text, text, 0, expression, expression->names, error};
    TRY(parse_level(&p, 0));
    return *p.next ? fail_after_operand(&p) : HYB_OK;
}

void hyb_expression_free(hyb_expression *expression) {
    free(expression->steps);
    free(expression->names);
    for (hyb_range_term *range = expression->ranges, *next; range; range = next) {
        next = range->next;
        free(range);
    }
}

static uint32_t cases_in_at_least(uint64_t least, const uint8_t *operands, size_t count) {
    uint32_t cases = 0;
    for (uint32_t bit = 0; bit < 8; bit++) {
        uint64_t ones = 0;
        for (size_t i = 0; i < count; i++) ones += operands[i] >> bit & 1U;
        cases |= (uint32_t)(ones >= least) << bit;
    }
    return cases;
}

uint8_t hyb_expression_truth(const hyb_expression *expression, uint64_t bound, uint8_t *stack) {
    size_t depth = 0, indexes = 0;
    for (size_t i = 0; i < expression->step_count; i++) {
        const hyb_step *const step = &expression->steps[i];
        uint32_t cases = 0;
        if (step->kind == STEP_JOIN) {
            cases = stack[--depth];
            for (size_t j = 1; j < step->count; j++) {
                const uint32_t other = stack[--depth];
                cases = step->operation == HYB_AND  ? cases & other
                        : step->operation == HYB_OR ? cases | other
                                                    : cases ^ other;
            }
        } else if (step->kind == STEP_AT_LEAST) {
            depth -= step->count;
            cases = cases_in_at_least(step->least, stack + depth, step->count);
        } else if (step->threshold_ahead) {
            for (size_t j = 0; j < step->count; j++)
                stack[depth++] = indexes++ ? IN_SECOND : IN_FIRST;
            continue;
        } else if (step->kind == STEP_ONES) {
            cases = !step->end ? 0 : step->end == bound ? BEFORE_BOUND : UINT8_MAX;
        } else {
            for (size_t j = 0; j < step->count; j++) cases |= indexes++ ? IN_SECOND : IN_FIRST;
        }
        stack[depth++] = (uint8_t)(step->negated ? ~cases : cases);
    }
    return stack[0];
}

hyb_spelling hyb_spell_term(step_kind kind, hyb_span name) {
    char bare[HYB_MAX_NAME + 1] = "";
    const size_t size = name.size - (kind == STEP_GROUP);
    memcpy(bare, name.bytes, size);
    const bool quoted =
        strpbrk(bare, ENDS_BARE_TEXT "*") ||
        (kind == STEP_NAME && (bare[size - 1] == '/' || starts_with_any_keyword(bare)));
    hyb_spelling spelling = {""};
    char *end = spelling.text;
    if (quoted) *end++ = '"';
    for (size_t i = 0; i < size; *end++ = bare[i++])
        if (quoted && (bare[i] == '"' || bare[i] == '\\')) *end++ = '\\';
    if (quoted) *end++ = '"';
    if (kind != STEP_NAME) *end = kind == STEP_GROUP ? '/' : '*';
    return spelling;
}
