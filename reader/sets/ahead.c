/* Reading ahead for all of a plan's indexes at once, where they are remote or cold. Left alone,
 * each leaf would wait for its own pages, one after the other. A cursor in front of the root
 * advises the same stretch of positions in every index, taking each section to be spread evenly
 * over them; a wrong guess only costs a wait. The stretch starts at about a page for each, so that
 * the first few ones are cheap, and grows for as long as the pass goes on without a jump. */
#include "reader/scout.h"
#include "reader/sets/plan.h"

enum { GROWTH = 8, MOST_BYTES = 1 << 23 /* in a stretch, of which two are advised */ };

typedef struct {
    hyb_cursor cursor;
    hyb_cursor *root;
    const hyb_set_kernel *kernel;
    const hyb_awaited *awaited;
    uint64_t shortest, longest; /* stretch */
    uint64_t stretch, end;      /* the latest; as much again is advised after it */
} reading_ahead;

static uint64_t scaled(uint64_t value, uint64_t part, uint64_t whole) {
    return part >= whole ? value : (uint64_t)((double)value * ((double)part / (double)whole));
}

static void advise_positions(const hyb_awaited *a, uint64_t start, uint64_t end) {
    const hyb_image *const image = &a->index->image;
    for (uint32_t i = 0; start < a->length && i < image->section_count; i++) {
        hyb_section s = section_at(image, i);
        if (s.id == SECTION_CHUNK_SAMPLES &&
            image->form != FORM_HYBRID) /* a cursor skips by position */
            s.size = (uint64_t)(a->index->sparse.samples[BY_UNSTORED] -
                                a->index->sparse.samples[BY_POSITION]);
        const uint64_t first = scaled(s.size, start, a->length);
        if (s.id != SECTION_SELECT0 && s.id != SECTION_SELECT1 && s.id != SECTION_CHECKSUMS)
            hyb_image_advise(image, s.offset + first,
                             min64(scaled(s.size, end, a->length) + 1, s.size) - first);
    }
}

static hyb_status advance(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    reading_ahead *const r = (reading_ahead *)cursor;
    if (position >= r->end) {
        const bool goes_on = position - r->end < r->stretch;
        r->stretch = goes_on ? min64(GROWTH * r->stretch, r->longest) : r->shortest;
        r->end = position + r->stretch;
        for (const hyb_awaited *a = r->awaited; a; a = a->next)
            advise_positions(a, position, r->end + r->stretch);
    }
    TRY(r->kernel->seek(r->root, position, error));
    cursor->piece = r->root->piece;
    return HYB_OK;
}

void hyb_plan_await(hyb_plan *plan, const hyb_index *index, uint64_t length) {
    hyb_awaited *const a = hyb_plan_take(plan, sizeof *a);
    if (!a) return;
    *a = (hyb_awaited){index, length, plan->awaited};
    plan->awaited = a;
}

/* A result with few ones touches few pages. A root that claims none may have any number. */
static bool is_read_through(const hyb_plan *plan, const hyb_index *index) {
    return plan->root->ones - 1 >= index->info.bytes >> PAGE_SHIFT;
}

void hyb_plan_start_reading_ahead(hyb_plan *plan, bool to_the_end) {
    hyb_awaited *kept = NULL;
    uint64_t bytes = 0, count = 0;
    for (hyb_awaited *a; (a = plan->awaited);) {
        plan->awaited = a->next;
        if (!is_read_through(plan, a->index) || !(kept || hyb_is_cold(a->index))) continue;
        a->next = kept;
        kept = a;
        bytes += a->index->info.bytes;
        count++;
    }
    reading_ahead *const r = kept ? hyb_plan_take(plan, sizeof *r) : NULL;
    if (!r) return;
    const uint64_t length = min64(plan->length, HYB_MAX_LENGTH / GROWTH);
    const uint64_t shortest = max64(scaled(length, count * PAGE_BYTES, bytes), WINDOW_BITS),
                   longest = max64(scaled(length, MOST_BYTES, bytes), shortest);
    *r = (reading_ahead){.root = plan->root,
                         .kernel = plan->kernel,
                         .awaited = kept,
                         .shortest = to_the_end && plan->root->ones ? longest : shortest,
                         .longest = longest};
    cursor_start(&r->cursor, advance, plan->root->ones, plan->root->entries);
    plan->root = &r->cursor;
}
