#include <limits.h>
#include <time.h>

#include "cli/input/ordered.h"

enum { DATE_ROOM = 128 };

/* The first has a fast path. A space matches any number of spaces, or none. */
const date_format date_formats[DATE_FORMATS] = {
    {.format = "%Y-%m-%d"},       {.format = "%Y/%m/%d"},       {.format = "%Y. %m. %d"},
    {.format = "%Y年 %m月 %d日"}, {.format = "%Y년 %m월 %d일"}, {.format = "%Y-%b-%d"},
    {.format = "%Y %b %d"},       {"%d/%m/%Y", DAY_FIRST},      {"%d-%m-%Y", DAY_FIRST},
    {"%d. %m. %Y", DAY_FIRST},    {"%m/%d/%Y", MONTH_FIRST},    {"%m-%d-%Y", MONTH_FIRST},
    {"%m. %d. %Y", MONTH_FIRST},  {.format = "%d %b %Y"},       {.format = "%d. %b %Y"},
    {.format = "%d-%b-%Y"},       {.format = "%d/%b/%Y"},       {.format = "%b %d %Y"},
    {.format = "%b-%d-%Y"},       {.format = "%b/%d/%Y"},       {.format = "%Y/%b/%d"}};

static const char *fault_of(hyb_time_verdict verdict) {
    return verdict == IS_TIME ? NULL : verdict == IS_IMPOSSIBLE ? IMPOSSIBLE_TIME : not_a_number;
}

/* Copies a cell without what dates vary in freely: kinds of space, commas between words, the th of
 * 4th, the point after Jan, and the t of Sept. */
static bool copy_plainly(field cell, char room[DATE_ROOM]) {
    size_t size = 0;
    if (cell.size >= DATE_ROOM) return false;
    while (cell.size) {
        const bool follows_digit = size && is_digit(room[size - 1]),
                   follows_letter = size && is_letter(room[size - 1]);
        if (take_space(&cell) || take_prefix(&cell, ", ") ||
            (follows_letter && take_prefix(&cell, ",")))
            room[size++] = ' ';
        else if (follows_digit && cell.size > 1 &&
                 IS_ONE_OF(((field){cell.start, 2}), "st", "nd", "rd", "th"))
            cell = after(cell, 2);
        else if (has_prefix(cell, "Sept") && !has_prefix(cell, "Septe"))
            memcpy(room + size, cell.start, 3), size += 3, cell = after(cell, 4);
        else if (!follows_letter || !take_prefix(&cell, "."))
            room[size++] = *cell.start, cell = after(cell, 1);
    }
    room[size] = '\0';
    return true;
}

static bool take_word(field *f, const char *word) {
    const field start = {f->start, (size_t)smaller(f->size, strlen(word))};
    if (!IS_ONE_OF(start, word)) return false;
    *f = trim(after(*f, start.size));
    return true;
}

/* Rewrites a time in ISO 8601, which has the hour in two digits and no AM or PM. */
static bool write_clock(field f, char *out, bool *has_half) {
    uint64_t hour = 0;
    const size_t digits = leading_digits(f.start, (size_t)smaller(f.size, 2), &hour);
    const field rest = {f.start + digits, strspn(f.start + digits, "0123456789:.,")};
    f = trim(after(f, digits + rest.size));
    const bool is_pm = take_word(&f, "PM");
    *has_half = is_pm || take_word(&f, "AM");
    const bool is_utc = take_word(&f, "UTC") || take_word(&f, "GMT");
    if (!digits || (*has_half && (hour < 1 || hour > 12))) return false;
    if (take_suffix(&f, "UTC")) f = trim(f); /* as Go writes it, after the offset */
    snprintf(out, DATE_ROOM + 8, "%02" PRIu64 "%.*s%.*s%s",
             *has_half ? hour % 12 + (is_pm ? 12 : 0) : hour,
             rest.size || !*has_half ? (int)rest.size : 3, rest.size ? rest.start : ":00",
             (int)f.size, f.start, is_utc && !f.size ? "Z" : "");
    return true;
}

