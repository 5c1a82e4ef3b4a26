/* An external merge sort. Ranges gather in a batch, and a full batch is encoded as a sorted run.
 * That has the keys in order, each as its size, its bytes, its ranges and a 0. A range is its
 * length and its distance from the one before. Numbers are varints. The last sorted run stays in
 * memory, as do the first few if there is only one key, and a heap merges them all. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "format/bytes.h"
#include "format/error.h"
#include "system/system.h"
#include "util/dictionary.h"
#include "writer/writer.h"

enum {
    RANGES_PER_KEY = 16,
    SORTED_SHARE = 16, /* of a batch, at which sorted input is encoded while it is in the cache */
    KEY_TEXT_PER_RANGE = 4,
    KEPT_PER_RANGE = 4,
    LONGEST_NUMBER = 10,
    LONGEST_RUN = 2 * LONGEST_NUMBER,
    KEY_OVERHEAD = 3, /* its size, and the 0 */
    LONGEST_STEP = KEY_OVERHEAD + HYB_MAX_NAME + LONGEST_RUN,
    WINDOW = 4096,
    SHORT_RUN = 16,
    RUNS_AT_ONCE = 128
};

typedef struct {
    field key;      /* set only for sorting, since the dictionary's text moves */
    uint32_t count; /* of its ranges */
    uint32_t place; /* of its latest range; in sorting, of its next among the grouped ones */
    bool out_of_order;
} key_state;

typedef struct {
    uint64_t next, end;        /* what the file has yet to give */
    const uint8_t *at, *limit; /* what has been read */
    hyb_run run;               /* its next, or an empty one if the key has no more */
    size_t key_size;
    char key[HYB_MAX_NAME];
    uint8_t window[WINDOW];
} sorted_run;

struct hyb_sorter {
    size_t capacity; /* ranges in a batch */

    /* The batch. Pages of these arrays that a small input does not reach cost nothing. */
    hyb_dictionary keys;
    key_state *states;
    uint32_t count;
    hyb_run *ranges, *grouped;
    uint32_t *owners; /* each range's key */
    uint8_t *encoded;
    size_t kept; /* bytes at its start, which hold sorted runs */

    FILE *spill;
    sorted_run *sorted;
    size_t sorted_count;

    sorted_run **heap; /* the unfinished sorted runs; NULL until the first key is asked for */
    size_t heap_size;
    size_t key_size;
    char key[HYB_MAX_NAME + 1];
    char directory[];
};

static size_t most_keys(const hyb_sorter *s) { return s->capacity / RANGES_PER_KEY + 1; }
static size_t most_key_text(const hyb_sorter *s) { return s->capacity * KEY_TEXT_PER_RANGE; }
static size_t most_kept(const hyb_sorter *s) { return s->capacity * KEPT_PER_RANGE; }

/* Faulting a batch in by small pages takes as long as sorting it. A small input stays in the first
 * pages, which are left small. */
static void *allocate_array(size_t size) {
    uint8_t *const array = malloc(size);
    const size_t huge = 2 << 20, skipped = huge - (uintptr_t)array % huge;
    if (array && size > skipped) hyb_advise(array + skipped, size - skipped, ADVISE_HUGE);
    return array;
}

hyb_status hyb_sorter_create(const char *directory, hyb_sorter **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!directory || !out) return FAIL_NULL(error);
    directory = hyb_scratch_directory(directory);
    hyb_sorter *const s = calloc(1, sizeof *s + strlen(directory) + 1);
    if (!s) return FAIL_MEMORY(error, directory);
    memcpy(s->directory, directory, strlen(directory) + 1);
    s->capacity = hyb_threshold()->sorted_in_memory;
    s->states = malloc(most_keys(s) * sizeof *s->states);
    s->ranges = allocate_array(s->capacity * sizeof *s->ranges);
    s->grouped = allocate_array(s->capacity * sizeof *s->grouped);
    s->owners = allocate_array(s->capacity * sizeof *s->owners);
    s->encoded = allocate_array(s->capacity * LONGEST_RUN + most_keys(s) * KEY_OVERHEAD +
                                most_key_text(s) + HYB_MAX_NAME + most_kept(s));
    if (s->states && s->ranges && s->grouped && s->owners && s->encoded)
        *out = s;
    else
        hyb_sorter_free(s);
    return *out ? HYB_OK : FAIL_MEMORY(error, directory);
}

void hyb_sorter_free(hyb_sorter *s) {
    if (!s) return;
    if (s->spill) fclose(s->spill);
    hyb_dictionary_free(&s->keys);
    free(s->states);
    free(s->ranges);
    free(s->grouped);
    free(s->owners);
    free(s->encoded);
    free(s->sorted);
    free(s->heap);
    free(s);
}

