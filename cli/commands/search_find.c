/* search find: the matches of a pattern, for a program or for a reader. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"

enum { LINE_CONTEXT = 60, MOST_CONTEXT = 1 << 20 };

typedef enum { FOR_PROGRAM, FOR_TERMINAL, AS_JSON } style;

typedef struct {
    hyb_index *index;
    size_t size; /* of the pattern */
    style style;
    bool shows_text, keeps_to_line, colours;
    uint64_t context;
    hyb_document document;
    char *room; /* for a match and its context */
} finding;

/* The text around a match: [start, match) is before it, and [after, end) after it. */
typedef struct {
    const char *start, *match, *after, *end;
} excerpt;

static bool extract(const finding *f, hyb_match match, excerpt *e) {
    const uint64_t start = match.offset - smaller(match.offset, f->context);
    const uint64_t end = smaller(match.offset + f->size + f->context, f->document.size);
    if (match.offset + f->size > end)
        return report(EXIT_DAMAGED, "%s: damaged: a match passes its end", f->document.name), false;
    if (!succeeds(
            hyb_search_extract(f->index, match.document, start, end, f->room, &library_error)))
        return false;
    const char *const at = f->room + (match.offset - start);
    *e = (excerpt){f->room, at, at + f->size, f->room + (end - start)};
    if (!f->keeps_to_line) return true;
    for (e->start = e->match; e->start > f->room && e->start[-1] != '\n';) e->start--;
    const char *const limit = e->end;
    for (e->end = e->after; e->end < limit && *e->end != '\n' && *e->end != '\r';) e->end++;
    return true;
}

static void print_json(const finding *f, hyb_match match, const excerpt *e, bool first) {
    printf("%s\n{\"name\": ", first ? "" : ",");
    print_json_string(f->document.name);
    printf(", \"document\": %" PRIu64 ", \"offset\": %" PRIu64, match.document, match.offset);
    const char *const keys[] = {"before", "match", "after"}, *const edges[] = {e->start, e->match,
                                                                               e->after, e->end};
    for (size_t i = 0; f->shows_text && i < COUNT_OF(keys); i++) {
        printf(", \"%s\": ", keys[i]);
        print_json_bytes(edges[i], (size_t)(edges[i + 1] - edges[i]));
    }
    putchar('}');
}

static void print_between(const finding *f, const char *start, const char *end) {
    print_escaped_bytes(stdout, start, (size_t)(end - start), f->style == FOR_TERMINAL ? "\t" : "");
}

static void print_line(const finding *f, hyb_match match, const excerpt *e) {
    const bool terminal = f->style == FOR_TERMINAL;
    if (f->colours) fputs("\033[35m", stdout);
    print_escaped(stdout, f->document.name);
    printf("%s%c%" PRIu64, f->colours ? "\033[m" : "", terminal ? ':' : '\t', match.offset);
    if (f->shows_text) {
        putchar(terminal ? ':' : '\t');
        print_between(f, e->start, e->match);
        fputs(f->colours ? "\033[1;31m" : terminal ? "[" : "", stdout);
        print_between(f, e->match, e->after);
        fputs(f->colours ? "\033[m" : terminal ? "]" : "", stdout);
        print_between(f, e->after, e->end);
    }
    putchar('\n');
}

static bool print_matches(finding *f, const hyb_match *matches, size_t count) {
    if (f->style == AS_JSON) putchar('[');
    for (size_t i = 0; i < count; i++) {
        excerpt e = {0};
        if ((!i || matches[i].document != matches[i - 1].document) &&
            !succeeds(
                hyb_search_document(f->index, matches[i].document, &f->document, &library_error)))
            return false;
        if (f->shows_text && !extract(f, matches[i], &e)) return false;
        if (f->style == AS_JSON)
            print_json(f, matches[i], &e, !i);
        else
            print_line(f, matches[i], &e);
        if (ferror(stdout)) return fail_errno("standard output", "write");
    }
    if (f->style == AS_JSON) puts("]");
    return true;
}

