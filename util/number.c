#include "util/number.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The most general type whose values can be compared with this one's. */
static hyb_value_type family_of(hyb_value_type type) {
    return type <= TYPE_FLOAT64 ? TYPE_NUMBER : type == TYPE_UTC_TIME ? TYPE_ZONED_TIME : type;
}

const char *hyb_type_name(hyb_value_type type) {
    static const char *const names[TYPE_COUNT] = {[TYPE_NUMBER] = "numbers",
                                                  [TYPE_LOCAL_TIME] = "dates or times with no zone",
                                                  [TYPE_ZONED_TIME] = "times with a zone",
                                                  [TYPE_CLOCK] = "times of day"};
    return names[family_of(type)];
}

bool hyb_type_join(hyb_value_type *type, hyb_value_type other) {
    if (other == *type || other == TYPE_NONE) return true;
    if (*type != TYPE_NONE && family_of(*type) != family_of(other)) return false;
    *type = *type == TYPE_NONE ? other : family_of(other);
    return true;
}

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

/* Whatever is no digit among them, as a decimal point is, is passed over. */
bool hyb_decimal_of_digits(field digits, int64_t exponent, bool negative, hyb_decimal *out) {
    size_t seen = 0;
    out->count = 0;
    for (size_t i = 0; i < digits.size; i++) {
        const char digit = digits.start[i];
        if (!is_digit(digit) || (!seen && digit == '0')) continue;
        if (seen < MOST_DIGITS) out->digits[seen] = digit;
        if (++seen > MOST_DIGITS && digit != '0') return false;
        if (digit != '0') out->count = (uint8_t)seen;
    }
    const int64_t rank = seen ? (int64_t)seen + exponent : 0;
    out->negative = negative && seen;
    out->rank = (int16_t)rank;
    return rank > -INFINITE_RANK && rank < INFINITE_RANK;
}

hyb_decimal hyb_decimal_of_integer(uint64_t magnitude, int32_t exponent, bool negative) {
    char text[sizeof "18446744073709551615"], *const end = text + sizeof text, *start = end;
    for (; magnitude; magnitude /= 10) *--start = (char)('0' + magnitude % 10);
    hyb_decimal number;
    hyb_decimal_of_digits((field){start, (size_t)(end - start)}, exponent, negative, &number);
    return number;
}

/* With no decimal point, the text means the same in every locale. */
double hyb_decimal_to_float(const hyb_decimal *number, bool single) {
    char text[MOST_DIGITS + sizeof "-0e-99999"];
    snprintf(text, sizeof text, "%s0%.*se%d", number->negative ? "-" : "", number->count,
             number->digits, number->rank - number->count);
    return single ? strtof(text, NULL) : strtod(text, NULL);
}

/* The nearest decimal of each length is tried. Above a power of two the floats are twice as far
 * apart, so there the next one up may name it when the nearest does not. */
hyb_decimal hyb_decimal_of_float(double value, bool single) {
    const bool negative = value < 0;
    const double size = negative ? -value : value;
    if (isinf(value)) return infinite_decimal(negative);
    for (int length = size < (single ? FLT_MIN : DBL_MIN) ? 1
                      : single                            ? FLT_DIG
                                                          : DBL_DIG;
         ; length++) {
        char text[64];
        snprintf(text, sizeof text, "%.*e", length - 1, size);
        const char *const mark = strrchr(text, 'e');
        const int32_t exponent = (int32_t)strtol(mark + 1, NULL, 10) - (length - 1);
        uint64_t nearest = 0;
        for (const char *at = text; at < mark; at++)
            if (is_digit(*at)) nearest = 10 * nearest + (uint64_t)(*at - '0');
        for (uint64_t digits = nearest; digits <= nearest + 1; digits++) {
            const hyb_decimal number = hyb_decimal_of_integer(digits, exponent, negative);
            if (length > DBL_DECIMAL_DIG || hyb_decimal_to_float(&number, single) == value)
                return number;
        }
    }
}

static bool is_word(field text, const char *word) {
    size_t i = 0;
    while (i < text.size && (text.start[i] | 0x20) == word[i]) i++;
    return i == text.size && !word[i];
}

static const char *after_digits(const char *at, const char *end) {
    while (at < end && is_digit(*at)) at++;
    return at;
}

/* For what follows an `e`. Returns where it ends, or NULL. */
static const char *take_exponent(const char *at, const char *end, int64_t *exponent) {
    const bool negative = at < end && *at == '-';
    at += at < end && (negative || *at == '+');
    const char *const stop = after_digits(at, end);
    if (stop == at) return NULL;
    for (; at < stop; at++)
        if (*exponent < INT32_MAX) *exponent = 10 * *exponent + (*at - '0');
    if (negative) *exponent = -*exponent;
    return stop;
}

/* Digits with at most one point, which is what nearly all numbers are, in a single pass. */
static bool parse_plain(field text, hyb_decimal *out) {
    size_t count = 0, point = SIZE_MAX;
    if (text.size - 1 >= MOST_DIGITS || *text.start < '1') return false;
    for (size_t i = 0; i < text.size; i++) {
        if (is_digit(text.start[i]))
            out->digits[count++] = text.start[i];
        else if (text.start[i] == '.' && point == SIZE_MAX)
            point = i;
        else
            return false;
    }
    out->rank = (int16_t)(point == SIZE_MAX ? count : point);
    while (out->digits[count - 1] == '0') count--;
    out->count = (uint8_t)count;
    out->negative = false;
    return true;
}

hyb_number_verdict hyb_parse_number(field text, hyb_decimal *out) {
    if (parse_plain(text, out)) return IS_NUMBER;
    const bool negative = text.size && *text.start == '-';
    const char *const end = text.start + text.size;
    const char *const start = text.start + (text.size && (negative || *text.start == '+'));
    const char *const point = after_digits(start, end);
    const bool has_point = point < end && *point == '.';
    const char *const stop = has_point ? after_digits(point + 1, end) : point, *at = stop;
    const field rest = {start, (size_t)(end - start)}, digits = {start, (size_t)(stop - start)};
    int64_t exponent = 0;
    if (!digits.size && (is_word(rest, "inf") || is_word(rest, "infinity"))) {
        *out = infinite_decimal(negative);
        return IS_NUMBER;
    }
    if (at < end && (*at | 0x20) == 'e') at = take_exponent(at + 1, end, &exponent);
    if (at != end || digits.size == has_point) return IS_NO_NUMBER;
    return hyb_decimal_of_digits(digits, exponent - (stop - point - has_point), negative, out)
               ? IS_NUMBER
               : IS_PAST_LIMITS;
}