/* ---- From a batch to a sorted run ---- */

static int compare_starts(const void *a, const void *b) {
    const uint64_t x = ((const hyb_run *)a)->start, y = ((const hyb_run *)b)->start;
    return (x > y) - (x < y);
}

static int compare_keys(const void *a, const void *b) {
    return compare_fields(((const key_state *)a)->key, ((const key_state *)b)->key);
}

static uint8_t *put_number(uint8_t *at, uint64_t number) {
    for (; number >= 0x80; number >>= 7) *at++ = (uint8_t)(number | 0x80);
    *at = (uint8_t)number;
    return at + 1;
}

static uint8_t *put_runs(uint8_t *at, const hyb_run *ranges, size_t count) {
    uint64_t previous_end = 0;
    for (size_t i = 0; i < count;) {
        hyb_run run = ranges[i++];
        for (; i < count && ranges[i].start <= run.end; i++)
            if (ranges[i].end > run.end) run.end = ranges[i].end;
        at = put_number(put_number(at, run.end - run.start), run.start - previous_end);
        previous_end = run.end;
    }
    return put_number(at, 0);
}

/* Empties the batch into `encoded`, after what is kept there, and returns the size of that. */
static size_t encode_batch(hyb_sorter *s) {
    for (uint32_t i = 0, place = 0; i < s->keys.count; place += s->states[i++].count) {
        s->states[i].key = dictionary_key(&s->keys, i);
        s->states[i].place = place;
    }
    const bool mixed = s->keys.count > 1;
    for (uint32_t i = 0; mixed && i < s->count; i++)
        s->grouped[s->states[s->owners[i]].place++] = s->ranges[i];
    qsort(s->states, s->keys.count, sizeof *s->states, compare_keys);
    uint8_t *const start = s->encoded + s->kept, *at = start;
    for (const key_state *state = s->states; state < s->states + s->keys.count; state++) {
        hyb_run *const ranges = mixed ? s->grouped + state->place - state->count : s->ranges;
        if (state->out_of_order) qsort(ranges, state->count, sizeof *ranges, compare_starts);
        at = put_number(at, state->key.size);
        memcpy(at, state->key.start, state->key.size);
        at = put_runs(at + state->key.size, ranges, state->count);
    }
    hyb_dictionary_clear(&s->keys);
    s->count = 0;
    return (size_t)(at - start);
}

/* It starts out empty, where the file ends. */
static sorted_run *add_sorted_run(hyb_sorter *s) {
    sorted_run *const sorted = realloc(s->sorted, (s->sorted_count + 1) * sizeof *sorted);
    if (!sorted) return NULL;
    const uint64_t end = s->sorted_count ? sorted[s->sorted_count - 1].end : 0;
    s->sorted = sorted;
    sorted[s->sorted_count] = (sorted_run){
        .next = end, .end = end, .at = s->encoded + s->kept, .limit = s->encoded + s->kept};
    return &sorted[s->sorted_count++];
}

static hyb_status spill(hyb_sorter *s, hyb_error *error) {
    sorted_run *const p = add_sorted_run(s);
    if (!p) return FAIL_MEMORY(error, s->directory);
    const bool one_key = s->keys.count == 1;
    const size_t size = encode_batch(s);
    if (one_key && size <= most_kept(s) - s->kept) {
        p->limit += size;
        s->kept += size;
        return HYB_OK;
    }
    p->end += size;
    const int file = s->spill ? -1 : hyb_scratch_file(s->directory);
    if (file >= 0 && !(s->spill = fdopen(file, "w+b"))) close(file);
    return s->spill && fwrite(p->at, 1, size, s->spill) == size && fflush(s->spill) == 0
               ? HYB_OK
               : fail_errno(error, s->directory,
                            "write a temporary file for sorting (TMPDIR chooses the place)");
}

/* ---- Gathering ---- */

static hyb_status find_key(hyb_sorter *s, field key, uint32_t *number, hyb_error *error) {
    if ((*number = dictionary_find(&s->keys, key)) != NO_KEY) return HYB_OK;
    if (s->keys.count == most_keys(s) || s->keys.text_size > most_key_text(s)) TRY(spill(s, error));
    s->states[ *number = s->keys.count] = (key_state){.count = 0};
    return hyb_dictionary_add(&s->keys, key) ? HYB_OK : FAIL_MEMORY(error, s->directory);
}

/* Adds ranges until the batch has `capacity`, and returns the first that is left. A range that goes
 * on from the key's latest is merged with it. This works on copies, which can stay in registers. */