static bool precedes(hyb_match a, hyb_match b) {
    return a.document != b.document ? a.document < b.document : a.offset < b.offset;
}

/* Quicksort, since qsort takes as much memory again. No order of matches foresees the pivots. */
// NOLINTNEXTLINE(misc-no-recursion): into the smaller side
static void sort_matches(hyb_match *matches, size_t count) {
    while (count > 1) {
        const hyb_match pivot = matches[(size_t)random() % (count - 1)];
        size_t low = 0, high = count - 1;
        for (;; low++, high--) {
            while (precedes(matches[low], pivot)) low++;
            while (precedes(pivot, matches[high])) high--;
            if (low >= high) break;
            const hyb_match moved = matches[low];
            matches[low] = matches[high];
            matches[high] = moved;
        }
        const size_t left = high + 1, right = count - left;
        sort_matches(left < right ? matches : matches + left, left < right ? left : right);
        if (left < right) matches += left;
        count = left < right ? right : left;
    }
}

/* Counting comes first, so that a want of memory shows before the work. */
static bool gather(const finding *f, hyb_pattern pattern, uint64_t limit, hyb_match **matches,
                   size_t *count) {
    uint64_t wanted = 0;
    if (!succeeds(hyb_search_count(f->index, &pattern, 1, &wanted, &library_error))) return false;
    wanted = smaller(wanted, limit);
    const uint64_t memory = wanted >> 20 ? hyb_memory_limit("") : SIZE_MAX;
    if (wanted < smaller(memory, SIZE_MAX) / sizeof **matches)
        *matches = malloc((size_t)(wanted + 1) * sizeof **matches);
    if (!*matches)
        return fail("out of memory: %" PRIu64
                    " matches take %zu bytes each to put in order; give --limit",
                    wanted, sizeof **matches);
    if (!succeeds(
            hyb_search_find(f->index, pattern, 0, *matches, (size_t)wanted, count, &library_error)))
        return false;
    sort_matches(*matches, *count);
    return true;
}

static bool find(const arguments *given) {
    const hyb_pattern pattern = {given->operands[1], strlen(given->operands[1])};
    const char *const no_colour = getenv("NO_COLOR");
    const style chosen = given->values[OPTION_JSON] ? AS_JSON
                         : isatty(STDOUT_FILENO)    ? FOR_TERMINAL
                                                    : FOR_PROGRAM;
    finding f = {.size = pattern.size,
                 .style = chosen,
                 .context = LINE_CONTEXT,
                 .shows_text = given->values[OPTION_CONTEXT] || chosen == FOR_TERMINAL,
                 .keeps_to_line = !given->values[OPTION_CONTEXT],
                 .colours = chosen == FOR_TERMINAL && !(no_colour && *no_colour)};
    uint64_t limit = HYB_NONE;
    hyb_match *matches = NULL;
    size_t count = 0;
    const bool found = option_number(given, OPTION_LIMIT, 0, HYB_NONE, &limit) &&
                       option_number(given, OPTION_CONTEXT, 0, MOST_CONTEXT, &f.context) &&
                       open_of_kind(given, KIND(SEARCH), &f.index) &&
                       (f.room = allocate_or_report(pattern.size + 2 * (size_t)f.context, 1)) &&
                       gather(&f, pattern, limit, &matches, &count) &&
                       print_matches(&f, matches, count);
    free(matches);
    free(f.room);
    hyb_close(f.index);
    return found;
}

const command search_find_command = {
    .name = "search find",
    .usage = "INDEX PATTERN [--limit N] [--context N] [--json]",
    .summary = "Print where a string occurs",
    .details =
        "Each line is a document's name and a byte offset, in order. On a terminal, the match is\n"
        "shown in its line. --limit gives any N of the matches, not the first N.\n"
        "Put -- before a pattern that starts with a dash.",
    .options = WITH(LIMIT) | WITH(CONTEXT) | WITH(JSON) | READING_OPTIONS,
    .least_operands = 2,
    .most_operands = 2,
    .run = find,
};
