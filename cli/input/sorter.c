#include "cli/input/sorter.h"

#include <stdlib.h>
#include <unistd.h>

enum { FIRST_ROOM = 256, PIECE_WINDOW = 512 };

size_t sorter_capacity = 1 << 20;

static int compare_starts(const void *a, const void *b) {
    const uint64_t x = ((const hyb_run *)a)->start, y = ((const hyb_run *)b)->start;
    return (x > y) - (x < y);
}

static void sort(sorter *s) {
    if (s->runs && s->out_of_order) qsort(s->runs, s->count, sizeof *s->runs, compare_starts);
    s->out_of_order = false;
}

static bool open_spill(sorter *s) {
    char *path = NULL;
    if (asprintf(&path, "%s/.hybmap-XXXXXX", s->directory) < 0) return false;
    const int file = mkstemp(path);
    if (file >= 0) unlink(path);
    free(path);
    s->spill = file < 0 ? NULL : fdopen(file, "w+b");
    return s->spill != NULL;
}

static bool spill(sorter *s) {
    sort(s);
    if ((!s->spill && !open_spill(s)) ||
        fwrite(s->runs, sizeof *s->runs, s->count, s->spill) != s->count || fflush(s->spill) != 0)
        return fail_errno(s->directory,
                          "write a temporary file for sorting (TMPDIR chooses the place)");
    s->spilled += s->count;
    s->count = 0;
    return true;
}

static bool make_room(sorter *s) {
    if (s->runs && s->room == sorter_capacity) return spill(s);
    const size_t room = (size_t)smaller(s->room ? 4 * s->room : FIRST_ROOM, sorter_capacity);
    hyb_run *const grown = realloc(s->runs, room * sizeof *grown);
    if (!grown) return fail("out of memory");
    s->runs = grown;
    s->room = room;
    return true;
}

bool sorter_add(void *context, uint64_t start, uint64_t end) {
    sorter *const s = context;
    hyb_run *const last = s->runs && s->count ? &s->runs[s->count - 1] : NULL;
    if (last && start >= last->start && start <= last->end) {
        last->end = end > last->end ? end : last->end;
        return true;
    }
    const bool backwards = last && start < last->start;
    if ((!s->runs || s->count == s->room) && !make_room(s)) return false;
    s->out_of_order |= backwards;
    s->runs[s->count++] = (hyb_run){start, end};
    return true;
}

/* Ranges come in order of their starts, so any part already written is already ones. */
static bool write_range(hyb_writer *writer, hyb_run range) {
    const uint64_t written = hyb_writer_length(writer),
                   start = range.start > written ? range.start : written;
    if (range.end <= written) return true;
    return succeeds(hyb_writer_append_run(writer, 0, start - written, &library_error)) &&
           succeeds(hyb_writer_append_run(writer, 1, range.end - start, &library_error));
}

typedef struct {
    uint64_t next, end; /* in the spill */
    hyb_run window[PIECE_WINDOW];
    size_t shown;
} piece;

static bool refill(const sorter *s, piece *p) {
    const size_t size = (size_t)smaller(p->end - p->next, PIECE_WINDOW) * sizeof *p->window;
    p->shown = 0;
    return pread(fileno(s->spill), p->window, size, (off_t)(p->next * sizeof *p->window)) ==
               (ssize_t)size ||
           fail_errno(s->directory, "read back a temporary file");
}

static uint64_t next_start(const piece *p) {
    return p->next < p->end ? p->window[p->shown].start : UINT64_MAX;
}

static void sift_down(piece **heap, size_t count, size_t at) {
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && next_start(heap[child + 1]) < next_start(heap[child]);
        if (next_start(heap[at]) <= next_start(heap[child])) return;
        piece *const later = heap[at];
        heap[at] = heap[child];
        heap[child] = later;
    }
}

static bool merge(const sorter *s, piece *pieces, piece **heap, size_t count, hyb_writer *writer) {
    for (size_t i = count; i--;) {
        heap[i] = &pieces[i];
        pieces[i].next = (uint64_t)i * sorter_capacity;
        pieces[i].end = smaller(pieces[i].next + sorter_capacity, s->spilled);
        if (!refill(s, &pieces[i])) return false;
        sift_down(heap, count, i);
    }
    for (uint64_t left = s->spilled; count && left; left--) {
        piece *const first = heap[0];
        if (!write_range(writer, first->window[first->shown])) return false;
        first->next++;
        if (++first->shown == PIECE_WINDOW && !refill(s, first)) return false;
        sift_down(heap, count, 0);
    }
    return true;
}

bool sorter_drain(sorter *s, hyb_writer *writer) {
    if (!s->spill) {
        sort(s);
        for (size_t i = 0; i < s->count; i++)
            if (!write_range(writer, s->runs[i])) return false;
        return true;
    }
    if (!spill(s)) return false;
    const size_t count = (size_t)((s->spilled + sorter_capacity - 1) / sorter_capacity);
    piece *const pieces = allocate_or_report(count, sizeof *pieces);
    piece **const heap = pieces ? allocate_or_report(count, sizeof(piece *)) : NULL;
    const bool merged = heap && merge(s, pieces, heap, count, writer);
    free(pieces);
    free(heap);
    return merged;
}

void sorter_free(sorter *s) {
    if (s->spill) fclose(s->spill);
    free(s->runs);
}
