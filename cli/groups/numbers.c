/* An ordered column's values, as Arrow's arrays. An array has one type and one scale, so a value
 * that needs another starts a new array. */
#include "cli/groups/groups.h"

#include "hybmap/arrow.h"

enum { MOST_SCALED_DIGITS = 18, MOST_SCALE = 100 };

bool numbers_flush(number_batch *b) {
    char format[32] = "n";
    const char unit = "smun"[b->type >= TYPE_LOCAL_TIME ? -b->exponent / 3 : 0];
    if (b->type == TYPE_NUMBER) snprintf(format, sizeof format, "d:18,%d,64", -b->exponent);
    if (b->type == TYPE_FLOAT64) *format = 'g';
    if (b->type >= TYPE_LOCAL_TIME)
        snprintf(format, sizeof format, b->type == TYPE_CLOCK ? "tt%c%s" : "ts%c:%s", unit,
                 b->type == TYPE_UTC_TIME     ? "UTC"
                 : b->type == TYPE_ZONED_TIME ? "+01:00"
                                              : "");
    const struct ArrowArray array = {(int64_t)b->count, -1, .n_buffers = 2,
                                     .buffers = (const void *[]){b->present, b->values}};
    const bool flushed = succeeds(hyb_table_read_array(
        b->to, &(struct ArrowSchema){.format = format}, &array, b->column, 1, &library_error));
    memset(b->present, 0, (b->count + 7) / 8);
    b->count = 0;
    b->type = TYPE_NONE;
    return flushed;
}

static inline bool append(number_batch *b, int64_t value, bool is_present) {
    b->present[b->count / 8] |= (uint8_t)(is_present << b->count % 8);
    b->values[b->count] = value;
    return ++b->count < BATCH_ROWS || numbers_flush(b);
}

static inline bool append_scaled(number_batch *b, hyb_value_type type, int64_t value,
                                 int32_t exponent) {
    int64_t scaled = value;
    bool fits = type == b->type && (exponent >= b->exponent || !value);
    for (int32_t i = b->exponent; fits && scaled && i < exponent; i++)
        fits = !__builtin_mul_overflow(scaled, 10, &scaled);
    if (fits) return append(b, scaled, true);
    if (!numbers_flush(b)) return false;
    b->type = type;
    b->exponent = exponent;
    return append(b, value, true);
}

/* The rare value that no Arrow type holds goes as text, which the library reads exactly. */
static bool append_text(number_batch *b, const char *text) {
    const struct ArrowArray array = {
        1, .n_buffers = 3,
        .buffers = (const void *[]){NULL, (int32_t[]){0, (int32_t)strlen(text)}, text}};
    return numbers_flush(b) &&
           succeeds(hyb_table_read_array(b->to, &(struct ArrowSchema){.format = "u"}, &array,
                                         b->column, 1, &library_error));
}

static bool append_number(number_batch *b, const hyb_decimal *number) {
    const int32_t exponent = number->rank - number->count;
    uint64_t size = 0;
    if (number->count <= MOST_SCALED_DIGITS && exponent >= -MOST_SCALE && exponent <= MOST_SCALE) {
        leading_digits(number->digits, number->count, &size);
        return append_scaled(b, TYPE_NUMBER, number->negative ? -(int64_t)size : (int64_t)size,
                             exponent);
    }
    char text[64];
    const char *const sign = number->negative ? "-" : "";
    if (number->rank == INFINITE_RANK)
        snprintf(text, sizeof text, "%sinf", sign);
    else
        snprintf(text, sizeof text, "%s%.*se%d", sign, number->count, number->digits, exponent);
    return append_text(b, text);
}

/* Arrow's times of day have 64 bits only in microseconds or nanoseconds. */
static bool append_time(number_batch *b, hyb_value_type type, hyb_time time) {
    const int32_t digits = time.nanoseconds % 1000                  ? 9
                           : time.nanoseconds || type == TYPE_CLOCK ? 6
                                                                    : 0;
    const int64_t unit = digits == 9 ? BILLION : digits ? 1000000 : 1;
    int64_t value = 0;
    if (!__builtin_mul_overflow(time.seconds, unit, &value) &&
        !__builtin_add_overflow(value, digits == 9 ? time.nanoseconds : time.nanoseconds / 1000,
                                &value))
        return append_scaled(b, type, value, -digits);
    char text[128];
    const int64_t second = (time.seconds % DAY_SECONDS + DAY_SECONDS) % DAY_SECONDS;
    const hyb_date date = hyb_date_of((time.seconds - second) / DAY_SECONDS);
    snprintf(text, sizeof text, "%04" PRId64 "-%02u-%02uT%02d:%02d:%02d.%09u%s", date.year,
             date.month, date.day, (int)(second / 3600), (int)(second / 60 % 60),
             (int)(second % 60), time.nanoseconds, type == TYPE_LOCAL_TIME ? "" : "Z");
    return append_text(b, text);
}

bool numbers_append(number_batch *b, const ordered_value *value, hyb_value_type of_column) {
    if (value->type == TYPE_NONE) return append(b, 0, false);
    if (value->type == TYPE_NUMBER) return append_number(b, &value->number);
    if (value->type != TYPE_FLOAT64) return append_time(b, of_column, value->time);
    const double nearest = hyb_decimal_to_float(&value->number, false);
    int64_t bits = 0;
    memcpy(&bits, &nearest, sizeof bits);
    return append_scaled(b, TYPE_FLOAT64, bits, 0);
}