static const hyb_run *gather(hyb_sorter *s, uint32_t key, const hyb_run *next, const hyb_run *end,
                             size_t capacity) {
    key_state state = s->states[key];
    uint32_t count = s->count;
    for (; next < end && count < capacity; next++) {
        const hyb_run range = *next;
        hyb_run *const latest = &s->ranges[state.place];
        if (range.start == range.end) continue;
        if (state.count && range.start <= latest->end) {
            if (range.start >= latest->start) {
                latest->end = max64(latest->end, range.end);
                continue;
            }
            state.out_of_order = true;
        }
        state.count++;
        s->owners[count] = key;
        s->ranges[state.place = count++] = range;
    }
    s->states[key] = state;
    s->count = count;
    return next;
}

hyb_status hyb_sorter_add(hyb_sorter *s, const char *key, const hyb_run *ranges, size_t count,
                          hyb_error *error) {
    if (!s || !key || (count && !ranges)) return FAIL_NULL(error);
    const field name = text_field(key);
    if (s->heap) return FAIL_MISUSE(error, s->directory, "the sorter is already being read");
    if (name.size > HYB_MAX_NAME)
        return FAIL(error, HYB_ERROR_LIMIT, s->directory, "a key has at most %d bytes",
                    HYB_MAX_NAME);
    for (size_t i = 0; i < count; i++)
        if (ranges[i].start > ranges[i].end || ranges[i].end > HYB_MAX_LENGTH)
            return FAIL_MISUSE(error, s->directory,
                               "range %zu ends before its start, or after 2^63", i);
    uint32_t number = 0;
    TRY(find_key(s, name, &number, error));
    for (const hyb_run *next = ranges; count && next < ranges + count;) {
        const bool early =
            !s->states[number].out_of_order && s->keys.count == 1 && s->kept <= most_kept(s) / 2;
        const size_t capacity = early ? s->capacity / SORTED_SHARE + 1 : s->capacity;
        next = gather(s, number, next, ranges + count, capacity);
        if (s->count < capacity) break;
        TRY(spill(s, error));
        TRY(find_key(s, name, &number, error));
    }
    return HYB_OK;
}

/* ---- Merging ---- */

/* Makes sure that the window has a key and a range, or all that is left. */
static hyb_status refill(const hyb_sorter *s, sorted_run *p, hyb_error *error) {
    const size_t kept = (size_t)(p->limit - p->at);
    if (kept >= LONGEST_STEP || p->next == p->end) return HYB_OK;
    const size_t size = (size_t)min64(p->end - p->next, WINDOW - kept);
    memmove(p->window, p->at, kept);
    if (pread(fileno(s->spill), p->window + kept, size, (off_t)p->next) != (ssize_t)size)
        return fail_errno(error, s->directory, "read back a temporary file");
    p->next += size;
    p->at = p->window;
    p->limit = p->window + kept + size;
    return HYB_OK;
}

static uint64_t take_number(const uint8_t **at) {
    uint64_t number = 0;
    uint32_t shift = 0;
    for (; **at & 0x80; shift += 7) number |= (uint64_t)(*(*at)++ & 0x7f) << shift;
    return number | (uint64_t) * (*at)++ << shift;
}

static inline hyb_run take_run(const uint8_t **at, uint64_t previous_end) {
    const uint64_t length = take_number(at), start = length ? previous_end + take_number(at) : 0;
    return (hyb_run){start, start + length};
}

static void take_key(sorted_run *p) {
    p->key_size = (size_t)take_number(&p->at);
    assert(p->key_size <= sizeof p->key);
    memcpy(p->key, p->at, p->key_size);
    p->at += p->key_size;
    p->run = take_run(&p->at, 0);
}

static field key_of(const sorted_run *p) { return (field){p->key, p->key_size}; }

static bool precedes(const sorted_run *a, const sorted_run *b) {
    const int order = compare_fields(key_of(a), key_of(b));
    return order ? order < 0 : a->run.start < b->run.start;
}

static void sift_down(hyb_sorter *s, size_t at) {
    sorted_run **const heap = s->heap;
    for (size_t child; (child = 2 * at + 1) < s->heap_size; at = child) {
        child += child + 1 < s->heap_size && precedes(heap[child + 1], heap[child]);
        if (!precedes(heap[child], heap[at])) return;
        sorted_run *const later = heap[at];
        heap[at] = heap[child];
        heap[child] = later;
    }
}

static hyb_status start_merging(hyb_sorter *s, hyb_error *error) {
    sorted_run *const last = add_sorted_run(s);
    if (!last || !(s->heap = calloc(s->sorted_count, sizeof(sorted_run *))))
        return FAIL_MEMORY(error, s->directory);
    last->limit += encode_batch(s);
    for (sorted_run *p = s->sorted; p <= last; p++) {
        TRY(refill(s, p, error));
        if (p->at == p->limit) continue;
        take_key(p);
        s->heap[s->heap_size++] = p;
    }
    for (size_t i = s->heap_size; i--;) sift_down(s, i);
    return HYB_OK;
}