const char *parse_clock(field cell, bool has_seconds, hyb_time *time) {
    char room[DATE_ROOM], iso[DATE_ROOM + 8];
    bool has_half = false;
    if (!copy_plainly(cell, room) || !write_clock(text_field(room), iso, &has_half) ||
        iso[2] != ':' || (!has_half && has_seconds != (strlen(iso) > 5)))
        return not_a_number;
    return fault_of(hyb_parse_time(text_field(iso), time));
}

static hyb_date date_in(const struct tm *parts) {
    return (hyb_date){parts->tm_year + 1900, (uint32_t)parts->tm_mon + 1, (uint32_t)parts->tm_mday};
}

const char *parse_date(field cell, const date_format *format, hyb_time *time) {
    char room[DATE_ROOM], iso[2 * DATE_ROOM] = "1970-01-01T";
    if (format == date_formats && hyb_parse_time(cell, time) == IS_TIME && time->type != TYPE_CLOCK)
        return NULL;
    if (!copy_plainly(cell, room)) return not_a_number;
    struct tm parts = {0};
    int64_t days = 0;
    const char *rest = is_digit(*room) ? NULL : strptime(room, "%a ", &parts);
    if (!rest || !(rest = strptime(rest, format->format, &parts)))
        rest = strptime(room, format->format, &parts);
    if (!rest || is_digit(*rest)) return not_a_number;
    field clock = trim(text_field(rest + strspn(rest, ".:T")));
    take_word(&clock, "at");
    *time = (hyb_time){.type = TYPE_LOCAL_TIME};
    const char *const fault = !clock.size ? NULL
                              : write_clock(clock, iso + strlen(iso), &(bool){false})
                                  ? fault_of(hyb_parse_time(text_field(iso), time))
                                  : not_a_number;
    if (fault) return fault;
    if (date_in(&parts).year < 1000)
        return "has no four-digit year; give --date-format, such as %d/%m/%y";
    if (!hyb_days_of(date_in(&parts), &days)) return IMPOSSIBLE_TIME;
    time->seconds += days * DAY_SECONDS;
    return NULL;
}

/* strptime has no fractions, so those may follow a format that ends in seconds. Seconds may follow
 * one that ends in minutes. */
const char *parse_stated_date(field cell, const char *format, hyb_time *time) {
    char room[DATE_ROOM], iso[2 * DATE_ROOM];
    struct tm parts = {.tm_year = INT_MIN / 2, .tm_mday = 1};
    int64_t days = 0;
    if (cell.size >= sizeof room) return not_a_number;
    snprintf(room, sizeof room, "%.*s", (int)cell.size, cell.start);
    const char *const rest = strptime(room, format, &parts);
    if (!rest) return not_a_number;
    field start = text_field(format);
    const bool ends_in_minutes = take_suffix(&start, "%M") && *rest == ':';
    if (*rest && !ends_in_minutes && !take_suffix(&start, "%S") && !take_suffix(&start, "%T"))
        return not_a_number;
    const int size =
        snprintf(iso, sizeof iso, "%02d:%02d:%02d", parts.tm_hour, parts.tm_min, parts.tm_sec);
    snprintf(iso + size - (ends_in_minutes ? 3 : 0), DATE_ROOM, "%s", rest);
    const char *const fault = fault_of(hyb_parse_time(text_field(iso), time));
    if (fault) return fault;
    if (parts.tm_year == INT_MIN / 2)
        return strpbrk(format + strspn(format, "%HIMSTRrp:. "), "bBdehjm")
                   ? "has no year, which a date needs"
                   : NULL;
    if (!hyb_days_of(date_in(&parts), &days)) return IMPOSSIBLE_TIME;
    time->seconds += days * DAY_SECONDS - parts.tm_gmtoff;
    time->type = !strstr(format, "%z") ? TYPE_LOCAL_TIME
                 : parts.tm_gmtoff     ? TYPE_ZONED_TIME
                                       : TYPE_UTC_TIME;
    return NULL;
}
