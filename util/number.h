/* What an ordered column holds: exact decimal numbers. A float stands for the shortest decimal that
 * names it, and a time for its seconds since 1970. */
#ifndef HYB_UTIL_NUMBER_H
#define HYB_UTIL_NUMBER_H

#include "util/field.h"

enum { MOST_DIGITS = 38, INFINITE_RANK = 1000, BILLION = 1000000000 };

/* 0.DIGITS times 10^rank. There are no zeros at either end, so zero has no digits. */
typedef struct {
    char digits[MOST_DIGITS];
    uint8_t count;
    bool negative;
    int16_t rank; /* less than INFINITE_RANK in size, but for an infinity's */
} hyb_decimal;

static inline hyb_decimal infinite_decimal(bool negative) {
    return (hyb_decimal){{'1'}, 1, negative, INFINITE_RANK};
}

/* What the numbers mean. These values are stored. */
typedef enum {
    TYPE_NONE, /* every value so far is missing */
    TYPE_NUMBER,
    TYPE_FLOAT32,
    TYPE_FLOAT64,
    TYPE_LOCAL_TIME, /* dates, and times with no zone */
    TYPE_UTC_TIME,
    TYPE_ZONED_TIME, /* instants, of which some came in another zone than UTC */
    TYPE_CLOCK,      /* times of day, as seconds since midnight */
    TYPE_COUNT
} hyb_value_type;

/* "numbers", for messages. */
const char *hyb_type_name(hyb_value_type type);

/* Why a value of another type is refused. The value comes before this, and the type's name after.
 */
#define TYPE_MISMATCH "does not have the type of the values before it, which are "

/* Makes *type that of a column which has values of both. False if there is none. */
bool hyb_type_join(hyb_value_type *type, hyb_value_type other);

/* An integer's digits, times 10^exponent. False if that is past the limits. */
bool hyb_decimal_of_digits(field digits, int64_t exponent, bool negative, hyb_decimal *out);

/* The same for a magnitude, with an exponent that is known to be small. */
hyb_decimal hyb_decimal_of_integer(uint64_t magnitude, int32_t exponent, bool negative);

/* The value is not NaN. With `single`, it is one that a float holds. */
hyb_decimal hyb_decimal_of_float(double value, bool single);
double hyb_decimal_to_float(const hyb_decimal *number, bool single);

#define PAST_LIMITS                                                                                \
    "exceeds the limits of a number: 38 digits, and a magnitude from 1e-1000 to under 1e999"

typedef enum { IS_NUMBER, IS_NO_NUMBER, IS_PAST_LIMITS } hyb_number_verdict;

/* Reads a number in C's notation, whatever the locale. */
hyb_number_verdict hyb_parse_number(field text, hyb_decimal *out);

/* ---- calendar.c ---- */

enum { DAY_SECONDS = 86400, NANOSECOND_DIGITS = 9 };

typedef struct {
    int64_t year;
    uint32_t month, day;
} hyb_date;

/* Of the Gregorian calendar, in days since 1970. */
hyb_date hyb_date_of(int64_t days);

/* The inverse, for the years 0 to 9999. False for a day that does not exist. */
bool hyb_days_of(hyb_date date, int64_t *days);

typedef struct {
    int64_t seconds; /* since 1970, or since midnight */
    uint32_t nanoseconds;
    hyb_value_type type;
} hyb_time;

typedef enum { IS_TIME, IS_NO_TIME, IS_IMPOSSIBLE } hyb_time_verdict;
#define IMPOSSIBLE_TIME "is a date or a time that does not exist"

/* Reads a date, a time or both, as in RFC 3339; the seconds and the zone may be left out. Digits
 * past nanoseconds are dropped, and a leap second counts as the last nanosecond of its minute. */
hyb_time_verdict hyb_parse_time(field text, hyb_time *out);

/* Reads Z, or an offset from UTC such as +01:00, as seconds. False for any other text. */
bool hyb_parse_offset(field text, int32_t *seconds);

/* Reads a number, or a date or time in ISO 8601. Returns NULL, or else what is wrong, as a phrase
 * that can follow the quoted text. */
const char *hyb_parse_value(field text, hyb_decimal *out, hyb_value_type *type);

#endif
