/* search find: the matches of patterns, for a program or for a reader. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/search.h"
#include "cli/input/row.h"

enum { LINE_CONTEXT = 60, MOST_CONTEXT = 1 << 20, BATCH_HITS = 1 << 20 };

typedef enum { FOR_PROGRAM, FOR_TERMINAL, AS_JSON, AS_BED } style;

/* A hit in 16 bytes, which sort in the order of printing. */
typedef struct {
    uint64_t pattern : 13, document : 51;
    uint64_t offset : 55, reverse : 1, mismatches : 8;
} packed_hit;

_Static_assert(PATTERNS_AT_ONCE <= 1 << 13, "a pattern's number fits");

typedef struct {
    searching searching;
    style style;
    bool shows_text, keeps_to_line, colours, printed, wants_none;
    uint64_t context;
    hyb_document document;
    uint64_t number; /* of that */
    char *room;      /* for a match and its context */

    packed_hit *hits;
    size_t count, capacity;
    bool overflowed;
} finding;

typedef struct {
    uint64_t document, offset;
    hyb_pattern name;
    size_t size;
    uint32_t mismatches;
    char strand;
} shown_hit;

/* The text around a match: [start, match) is before it, and [after, end) after it. */
typedef struct {
    const char *start, *match, *after, *end;
} excerpt;

static bool extract(const finding *f, shown_hit match, excerpt *e) {
    const uint64_t start = match.offset - smaller(match.offset, f->context);
    const uint64_t end = smaller(match.offset + match.size + f->context, f->document.size);
    if (match.offset + match.size > end)
        return report(EXIT_DAMAGED, "%s: damaged: a match passes its end", f->document.name), false;
    if (!succeeds(hyb_search_extract(f->searching.index, match.document, start, end, f->room,
                                     &library_error)))
        return false;
    const char *const at = f->room + (match.offset - start);
    *e = (excerpt){f->room, at, at + match.size, f->room + (end - start)};
    if (!f->keeps_to_line) return true;
    for (e->start = e->match; e->start > f->room && e->start[-1] != '\n';) e->start--;
    const char *const limit = e->end;
    for (e->end = e->after; e->end < limit && *e->end != '\n' && *e->end != '\r';) e->end++;
    return true;
}

static bool is_given(const finding *f, option_id id) { return f->searching.given->values[id]; }

