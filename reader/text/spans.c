/* The spans of a text that occur in an index. A backward search from some end says how far back the
 * text occurs, and nothing else is needed. From left to right, windows of the least length are
 * tried: one that fails at some place rules out all that start before it and reach as far, so most
 * of a text that is not copied is never looked at. Where windows hold, the spans are then taken
 * from right to left, each in one search. Going on from the left would take a search of the whole
 * span for each step of a bisection for its end. */
#include <stdlib.h>

#include "reader/text/backward.h"
#include "util/grow.h"

enum { SHORT_SPAN = 32, FREE_STEPS = 1 << 24, STEPS_PER_BYTE = 1 << 8 };

typedef struct {
    const hyb_index *index;
    hyb_pattern text;
    uint64_t at_least, steps_left;
    hyb_error *error;

    uint64_t floor;
    pthread_mutex_t lock;    /* guards `longest` while the shards are searched */
    hyb_search_span longest; /* so far in the current search */
    hyb_search_span *found;  /* from right to left */
    size_t count, room;
} spanning;

static hyb_status reach_in(const hyb_shard *shard, void *context, hyb_task *task,
                           hyb_error *error) {
    spanning *const s = context;
    const hyb_pattern piece = {(const uint8_t *)s->text.bytes + s->floor,
                               (size_t)(s->longest.end - s->floor)};
    hyb_backward search = {&piece, 1, .left = piece.size};
    (void)task;
    TRY(hyb_search_backward(bwt_of(shard), shard, &search, error));
    const uint64_t start = s->floor + search.left;
    pthread_mutex_lock(&s->lock);
    if (start < s->longest.start) s->longest.count = 0;
    s->longest.start = min64(s->longest.start, start);
    if (start == s->longest.start) s->longest.count += search.rows.end - search.rows.start;
    pthread_mutex_unlock(&s->lock);
    return HYB_OK;
}

/* Sets `longest` to the longest piece that ends at `end`, starts at `floor` or later, and occurs.
 */
static hyb_status reach_back(spanning *s, uint64_t floor, uint64_t end) {
    s->floor = floor;
    s->longest = (hyb_search_span){end, end, 0};
    TRY(hyb_shards_together(s->index, reach_in, s, s->error));
    if (!__builtin_sub_overflow(s->steps_left, end - s->longest.start, &s->steps_left))
        return HYB_OK;
    return FAIL(s->error, HYB_ERROR_LIMIT, s->index->image.name,
                "near offset %" PRIu64 ", the text has too many long spans that overlap", end);
}

static hyb_status note_span(spanning *s) {
    hyb_search_span *const grown = grown_to(s->found, &s->room, s->count + 1, sizeof *grown);
    if (!grown) return FAIL_MEMORY(s->error, s->index->image.name);
    s->found = grown;
    s->found[s->count++] = s->longest;
    return HYB_OK;
}

/* Brings *end back to that of the longest piece from `start` on that occurs, which is shorter. */
static hyb_status shorten(spanning *s, uint64_t start, uint64_t *end) {
    uint64_t holds = start;
    for (uint64_t stride = SHORT_SPAN / 2; *end - holds > 1; stride = min64(2 * stride, *end)) {
        const uint64_t middle = holds + min64(stride, (*end - holds) / 2);
        TRY(reach_back(s, start, middle));
        *(s->longest.start == start ? &holds : end) = middle;
    }
    *end = holds;
    return HYB_OK;
}

/* Those that end from `first` through `last`. None that is long enough goes on past that. */
static hyb_status find_spans(spanning *s, uint64_t first, uint64_t last) {
    for (uint64_t end = last, start = UINT64_MAX; end >= first && start;) {
        TRY(reach_back(s, 0, end));
        if (s->longest.start < start && end - s->longest.start >= s->at_least) TRY(note_span(s));
        start = s->longest.start;
        if (end - start < SHORT_SPAN)
            end--;
        else if (start)
            TRY(shorten(s, start - 1, &end));
    }
    return HYB_OK;
}

static hyb_status visit_spans(spanning *s, bool (*visit)(const hyb_search_span *, void *),
                              void *context) {
    const uint64_t size = s->text.size, window = s->at_least;
    for (uint64_t first = window, end; first <= size;) {
        bool holds = true;
        for (end = first;; end = min64(end + window, size)) {
            TRY(reach_back(s, end - window, end));
            holds = s->longest.start == end - window;
            if (!holds || end == size) break;
        }
        const uint64_t next = s->longest.start + window;
        TRY(find_spans(s, first, end - !holds));
        while (s->count)
            if (!visit(&s->found[--s->count], context)) return HYB_OK;
        if (holds) break;
        first = next;
    }
    return HYB_OK;
}

hyb_status hyb_search_spans(const hyb_index *index, hyb_pattern text, uint64_t at_least,
                            bool (*visit)(const hyb_search_span *, void *), void *context,
                            hyb_error *error) {
    if (!index || !visit || (text.size && !text.bytes)) return FAIL_NULL(error);
    TRY(require_kind(index, HYB_KIND_SEARCH, error));
    if (!at_least)
        return FAIL_MISUSE(error, index->image.name,
                           "the minimum length of a span must be at least 1");
    spanning s = {index,          text,
                  at_least,       FREE_STEPS + (uint64_t)STEPS_PER_BYTE * text.size,
                  .error = error, .lock = PTHREAD_MUTEX_INITIALIZER};
    const hyb_status status = visit_spans(&s, visit, context);
    free(s.found);
    return status;
}
