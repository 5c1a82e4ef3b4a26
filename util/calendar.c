/* Dates and times. Years are counted from March here, which puts a leap day last. */
#include <inttypes.h>
#include <stdio.h>

#include "util/number.h"

enum { ERA_YEARS = 400, ERA_DAYS = 146097, DAYS_BEFORE_1970 = 719468 };

static int64_t days_before_year(int64_t year_of_era) {
    return 365 * year_of_era + year_of_era / 4 - year_of_era / 100 + year_of_era / ERA_YEARS;
}

/* From March on, every five months have 153 days. */
static uint32_t days_before_month(uint32_t from_march) { return (153 * from_march + 2) / 5; }

hyb_date hyb_date_of(int64_t days) {
    days += DAYS_BEFORE_1970;
    const int64_t era = (days - (days < 0 ? ERA_DAYS - 1 : 0)) / ERA_DAYS;
    const int64_t within = days - era * ERA_DAYS;
    const int64_t year = within / 365 - (days_before_year(within / 365) > within);
    const uint32_t day = (uint32_t)(within - days_before_year(year)), month = (5 * day + 2) / 153;
    return (hyb_date){era * ERA_YEARS + year + (month >= 10), (month + 2) % 12 + 1,
                      day - days_before_month(month) + 1};
}

/* One era is added and taken off again, so that the January of year 0 has a year before it. */
bool hyb_days_of(hyb_date date, int64_t *days) {
    *days = days_before_year(date.year + ERA_YEARS - (date.month < 3)) - ERA_DAYS +
            days_before_month((date.month + 9) % 12) + date.day - 1 - DAYS_BEFORE_1970;
    return date.day <= 28 || hyb_date_of(*days).day == date.day;
}

typedef struct {
    const char *at, *end;
    bool malformed, impossible;
} scanner;

static bool take(scanner *s, char wanted) {
    const bool there = s->at < s->end && *s->at == wanted;
    s->at += there;
    return there;
}

static bool digit_follows(const scanner *s) {
    return s->at < s->end && *s->at >= '0' && *s->at <= '9';
}

/* Just so many digits, after a separator unless that is 0. */
static inline uint32_t take_part(scanner *s, char separator, uint32_t digits, uint32_t least,
                                 uint32_t most) {
    uint32_t value = 0;
    const char *at = s->at;
    if (s->end - at < (ptrdiff_t)digits + (separator != 0)) return s->malformed = true;
    bool malformed = separator && *at++ != separator;
    for (uint32_t i = 0; i < digits; i++) {
        const uint32_t digit = (uint8_t)(*at++ - '0');
        malformed |= digit > 9;
        value = 10 * value + digit;
    }
    s->at = at;
    s->malformed |= malformed;
    s->impossible |= value < least || value > most;
    return value;
}

static inline int64_t take_date(scanner *s) {
    const uint32_t year = take_part(s, 0, 4, 0, 9999), month = take_part(s, '-', 2, 1, 12),
                   day = take_part(s, '-', 2, 1, 31);
    int64_t days = 0;
    s->impossible |= !hyb_days_of((hyb_date){year, month, day}, &days);
    return days * DAY_SECONDS;
}

static inline int64_t take_clock(scanner *s, uint32_t *nanoseconds) {
    const uint32_t hour = take_part(s, 0, 2, 0, 23), minute = take_part(s, ':', 2, 0, 59);
    if (!take(s, ':')) return 3600 * hour + 60 * minute;
    const uint32_t second = take_part(s, 0, 2, 0, 60);
    if (take(s, '.') || take(s, ',')) {
        s->malformed |= !digit_follows(s);
        for (uint32_t unit = BILLION / 10; digit_follows(s); unit /= 10)
            *nanoseconds += unit * (uint32_t)(*s->at++ - '0');
    }
    if (second == 60) *nanoseconds = BILLION - 1;
    return 3600 * hour + 60 * minute + second - (second == 60);
}

/* The seconds by which it is ahead of UTC. */
static inline int64_t take_zone(scanner *s) {
    if (take(s, 'Z') || take(s, 'z')) return 0;
    const bool behind = take(s, '-');
    const uint32_t hours = take_part(s, behind ? 0 : '+', 2, 0, 23);
    const uint32_t minutes = take(s, ':') || s->at < s->end ? take_part(s, 0, 2, 0, 59) : 0;
    const uint32_t seconds = take(s, ':') ? take_part(s, 0, 2, 0, 59) : 0;
    return (behind ? -1 : 1) * (int64_t)(3600 * hours + 60 * minutes + seconds);
}

bool hyb_parse_offset(field text, int32_t *seconds) {
    scanner s = {.at = text.start, .end = text.start + text.size};
    const int64_t ahead = take_zone(&s);
    if (s.malformed || s.impossible || s.at != s.end) return false;
    *seconds = (int32_t)ahead;
    return true;
}

static hyb_decimal decimal_of_time(int64_t seconds, uint32_t nanoseconds) {
    const bool negative = seconds < 0, borrows = negative && nanoseconds;
    const uint64_t whole = (uint64_t)(negative ? -seconds : seconds) - borrows;
    if (!nanoseconds) return hyb_decimal_of_integer(whole, 0, negative);
    char text[32];
    snprintf(text, sizeof text, "%" PRIu64 "%09" PRIu32, whole,
             borrows ? BILLION - nanoseconds : nanoseconds);
    hyb_decimal number;
    hyb_decimal_of_digits(text_field(text), -NANOSECOND_DIGITS, negative, &number);
    return number;
}

hyb_time_verdict hyb_parse_time(field text, hyb_time *out) {
    scanner s = {.at = text.start, .end = text.start + text.size};
    const bool dated = text.size < 3 || text.start[2] != ':';
    hyb_time time = {dated ? take_date(&s) : 0, 0, dated ? TYPE_LOCAL_TIME : TYPE_CLOCK};
    if (!dated || take(&s, 'T') || take(&s, ' ') || take(&s, 't')) {
        time.seconds += take_clock(&s, &time.nanoseconds);
        if (dated && s.at < s.end) {
            const int64_t ahead = take_zone(&s);
            time.seconds -= ahead;
            time.type = ahead ? TYPE_ZONED_TIME : TYPE_UTC_TIME;
        }
    }
    *out = time;
    return s.malformed || s.at != s.end ? IS_NO_TIME : s.impossible ? IS_IMPOSSIBLE : IS_TIME;
}

const char *hyb_parse_value(field text, hyb_decimal *out, hyb_value_type *type) {
    const hyb_number_verdict verdict = hyb_parse_number(text, out);
    *type = TYPE_NUMBER;
    if (verdict != IS_NO_NUMBER) return verdict == IS_NUMBER ? NULL : PAST_LIMITS;
    hyb_time time;
    const hyb_time_verdict timed = hyb_parse_time(text, &time);
    if (timed != IS_TIME)
        return timed == IS_IMPOSSIBLE ? IMPOSSIBLE_TIME
                                      : "is not a number, or a date or time such as 2026-01-10, "
                                        "08:30 or 2026-01-10T08:30:00";
    *out = decimal_of_time(time.seconds, time.nanoseconds);
    *type = time.type;
    return NULL;
}