static void print_json(const finding *f, shown_hit match, const excerpt *e) {
    printf("%s\n{\"name\": ", f->printed ? "," : "[");
    print_json_string(f->document.name);
    printf(", \"document\": %" PRIu64 ", \"offset\": %" PRIu64, match.document, match.offset);
    if (is_given(f, OPTION_PATTERNS)) {
        fputs(", \"pattern\": ", stdout);
        print_json_bytes(match.name.bytes, match.name.size);
    }
    if (is_given(f, OPTION_MISMATCHES)) printf(", \"mismatches\": %" PRIu32, match.mismatches);
    if (is_given(f, OPTION_BOTH_STRANDS)) printf(", \"strand\": \"%c\"", match.strand);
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

static void print_line(const finding *f, shown_hit match, const excerpt *e) {
    const bool terminal = f->style == FOR_TERMINAL;
    if (f->colours) fputs("\033[35m", stdout);
    print_escaped(stdout, f->document.name);
    printf("%s%s%" PRIu64, f->colours ? "\033[m" : "", terminal ? ":byte " : "\t", match.offset);
    if (is_given(f, OPTION_PATTERNS)) {
        putchar(terminal ? ':' : '\t');
        print_escaped_bytes(stdout, match.name.bytes, match.name.size, "");
    }
    if (is_given(f, OPTION_BOTH_STRANDS)) printf("%c%c", terminal ? ':' : '\t', match.strand);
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

/* A name must not turn its line into a comment. */
static void print_bed(const finding *f, shown_hit match) {
    const bool like_comment = starts_comment(text_field(f->document.name));
    if (like_comment) printf("\\x%02x", *f->document.name);
    print_escaped(stdout, f->document.name + like_comment);
    printf("\t%" PRIu64 "\t%" PRIu64 "\t", match.offset, match.offset + match.size);
    print_escaped_bytes(stdout, match.name.bytes, match.name.size, "");
    printf("\t%" PRIu32 "\t%c\n", match.mismatches, match.strand);
}

static bool print_hit(finding *f, shown_hit match) {
    excerpt e = {0};
    if (match.document != f->number &&
        !succeeds(hyb_search_document(f->searching.index, f->number = match.document, &f->document,
                                      &library_error)))
        return false;
    if (f->shows_text && !extract(f, match, &e)) return false;
    if (f->style == AS_BED)
        print_bed(f, match);
    else
        (f->style == AS_JSON ? print_json : print_line)(f, match, &e);
    f->printed = true;
    return !ferror(stdout) || fail_errno("standard output", "write");
}

static bool precedes(packed_hit a, packed_hit b) {
    return a.pattern != b.pattern     ? a.pattern < b.pattern
           : a.document != b.document ? a.document < b.document
           : a.offset != b.offset     ? a.offset < b.offset
                                      : a.reverse < b.reverse;
}

/* Quicksort, since qsort takes as much memory again. No order of matches foresees the pivots. */
// NOLINTNEXTLINE(misc-no-recursion): into the smaller side
static void sort_matches(packed_hit *matches, size_t count) {
    while (count > 1) {
        const packed_hit pivot = matches[(size_t)random() % (count - 1)];
        size_t low = 0, high = count - 1;
        for (;; low++, high--) {
            while (precedes(matches[low], pivot)) low++;
            while (precedes(pivot, matches[high])) high--;
            if (low >= high) break;
            const packed_hit moved = matches[low];
            matches[low] = matches[high];
            matches[high] = moved;
        }
        const size_t left = high + 1, right = count - left;
        sort_matches(left < right ? matches : matches + left, left < right ? left : right);
        if (left < right) matches += left;
        count = left < right ? right : left;
    }
}

static bool note_hit(const hyb_hit *hit, void *context) {
    finding *const f = context;
    if ((f->overflowed = f->count == f->capacity)) return false;
    f->hits[f->count++] = (packed_hit){
        hit->pattern & (PATTERNS_AT_ONCE - 1), hit->document & ((UINT64_C(1) << 51) - 1),
        hit->offset & ((UINT64_C(1) << 55) - 1), hit->reverse, (uint8_t)hit->mismatches};
    return true;
}

/* One pattern is counted first, so that a want of memory shows before the work. */
static bool make_room(finding *f, const hyb_pattern *patterns, size_t count) {
    searching *const s = &f->searching;
    uint64_t wanted = BATCH_HITS;
    if (count == 1 && !succeeds(hyb_search_match(s->index, patterns, 1, &s->matching, &wanted, NULL,
                                                 NULL, &library_error)))
        return false;
    f->count = f->overflowed = 0;
    if (wanted <= f->capacity) return true;
    const uint64_t memory = wanted > BATCH_HITS ? hyb_memory_limit("") : SIZE_MAX;
    free(f->hits);
    f->hits = wanted < smaller(memory, SIZE_MAX) / sizeof *f->hits
                  ? malloc((size_t)wanted * sizeof *f->hits)
                  : NULL;
    f->capacity = (size_t)wanted;
    return f->hits ||
           fail("out of memory: %" PRIu64 " matches take %zu bytes each to sort; give --limit",
                wanted, sizeof *f->hits);
}

/* Patterns that have too many hits together are taken in halves. */
// NOLINTNEXTLINE(misc-no-recursion): a batch is halved a dozen times at most
static bool find_some(finding *f, const hyb_pattern *patterns, const hyb_pattern *names,
                      size_t count) {
    searching *const s = &f->searching;
    if (!make_room(f, patterns, count) ||
        !succeeds(hyb_search_match(s->index, patterns, count, &s->matching, s->counts, note_hit, f,
                                   &library_error)))
        return false;
    if (f->overflowed && count > 1)
        return find_some(f, patterns, names, count / 2) &&
               find_some(f, patterns + count / 2, names + count / 2, count - count / 2);
    sort_matches(f->hits, f->count);
    for (size_t i = 0; i < f->count; i++) {
        const packed_hit hit = f->hits[i];
        if (!print_hit(f, (shown_hit){hit.document, hit.offset, names[hit.pattern],
                                      patterns[hit.pattern].size, hit.mismatches,
                                      hit.reverse ? '-' : '+'}))
            return false;
    }
    return true;
}

static bool find_batch(searching *s, const pattern_batch *batch) {
    finding *const f = (finding *)s;
    return f->wants_none || !batch->count ||
           find_some(f, batch->patterns, batch->names, batch->count);
}

static bool find(const arguments *given) {
    const char *const no_colour = getenv("NO_COLOR");
    const style chosen = given->values[OPTION_BED]    ? AS_BED
                         : given->values[OPTION_JSON] ? AS_JSON
                         : isatty(STDOUT_FILENO)      ? FOR_TERMINAL
                                                      : FOR_PROGRAM;
    if (chosen == AS_BED && (given->values[OPTION_JSON] || given->values[OPTION_CONTEXT]))
        return fail_usage("--bed cannot be combined with --json or --context");
    finding f = {.searching.answer = find_batch,
                 .style = chosen,
                 .context = LINE_CONTEXT,
                 .number = HYB_NONE,
                 .shows_text = given->values[OPTION_CONTEXT] || chosen == FOR_TERMINAL,
                 .keeps_to_line = !given->values[OPTION_CONTEXT],
                 .colours = chosen == FOR_TERMINAL && !(no_colour && *no_colour)};
    const size_t longest = given->operand_count > 1 ? strlen(given->operands[1]) : PATTERN_ROOM;
    uint64_t limit = HYB_NONE;
    bool found = option_number(given, OPTION_LIMIT, 0, HYB_NONE, &limit) &&
                 option_number(given, OPTION_CONTEXT, 0, MOST_CONTEXT, &f.context) &&
                 searching_start(&f.searching, given) &&
                 (f.room = allocate_or_report(longest + 2 * (size_t)f.context, 1));
    f.searching.matching.most = limit;
    f.wants_none = !limit;
    found = found && searching_run(&f.searching, false);
    if (found && chosen == AS_JSON) puts(f.printed ? "]" : "[]");
    free(f.hits);
    free(f.room);
    hyb_close(f.searching.index);
    return found;
}

const command search_find_command = {
    .name = "search find",
    .usage = "INDEX PATTERN | --patterns FILE [--bed | --json] [--limit N]",
    .summary = "Print where a string occurs",
    .details =
        "Each line has a document's name and a byte offset, in order. --patterns adds the\n"
        "pattern's name, and --both-strands adds + or -. On a terminal, the line around each\n"
        "match is shown. --limit N finds any N matches of a pattern, not necessarily the first\n"
        "N. Put -- before a pattern that starts with a dash.",
    .options = WITH(LIMIT) | WITH(JSON) | READING_OPTIONS | DECODING_OPTIONS,
    .search_options = MATCHING_OPTIONS | SEARCH_WITH(BED) | SEARCH_WITH(CONTEXT),
    .least_operands = 1,
    .most_operands = 2,
    .run = find,
};
