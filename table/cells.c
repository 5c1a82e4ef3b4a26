/* The name of a cell in a category, and its value in an ordered column. Names are stored, so they
 * can never change. A whole float is named as an integer, because one missing value turns a pandas
 * column of integers into floats. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "table/arrow.h"

enum { DECIMAL_ROOM = 81 /* the digits of 256 bits, in nines */ };

/* A decimal's digits, with no zeros in front but for zero's own. */
static field digits_of_decimal(field cell, char room[DECIMAL_ROOM], bool *negative) {
    const size_t count = cell.size / 4;
    uint32_t parts[8]; /* the highest first */
    for (size_t i = 0; i < count; i++)
        memcpy(&parts[i], cell.start + 4 * (LITTLE_ENDIAN_OF(16, 1) == 1 ? count - 1 - i : i), 4);
    *negative = count && parts[0] >> 31;
    bool carry = true;
    for (size_t i = count; *negative && i--; carry = carry && !parts[i])
        parts[i] = ~parts[i] + carry;
    char *const end = room + DECIMAL_ROOM, *start = end;
    for (uint32_t left = 1; left;) {
        uint64_t rest = left = 0;
        for (size_t i = 0; i < count; i++) {
            rest = rest << 32 | parts[i];
            left |= parts[i] = (uint32_t)(rest / BILLION);
            rest %= BILLION;
        }
        for (size_t i = 0; i < 9; i++, rest /= 10) *--start = (char)('0' + rest % 10);
    }
    while (start < end - 1 && *start == '0') start++;
    return (field){start, (size_t)(end - start)};
}

/* ---- Names ---- */

typedef struct {
    char *start;
    size_t size;
} name;

__attribute__((format(printf, 2, 3))) static void put(name *n, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    n->size += (size_t)vsnprintf(n->start + n->size, NAME_ROOM - n->size, format, arguments);
    va_end(arguments);
}

/* With `point` digits before the point, which may be none or fewer. */
static void put_digits(name *n, field digits, int32_t point) {
    const int size = (int)digits.size;
    if (point <= 0)
        put(n, "0.%.*s%.*s", -point, "000000", size, digits.start);
    else
        put(n, "%.*s%s%.*s", point, digits.start, point < size ? "." : "", size - point,
            digits.start + point);
}

static void put_float(name *n, double value, bool single) {
    const double beyond_fractions = 0x1p53;
    if (isnan(value)) return;
    if (value <= -beyond_fractions || value >= beyond_fractions ||
        value == (double)(int64_t)value) {
        put(n, "%.0f", value == 0 ? 0 : value);
        return;
    }
    const hyb_decimal number = hyb_decimal_of_float(value, single);
    const bool tiny = number.rank < -3;
    if (number.negative) put(n, "-");
    put_digits(n, (field){number.digits, number.count}, tiny ? 1 : number.rank);
    if (tiny) put(n, "e-%02d", 1 - number.rank);
}

static void put_decimal(name *n, field cell, int32_t exponent) {
    char room[DECIMAL_ROOM];
    bool negative = false;
    const field digits = digits_of_decimal(cell, room, &negative);
    const int32_t point = (int32_t)digits.size + exponent;
    const bool plain = exponent <= 0 && point > -6;
    if (negative) put(n, "-");
    put_digits(n, digits, plain ? point : 1);
    if (!plain) put(n, "E%+d", point - 1);
}

typedef struct {
    int64_t days;
    uint32_t seconds, nanoseconds;
} moment;

static int64_t divide_down(int64_t value, int64_t divisor, uint32_t *rest) {
    const bool below = value % divisor < 0;
    *rest = (uint32_t)(value % divisor + (below ? divisor : 0));
    return value / divisor - below;
}

static moment moment_in(const hyb_cell_type *type, field cell) {
    if (type->meaning == CELL_DATE && type->width == 4) return (moment){.days = signed_in(cell)};
    moment m;
    uint32_t unit = 1;
    for (int32_t i = type->exponent; i < 0; i++) unit *= 10;
    const int64_t seconds = divide_down(signed_in(cell), unit, &m.nanoseconds);
    m.nanoseconds *= BILLION / unit;
    m.days = divide_down(seconds, DAY_SECONDS, &m.seconds);
    m.days += divide_down((int64_t)m.seconds + type->zone_seconds, DAY_SECONDS, &m.seconds);
    return m;
}

static void put_clock(name *n, moment m, int hour_digits) {
    put(n, "%0*u:%02u:%02u", hour_digits, m.seconds / 3600, m.seconds / 60 % 60, m.seconds % 60);
    if (m.nanoseconds % 1000)
        put(n, ".%09u", m.nanoseconds);
    else if (m.nanoseconds)
        put(n, ".%06u", m.nanoseconds / 1000);
}

