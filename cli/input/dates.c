/* A date is three parts in any order, with marks between them, and perhaps a weekday before and a
 * time after. Only its shape is changed here: the library says whether the day exists. */
#include <strings.h>

#include "cli/input/ordered.h"

typedef struct {
    uint64_t value;
    size_t digits; /* 0 for a month's name */
} date_part;

static void drop(field *f, size_t size) { *f = (field){f->start + size, f->size - size}; }

/* Skips these marks, spaces of other widths, and the words for year, month and day as in
 * 2026年1月10日. Any other word may be a zone or stand for PM, and must not be dropped. */
static void skip_marks(field *f, const char *marks) {
    static const char *const others[] = {
        "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe3\x80\x80", "年",
        "月",       "日",           "년",           "월",           "일"};
    for (bool skipped = true; skipped && f->size;) {
        if ((skipped = *f->start && strchr(marks, *f->start))) drop(f, 1);
        for (size_t i = 0; !skipped && i < COUNT_OF(others); i++)
            skipped = take_prefix(f, others[i]);
    }
}

/* Takes one of the words, or at least its first `least` letters. Gives its number from 1, or 0. */
static uint64_t take_word(field *f, const char *const *words, size_t count, size_t least) {
    size_t size = 0;
    while (size < f->size && (uint8_t)f->start[size] < 0x80 && is_letter(f->start[size])) size++;
    for (size_t i = 0; size >= least && i < count; i++)
        if (strncasecmp(f->start, words[i], size) == 0) {
            drop(f, size);
            return i + 1;
        }
    return 0;
}

static bool take_part(field *f, date_part *part) {
    static const char *const months[] = {"January",   "February", "March",    "April",
                                         "May",       "June",     "July",     "August",
                                         "September", "October",  "November", "December"};
    part->digits = leading_digits(f->start, f->size, &part->value);
    drop(f, part->digits);
    if (!part->digits) part->value = take_word(f, months, COUNT_OF(months), 3);
    if (part->digits) take_word(f, (const char *[]){"st", "nd", "rd", "th"}, 4, 2);
    return part->digits ? part->digits <= 4 : part->value != 0;
}

/* With points between the parts, the day comes first wherever that is written. */
static const char *order_day_and_month(date_part *parts, char mark, date_orders *orders) {
    date_order *const order = &orders->order;
    const uint64_t first = parts[0].value, second = parts[1].value;
    const date_order shown = first > 12 ? DAY_FIRST : second > 12 ? MONTH_FIRST : ORDER_UNKNOWN;
    if (first == second) return NULL;
    if (*order && shown && shown != *order && (first <= 12 || second <= 12))
        return "has its day and its month in another order than was given, or than the dates "
               "before it";
    if (!*order) *order = shown ? shown : orders->previous;
    if (!*order && mark == '.') *order = DAY_FIRST;
    if (!*order) return "is ambiguous: the day or the month may be first; give --date-order";
    parts[0].value = *order == DAY_FIRST ? first : second;
    parts[1].value = *order == DAY_FIRST ? second : first;
    return NULL;
}

static const char unknown[] = "is no number, and no date or time such as 2026-01-10 08:30";

static const char *take_date(field *f, date_orders *orders, char **out) {
    static const char *const weekdays[] = {"Monday", "Tuesday",  "Wednesday", "Thursday",
                                           "Friday", "Saturday", "Sunday"};
    date_part parts[3];
    char mark = 0;
    take_word(f, weekdays, COUNT_OF(weekdays), 3);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (i == 1 && f->size) mark = *f->start;
        skip_marks(f, i ? " ,./-" : " ,");
        if (!take_part(f, &parts[i])) return unknown;
    }
    const bool year_first = parts[0].digits == 4;
    if (!parts[2].digits || (!parts[0].digits && !parts[1].digits)) return unknown;
    if (!year_first && parts[2].digits != 4) return "has no year of four digits";
    const char *const fault = !year_first && parts[0].digits && parts[1].digits
                                  ? order_day_and_month(parts, mark, orders)
                                  : NULL;
    const size_t month = parts[0].digits ? 1 : 0, day = year_first ? 2 : !month;
    *out += sprintf(*out, "%04" PRIu64 "-%02" PRIu64 "-%02" PRIu64, parts[year_first ? 0 : 2].value,
                    parts[month].value, parts[day].value);
    return fault;
}

static const char *take_time(field f, char *out) {
    uint64_t hour = 0;
    const size_t digits = leading_digits(f.start, (size_t)smaller(f.size, 2), &hour);
    drop(&f, digits);
    field rest = {f.start, 0};
    while (rest.size < f.size && f.start[rest.size] && strchr("0123456789:.,", f.start[rest.size]))
        rest.size++;
    drop(&f, rest.size);
    skip_marks(&f, " ");
    const uint64_t half = take_word(&f, (const char *[]){"AM", "PM"}, 2, 2);
    skip_marks(&f, " ");
    const bool is_utc = take_word(&f, (const char *[]){"UTC", "GMT"}, 2, 3);
    if (!digits || (half && (hour < 1 || hour > 12))) return unknown;
    sprintf(out, "%02" PRIu64 "%.*s%.*s%s", half ? hour % 12 + 12 * (half - 1) : hour, SHOWN(rest),
            SHOWN(f), is_utc && !f.size ? "Z" : "");
    return NULL;
}

const char *plain_date(field cell, date_orders *orders, char room[PLAIN_ROOM]) {
    hyb_decimal number;
    hyb_value_type type;
    if (memchr(cell.start, 0, cell.size)) return "goes on with a zero byte, so it is not text";
    memcpy(room, cell.start, cell.size);
    room[cell.size] = '\0';
    if (!hyb_parse_value(cell, &number, &type)) return NULL;
    if (memchr(cell.start, ':', (size_t)smaller(cell.size, 3))) return take_time(cell, room);
    const char *const fault = take_date(&cell, orders, &room);
    skip_marks(&cell, " ,T");
    if (fault || !cell.size) return fault;
    *room = 'T';
    return take_time(cell, room + 1);
}
