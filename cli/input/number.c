#include "cli/input/number.h"

#include <strings.h>

static const char not_a_number[] = "is not a number", not_whole[] = "is not a whole number",
                  too_large[] = "is too large";

/* No-break, narrow, thin, ideographic and zero-width in UTF-8; then no-break in Latin-1. */
static const char *const spaces[] = {
    " ",   "\t", "\f", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe3\x80\x80", "\xe2\x80\x8b",
    "\xa0"};

static field after(field f, size_t size) { return (field){f.start + size, f.size - size}; }

static bool take_space(field *f) {
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        if (take_prefix(f, spaces[i])) return true;
    return false;
}

/* A lone A0 is a space only after ASCII; otherwise it ends a UTF-8 letter. */
static bool drop_trailing_space(field *f) {
    for (size_t i = 0; i < COUNT_OF(spaces); i++) {
        const size_t size = strlen(spaces[i]);
        if (f->size < size || memcmp(f->start + f->size - size, spaces[i], size) != 0) continue;
        if (i + 1 == COUNT_OF(spaces) && f->size > 1 && (uint8_t)f->start[f->size - 2] >= 0x80)
            continue;
        f->size -= size;
        return true;
    }
    return false;
}

/* No space or quote starts or ends with such a byte. */
static bool is_never_trimmed(char c) { return c > '\'' && c < 0x7f && c != '='; }

field trim(field f) {
    while (
        f.size && !is_never_trimmed(f.start[0]) &&
        (take_space(&f) || take_prefix(&f, "=\"") || take_prefix(&f, "\"") || take_prefix(&f, "'")))
        continue;
    while (f.size && !is_never_trimmed(f.start[f.size - 1])) {
        if (f.start[f.size - 1] == '"' || f.start[f.size - 1] == '\'')
            f.size--;
        else if (!drop_trailing_space(&f))
            break;
    }
    return f;
}

static field take_digits(field *f) {
    field digits = {f->start, 0};
    while (digits.size < f->size && is_digit(f->start[digits.size])) digits.size++;
    *f = after(*f, digits.size);
    return digits;
}

static bool append_digits(uint64_t *value, field digits) {
    for (size_t i = 0; i < digits.size; i++)
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, digits.start[i] - '0', value))
            return false;
    return true;
}

static bool all_zeros(field digits) {
    while (take_prefix(&digits, "0")) continue;
    return digits.size == 0;
}

/* Takes a separator and three digits. All groups of a number have the same separator. */
static bool take_group(field *f, char decimal_mark, char *separator, field *digits) {
    field rest = *f;
    if (!rest.size || rest.start[0] == decimal_mark || (*separator && rest.start[0] != *separator))
        return false;
    if (rest.start[0] && strchr(".,'_", rest.start[0]))
        rest = after(rest, 1);
    else if (rest.start[0] == '\t' || (!take_space(&rest) && !take_prefix(&rest, "\xe2\x80\x99")))
        return false;
    *digits = take_digits(&rest);
    if (digits->size != 3 || (rest.size && (rest.start[0] | 0x20) == 'e')) return false;
    *separator = f->start[0];
    *f = rest;
    return true;
}

/* R writes an exact number as 1e+05 or 1.2e+07 wherever that is shorter than its digits. Excel's
 * rounded ones have a capital E, and those of printf's %g have six digits. */
static bool is_exact_in_r(uint64_t units, field fraction, field suffix, uint64_t exponent) {
    const size_t written = 1 + (fraction.size ? 1 + fraction.size : 0) + suffix.size;
    return units >= 1 && units <= 9 && suffix.size == 4 && memcmp(suffix.start, "e+", 2) == 0 &&
           fraction.size < 5 && (!fraction.size || fraction.start[fraction.size - 1] != '0') &&
           written <= exponent;
}

/* Otherwise an exponent is safe only if the digits written reach down to the units. */
static const char *apply_fraction(field f, char decimal_mark, char separator, uint64_t *value) {
    field fraction = {f.start, 0};
    uint64_t exponent = 0;
    if (f.size && (f.start[0] == '.' || f.start[0] == ',') && f.start[0] != separator &&
        (!decimal_mark || f.start[0] == decimal_mark)) {
        f = after(f, 1);
        fraction = take_digits(&f);
    }
    const field suffix = f;
    if (take_prefix(&f, "e") || take_prefix(&f, "E")) {
        if (take_prefix(&f, "-")) return not_whole;
        take_prefix(&f, "+");
        const field digits = take_digits(&f);
        if (!digits.size) return not_a_number;
        if (!append_digits(&exponent, digits)) return too_large;
    }
    if (f.size) return not_a_number;
    if (exponent > fraction.size && !is_exact_in_r(*value, fraction, suffix, exponent))
        return "may have been rounded; write out all its digits";
    const size_t shifted = (size_t)smaller(exponent, fraction.size);
    if (!append_digits(value, (field){fraction.start, shifted})) return too_large;
    for (uint64_t i = shifted; i < exponent; i++)
        if (!append_digits(value, text_field("0"))) return too_large;
    if (exponent && *value > UINT64_C(1) << 53)
        return "may have been rounded, since a float cannot hold it; write it as an integer";
    return all_zeros(after(fraction, shifted)) ? NULL : not_whole;
}