/* Python's own types stop at microseconds, so what is finer has numpy's spelling. */
static void put_time(name *n, const hyb_cell_type *type, field cell) {
    const moment m = moment_in(type, cell);
    const bool fine = m.nanoseconds % 1000, is_duration = type->meaning == CELL_DURATION;
    const int32_t zone = type->zone_seconds < 0 ? -type->zone_seconds : type->zone_seconds;
    if (is_duration && fine) {
        put(n, "%" PRId64 " nanoseconds", signed_in(cell));
        return;
    }
    if (is_duration && m.days)
        put(n, "%" PRId64 " day%s, ", m.days, m.days == 1 || m.days == -1 ? "" : "s");
    if (type->meaning == CELL_DATE || type->meaning == CELL_TIMESTAMP) {
        const hyb_date date = hyb_date_of(m.days);
        put(n, "%04" PRId64 "-%02u-%02u", date.year, date.month, date.day);
    }
    if (type->meaning == CELL_TIMESTAMP) put(n, fine && !type->zone ? "T" : " ");
    if (type->meaning != CELL_DATE) put_clock(n, m, is_duration ? 1 : 2);
    if (type->zone)
        put(n, "%c%02d:%02d", type->zone_seconds < 0 ? '-' : '+', zone / 3600, zone / 60 % 60);
}

field hyb_cell_name(const hyb_cell_type *type, field cell, char room[NAME_ROOM]) {
    name n = {room, 0};
    switch (cell.start ? type->meaning : CELL_NULL) {
    case CELL_NULL: break;
    case CELL_TEXT: return cell;
    case CELL_BOOLEAN: return text_field(*cell.start ? "True" : "False");
    case CELL_SIGNED: put(&n, "%" PRId64, signed_in(cell)); break;
    case CELL_UNSIGNED: put(&n, "%" PRIu64, unsigned_in(cell)); break;
    case CELL_FLOAT: put_float(&n, float_in(cell), cell.size == sizeof(float)); break;
    case CELL_DECIMAL: put_decimal(&n, cell, type->exponent); break;
    default: put_time(&n, type, cell);
    }
    return (field){room, n.size};
}

hyb_status hyb_value_name(const char *format, const void *value, size_t size,
                          char out[HYB_MAX_NAME + 1], hyb_error *error) {
    if (!format || !value || !out) return FAIL_NULL(error);
    hyb_field_type type;
    if (hyb_field_type_of(&(struct ArrowSchema){.format = format}, false, &type) ||
        type.value.meaning <= CELL_TEXT || type.value.width != size)
        return FAIL(error, HYB_ERROR_KIND, format, "is not a number, date or time of %zu bytes",
                    size);
    out[hyb_cell_name(&type.value, (field){value, size}, out).size] = '\0';
    return HYB_OK;
}

/* ---- Values ---- */

hyb_value_type hyb_cell_value_type(const hyb_cell_type *type) {
    switch (type->meaning) {
    case CELL_NULL:
    case CELL_TEXT: return TYPE_NONE;
    case CELL_FLOAT: return type->width == sizeof(float) ? TYPE_FLOAT32 : TYPE_FLOAT64;
    case CELL_CLOCK: return TYPE_CLOCK;
    case CELL_DATE:
    case CELL_TIMESTAMP:
        return !type->zone                                       ? TYPE_LOCAL_TIME
               : type->zone == FIXED_ZONE && !type->zone_seconds ? TYPE_UTC_TIME
                                                                 : TYPE_ZONED_TIME;
    default: return TYPE_NUMBER;
    }
}

static const char *value_of_text(field cell, hyb_value_type *type, hyb_value *out) {
    hyb_decimal number;
    *out = (hyb_value){.encoding = ENCODED_MISSING};
    if (!cell.size) return NULL;
    const char *const fault = hyb_parse_value(cell, &number, type);
    if (!fault) *out = hyb_value_of(&number);
    return fault;
}

const char *hyb_cell_value(const hyb_cell_type *type, field cell, hyb_value_type *of_text,
                           hyb_value *out) {
    hyb_decimal number;
    if (type->meaning == CELL_TEXT) return value_of_text(cell, of_text, out);
    if (type->meaning == CELL_DECIMAL && cell.size > sizeof(int64_t)) {
        char room[DECIMAL_ROOM];
        bool negative = false;
        const field digits = digits_of_decimal(cell, room, &negative);
        if (!hyb_decimal_of_digits(digits, type->exponent, negative, &number))
            return "has more than 38 digits";
        *out = hyb_value_of(&number);
    } else if (type->meaning == CELL_FLOAT) {
        *out = float_value(float_in(cell), cell.size == sizeof(float));
    } else if (type->meaning != CELL_UNSIGNED) {
        const bool in_days = type->meaning == CELL_DATE && type->width == 4;
        *out = scaled_value(signed_in(cell) * (in_days ? DAY_SECONDS : 1), type->exponent);
    } else if (unsigned_in(cell) <= INT64_MAX) {
        *out = scaled_value((int64_t)unsigned_in(cell), 0);
    } else {
        number = hyb_decimal_of_integer(unsigned_in(cell), 0, false);
        *out = hyb_value_of(&number);
    }
    return NULL;
}