hyb_status hyb_sorter_peek(hyb_sorter *s, const char **key, hyb_error *error) {
    if (!s || !key) return FAIL_NULL(error);
    *key = NULL;
    if (!s->heap) TRY(start_merging(s, error));
    if (!s->heap_size) return HYB_OK;
    s->key_size = s->heap[0]->key_size;
    memcpy(s->key, s->heap[0]->key, s->key_size);
    s->key[s->key_size] = '\0';
    *key = s->key;
    return HYB_OK;
}

static bool has_current_key(const hyb_sorter *s, size_t at) {
    return at < s->heap_size && same_field(key_of(s->heap[at]), (field){s->key, s->key_size});
}

/* The top sorted run stays there while its ranges start before this. */
static uint64_t lead_of_top(const hyb_sorter *s) {
    uint64_t lead = UINT64_MAX;
    for (size_t child = 1; child <= 2; child++)
        if (has_current_key(s, child)) lead = min64(lead, s->heap[child]->run.start + 1);
    return lead;
}

/* Takes runs from a sorted run that has one, as far as its window surely holds their successors. */
static size_t take_runs(sorted_run *p, uint64_t lead, hyb_run *runs, size_t room) {
    const size_t most =
        (size_t)min64(room, (size_t)(p->limit - p->at) / LONGEST_RUN + (p->next == p->end));
    const uint8_t *at = p->at;
    hyb_run run = p->run;
    size_t count = 0;
    for (; count < most && run.end && run.start < lead; run = take_run(&at, run.end))
        runs[count++] = run;
    p->at = at;
    p->run = run;
    return count;
}

/* The current key's next ranges, by their starts. They may overlap. Fewer than `room` are its last.
 */
static hyb_status next_runs(hyb_sorter *s, hyb_run *runs, size_t room, size_t *count,
                            hyb_error *error) {
    for (*count = 0; *count < room && has_current_key(s, 0); sift_down(s, 0)) {
        sorted_run *const top = s->heap[0];
        TRY(refill(s, top, error));
        if (top->run.end)
            *count += take_runs(top, lead_of_top(s), runs + *count, room - *count);
        else if (top->at < top->limit)
            take_key(top);
        else
            s->heap[0] = s->heap[--s->heap_size];
    }
    return HYB_OK;
}

/* A call to the writer costs more than a short run does, so those go together, as positions. Runs
 * come in order of their starts, so any part of one that is already written is already ones. */
static hyb_status append_runs(hyb_writer *writer, uint64_t offset, const hyb_run *runs,
                              size_t count, hyb_error *error) {
    uint64_t positions[RUNS_AT_ONCE * SHORT_RUN], covered = hyb_writer_length(writer);
    size_t waiting = 0;
    for (size_t i = 0; i < count; i++) {
        if (runs[i].end > HYB_MAX_LENGTH - offset) return hyb_writer_admit(writer, HYB_NONE, error);
        const uint64_t start = max64(runs[i].start + offset, covered), end = runs[i].end + offset;
        if (end <= covered) continue;
        covered = end;
        if (end - start <= SHORT_RUN) {
            for (uint64_t at = start; at < end; at++) positions[waiting++] = at;
            continue;
        }
        TRY(hyb_writer_append_positions(writer, positions, waiting, error));
        TRY(hyb_writer_append_run(writer, 0, start - hyb_writer_length(writer), error));
        TRY(hyb_writer_append_run(writer, 1, end - start, error));
        waiting = 0;
    }
    return hyb_writer_append_positions(writer, positions, waiting, error);
}

hyb_status hyb_writer_append_sorted(hyb_writer *writer, hyb_sorter *s, hyb_error *error) {
    if (!writer || !s) return FAIL_NULL(error);
    const uint64_t offset = hyb_writer_length(writer);
    hyb_run runs[RUNS_AT_ONCE];
    hyb_error cause;
    hyb_status status = hyb_sorter_peek(s, &(const char *){NULL}, &cause);
    for (size_t count = RUNS_AT_ONCE; status == HYB_OK && count == RUNS_AT_ONCE;)
        if ((status = next_runs(s, runs, RUNS_AT_ONCE, &count, &cause)) == HYB_OK)
            TRY(append_runs(writer, offset, runs, count, error));
    return status == HYB_OK ? HYB_OK : hyb_writer_fail(writer, &cause, error);
}