const char *parse_number(field f, char decimal_mark, uint64_t *value) {
    if (f.size && leading_digits(f.start, f.size, value) == f.size) return NULL;
    f = trim(f);
    if (!f.size) return "is empty";
    const bool negative = !is_digit(f.start[0]) && !take_prefix(&f, "+") &&
                          (take_prefix(&f, "-") || take_prefix(&f, "\xe2\x88\x92"));
    field digits = take_digits(&f);
    *value = 0;
    if (!digits.size) return not_a_number;
    bool fits = append_digits(value, digits);
    if (negative && (*value || !fits)) return "is negative";

    const bool may_be_grouped = digits.size <= 3 && digits.start[0] != '0';
    char separator = 0;
    uint32_t groups = 0;
    for (; may_be_grouped && take_group(&f, decimal_mark, &separator, &digits); groups++)
        fits = fits && append_digits(value, digits);
    if (groups == 1 && !f.size && !decimal_mark && (separator == '.' || separator == ','))
        return "is ambiguous: the mark may group thousands or start decimals; give --decimal-mark";
    if (!fits) return too_large;
    const char *const fault = f.size ? apply_fraction(f, decimal_mark, separator, value) : NULL;
    return !fault && negative && *value ? "is negative" : fault;
}

bool is_one_of(field f, const char *const *words, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (f.size == strlen(words[i]) && strncasecmp(f.start, words[i], f.size) == 0) return true;
    return false;
}

static bool is_truth_word(field f, uint64_t *bit) {
    static const char *const words[] = {"true", "yes", "false", "no"};
    *bit = is_one_of(trim(f), words, 2);
    return is_one_of(trim(f), words, COUNT_OF(words));
}

const char *parse_value(field f, const number_rules *rules, uint64_t *value) {
    if (rules->meaning == VALUES_BITS && is_truth_word(f, value)) return NULL;
    const char *const fault = parse_number(f, rules->decimal_mark, value);
    return fault == not_a_number && rules->limit != HYB_NONE && is_truth_word(f, value)
               ? "is not a number; to read a mask, give --values bits"
               : fault;
}

/* #N/A, #DIV/0!, #NAME? and their translations stand where a value should be. */
static bool is_spreadsheet_error(field f) {
    if (!take_prefix(&f, "#")) return false;
    size_t size = 0;
    while (size < f.size && f.start[size] && strchr("ABCDEFGHIJKLMNOPQRSTUVWXYZ/0", f.start[size]))
        size++;
    if (size >= 3 && size < f.size && (f.start[size] == '!' || f.start[size] == '?')) return true;
    return is_one_of((field){f.start, size}, (const char *[]){"N/A", "NV"}, 2);
}

bool starts_comment(field f) {
    return f.size && !is_digit(f.start[0]) && !is_spreadsheet_error(f) &&
           (take_prefix(&f, "#") || take_prefix(&f, "//") || take_prefix(&f, "```"));
}

bool is_meant_as_number(field f) {
    static const char *const missing[] = {"NA", "N/A", "NaN", "null", "None", "inf", "-inf"};
    f = trim(f);
    if (is_one_of(f, missing, COUNT_OF(missing)) || is_spreadsheet_error(f)) return true;
    if (f.size >= 3 && memcmp(f.start, "\xef\xbc", 2) == 0 && is_digit((uint8_t)f.start[2] - 0x60))
        return true; /* full width */
    uint64_t unused = 0;
    if (f.size && parse_number(f, 0, &unused) != not_a_number) return true;

    /* A word has a letter before any digit, or two letters in a row. */
    bool has_digit = false;
    for (size_t i = 0; i < f.size; i++) {
        const uint8_t c = (uint8_t)f.start[i];
        if (c < 0x80 && is_letter(c) && (!has_digit || is_letter((uint8_t)f.start[i - 1])))
            return false;
        has_digit |= is_digit(c);
    }
    return has_digit;
}

bool is_meant_as_value(field f, const number_rules *rules) {
    uint64_t unused = 0;
    return is_meant_as_number(f) || (rules->meaning == VALUES_BITS && is_truth_word(f, &unused));
}

void warn_of_title(const text_reader *text, uint64_t line) {
    warn("%s: line %" PRIu64 ": left out as a title, though it holds a number", text->in->name,
         line);
}

const char *past_limit(uint64_t limit) {
    return limit == HYB_MAX_LENGTH ? "is too large: an index holds at most 2^63 bits"
                                   : "is past --length";
}

const char *admit_value(const number_rules *rules, number_role role, uint64_t *value) {
    if (rules->meaning == VALUES_PACKED && *value > UINT8_MAX)
        return "is above 255, so it is no byte of packed bits";
    if (rules->meaning != VALUES_POSITIONS) return NULL;
    if (rules->one_based == STATED_YES && role != AN_END && (*value)-- == 0)
        return "is 0, but --one-based counts from 1";
    return rules->limit != HYB_NONE && *value >= rules->limit + (role != A_POSITION)
               ? past_limit(rules->limit)
               : NULL;
}

bool read_number(const text_reader *text, uint64_t line, field f, const number_rules *rules,
                 number_role role, uint64_t *value) {
    const char *fault = parse_value(f, rules, value);
    if (!fault) fault = admit_value(rules, role, value);
    if (fault && memchr(f.start, 0, f.size))
        return fail_at_line(text, line, "holds a zero byte, so this is not text");
    return !fault || fail_at_line(text, line, "\"%.*s\" %s", SHOWN(f), fault);
}
