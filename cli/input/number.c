#include "cli/input/number.h"

enum { NUMBER_ROOM = 128 };

const char not_a_number[] = "is not a number";
const char ambiguous_mark[] = "is ambiguous: the point or comma could be a thousands separator or "
                              "a decimal mark; give --decimal-mark";

static size_t copy_digits(field *f, char **out) {
    size_t count = 0;
    for (; count < f->size && is_digit(f->start[count]); count++) *(*out)++ = f->start[count];
    *f = after(*f, count);
    return count;
}

static bool take_group_separator(field *f, char mark) {
    return f->size && *f->start != '\t' &&
           (take_prefix(f, mark == '.' ? "," : ".") || take_prefix(f, "'") || take_prefix(f, "_") ||
            take_prefix(f, "’") || take_space(f));
}

/* Spreadsheets protect digits as '12 or ="12". */
static field unprotected(field f) {
    f = trim(f);
    if (take_prefix(&f, "'")) take_suffix(&f, "'");
    if (take_prefix(&f, "=\"")) take_suffix(&f, "\"");
    return f;
}

/* Rewrites a number in C's notation. Groups have three digits, or in India two before the last.
 * Accountants put a negative number in parentheses. */
static bool normalize(field f, char mark, char *out) {
    const bool enclosed = has_prefix(f, "(") && take_suffix(&f, ")") && take_prefix(&f, "(");
    if (enclosed || take_prefix(&f, "-") || take_prefix(&f, "−"))
        *out++ = '-';
    else
        take_prefix(&f, "+");
    const char *const first = out;
    size_t digits = copy_digits(&f, &out);
    if (digits && digits <= 3 && *first != '0') {
        size_t group = 3;
        for (bool indian = digits < 3 && has_prefix(f, ","); take_group_separator(&f, mark);
             indian &= group == 2)
            if ((group = copy_digits(&f, &out)) != 3 && !(indian && group == 2)) return false;
        if (group != 3 || (out > first + digits &&
                           (memchr(f.start, 'e', f.size) || memchr(f.start, 'E', f.size))))
            return false;
    }
    if (take_prefix(&f, (const char[]){mark, 0}))
        *out++ = '.';
    else if (has_prefix(f, "."))
        return false;
    memcpy(out, f.start, f.size);
    out[f.size] = '\0';
    return true;
}

const char *parse_decimal(field cell, char mark, hyb_decimal *number) {
    char room[NUMBER_ROOM];
    hyb_number_verdict verdict = mark == '.' ? hyb_parse_number(cell, number) : IS_NO_NUMBER;
    if (verdict == IS_NO_NUMBER && cell.size + 1 < sizeof room &&
        normalize(unprotected(cell), mark, room))
        verdict = hyb_parse_number(text_field(room), number);
    return verdict == IS_NUMBER ? NULL : verdict == IS_NO_NUMBER ? not_a_number : PAST_LIMITS;
}

/* An exponent is safe if the written digits reach down to the units. R also writes an exact number
 * as 1e+05 or 1.2e+07 wherever that is shorter than its digits. Excel's rounded numbers have a
 * capital E, and those of printf's %g have six digits. */
static bool may_be_rounded(field cell, const hyb_decimal *number, uint64_t value) {
    size_t written = 0, at = 0;
    for (; at < cell.size && (cell.start[at] | 0x20) != 'e'; at++)
        written += is_digit(cell.start[at]);
    if (at == cell.size) return false;
    const bool by_r = has_prefix(after(cell, at), "e+") && cell.size == at + 4 &&
                      written == number->count && written < 6 && cell.size < (size_t)number->rank;
    return value > UINT64_C(1) << 53 || ((int64_t)written < number->rank && !by_r);
}

const char *parse_whole(field cell, char mark, uint64_t *value) {
    if (cell.size && leading_digits(cell.start, cell.size, value) == cell.size) return NULL;
    if (!trim(cell).size) return "is empty";
    hyb_decimal number, rival;
    const char *fault = parse_decimal(cell, (char)(mark ? mark : '.'), &number);
    if (!mark && fault == not_a_number)
        fault = parse_decimal(cell, ',', &number);
    else if (!mark && !fault && !parse_decimal(cell, ',', &rival) && rival.rank != number.rank)
        return ambiguous_mark;
    if (fault == not_a_number) return fault;
    if (!fault && number.negative) return "is negative";
    if (!fault && number.count > number.rank) return "is not a whole number";
    *value = 0;
    for (int32_t i = 0; fault || i < number.rank; i++)
        if (fault || __builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, i < number.count ? number.digits[i] - '0' : 0, value))
            return "is too large";
    return may_be_rounded(trim(cell), &number, *value)
               ? "may have been rounded; write out all its digits"
               : NULL;
}

bool is_missing(field cell) {
    return !cell.size ||
           (!is_digit(*cell.start) && IS_ONE_OF(cell, "NA", "N/A", "#N/A", "#NV", "<NA>", "NaN",
                                                "-NaN", "NaT", "null", "None", "\\N"));
}

bool is_spreadsheet_error(field text) {
    if (!take_prefix(&text, "#")) return false;
    size_t size = 0;
    while (size < text.size && strchr("ABCDEFGHIJKLMNOPQRSTUVWXYZ/0", text.start[size])) size++;
    return (size >= 3 && size < text.size && strchr("!?", text.start[size])) ||
           is_missing((field){text.start - 1, size + 1});
}

/* A word has a letter before any digit, or two letters in a row. */
bool looks_numeric(field cell) {
    bool has_digit = false;
    if (IS_ONE_OF(cell, "inf", "-inf") || is_spreadsheet_error(cell) ||
        (cell.size == 3 && has_prefix(cell, "\xef\xbc") && is_digit((uint8_t)cell.start[2] - 0x60)))
        return true; /* The last is a full-width digit. */
    for (size_t i = 0; i < cell.size; i++) {
        if (is_letter(cell.start[i]) && (!has_digit || is_letter(cell.start[i - 1]))) return false;
        if (!has_digit && (uint8_t)cell.start[i] > 0xc2 && (uint8_t)cell.start[i] != 0xe2)
            return false;
        has_digit |= is_digit(cell.start[i]);
    }
    return has_digit;
}

bool is_truth_word(field cell, uint64_t *bit) {
    *bit = IS_ONE_OF(cell, "true", "yes");
    return *bit || IS_ONE_OF(cell, "false", "no");
}

const char *admit_value(const number_rules *rules, number_role role, uint64_t *value) {
    if (rules->meaning == VALUES_PACKED && *value > UINT8_MAX)
        return "is above 255, so it is not a byte of packed bits";
    if (rules->meaning != VALUES_POSITIONS) return NULL;
    if (rules->one_based == STATED_YES && role != AN_END && (*value)-- == 0)
        return "is not a valid position, because these numbers count from 1";
    if (rules->limit == HYB_NONE || *value < rules->limit + (role != A_POSITION)) return NULL;
    return rules->limit == HYB_MAX_LENGTH ? "is too large: an index holds at most 2^63 bits"
                                          : "is out of range for --length";
}

bool note_mark(void *context, field cell) {
    number_rules *const rules = context;
    hyb_decimal number;
    const bool has_point = !parse_decimal(cell, '.', &number),
               has_comma = !parse_decimal(cell, ',', &number);
    if (has_point != has_comma) rules->shown_mark = has_point ? '.' : ',';
    return !rules->shown_mark;
}

bool needs_mark(number_rules *rules, field cell) {
    return !rules->decimal_mark && !rules->shown_mark &&
           (memchr(cell.start, '.', cell.size) || memchr(cell.start, ',', cell.size)) &&
           note_mark(rules, cell) && parse_whole(cell, 0, &(uint64_t){0}) == ambiguous_mark;
}

bool read_number(const text_reader *text, uint64_t line, field cell, const number_rules *rules,
                 number_role role, uint64_t *value) {
    const char *fault = parse_whole(cell, rules->decimal_mark, value);
    if (fault == ambiguous_mark && rules->shown_mark)
        fault = parse_whole(cell, rules->shown_mark, value);
    if (fault == not_a_number && is_truth_word(cell, value) && rules->limit != HYB_NONE)
        fault = rules->meaning == VALUES_BITS
                    ? NULL
                    : "is not a number; to read a mask, give --values bits";
    if (fault == not_a_number && encoding_fault(cell)) fault = encoding_fault(cell);
    if (!fault) fault = admit_value(rules, role, value);
    return !fault || fail_at_line(text, line, "\"%.*s\" %s", SHOWN(cell), fault);
}
