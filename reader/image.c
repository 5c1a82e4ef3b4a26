#include "reader/image.h"

#include <sched.h>
#include <stdlib.h>

#include "format/record.h"

typedef enum { NO_FAILURE, FAILURE_COMING, FAILURE_STORED } failure_stage;

const uint8_t hyb_zero_page[PAGE_BYTES];

static uint64_t start_of(const hyb_image *image) {
    return (uint64_t)(image->bytes - image->source->bytes);
}

static hyb_status fetch(const hyb_image *image, uint64_t offset, uint64_t size, hyb_error *error) {
    return hyb_source_fetch(image->source, start_of(image) + offset, size, image->name, error);
}

static uint64_t checksums_offset(const hyb_image *image) {
    return section_at(image, image->section_count - 1U).offset;
}

static size_t pages_with_checksums(const hyb_image *image) {
    return (size_t)shift_up(checksums_offset(image), PAGE_SHIFT);
}

static hyb_status admit_page(const hyb_image *image, uint64_t page, hyb_error *error);

/* One block holds the sections, the gate with any room for its failure, and the name. */
static hyb_status keep_header(hyb_image *image, const hyb_header *header, const char *name,
                              bool gated, hyb_error *error) {
    const bool keeps_message = gated && image->source->layer->fetch;
    const size_t table_size = header->section_count * sizeof *image->sections,
                 gate_at =
                     table_size + (keeps_message ? (size_t)align_up(sizeof(hyb_error), 3) : 0),
                 pages = (size_t)shift_up(header->size, PAGE_SHIFT),
                 name_at = gate_at + (gated ? offsetof(hyb_gate, ready) + pages : 0),
                 name_size = strlen(name) + 1;
    /* Large blocks come cleared from the system, and malloc is the quicker for small ones. */
    const bool is_large = pages > PAGE_BYTES;
    void *const block = is_large ? calloc(1, name_at + name_size) : malloc(name_at + name_size);
    if (!block) return FAIL_MEMORY(error, name);
    char *const bytes = block;
    image->sections = block;
    for (uint32_t i = 0; i < header->section_count; i++) {
        const hyb_section *const section = &header->sections[i];
        image->sections[i] = (section->offset + section->size) << 8 | section->id;
    }
    if (!is_large) memset(bytes + gate_at, 0, name_at - gate_at);
    image->gate = gated ? (void *)(bytes + gate_at) : NULL;
    if (keeps_message) image->gate->failure = (void *)(bytes + table_size);
    image->name = memcpy(bytes + name_at, name, name_size);
    image->size = header->size;
    image->seal = header->seal;
    image->kind = header->kind;
    image->form = header->form;
    image->alignment_shift = header->alignment_shift;
    image->section_count = (uint8_t)header->section_count;
    return HYB_OK;
}

hyb_status hyb_image_open(hyb_image *image, hyb_source *source, uint64_t offset, uint64_t size,
                          const char *name, unsigned flags, hyb_header *header, hyb_error *error) {
    *image = (hyb_image){.bytes = source->bytes + offset};
    if (flags & ~(HYB_OPEN_PRELOAD | HYB_OPEN_CHECKED | HYB_OPEN_VERIFY | HYB_OPEN_UNCHECKED))
        return FAIL_MISUSE(error, name, "unknown open flags in 0x%x", flags);
    if (flags & HYB_OPEN_CHECKED && flags & HYB_OPEN_UNCHECKED)
        return FAIL_MISUSE(error, name, "the open flags say both checked and unchecked");
    if (source->remote && size <= MAX_SMALL_IMAGE) hyb_source_advise(source, offset, size);
    TRY(hyb_source_fetch(source, offset, min64(size, PAGE_BYTES), name, error));
    TRY(hyb_header_parse(image->bytes, size, name, header, error));
    if (flags & HYB_OPEN_PRELOAD) TRY(hyb_source_preload(source, offset, size, name, error));
    if (flags & HYB_OPEN_VERIFY) TRY(hyb_source_fetch(source, offset, size, name, error));

    const bool will_verify = flags & HYB_OPEN_VERIFY;
    const bool fetches = source->layer->fetch && !will_verify && !(flags & HYB_OPEN_PRELOAD);
    const bool checks = (!(flags & HYB_OPEN_UNCHECKED) || source->remote) && !will_verify;
    image->source = hyb_source_retain(source);
    const hyb_status status = keep_header(image, header, name, checks || fetches, error);
    if (status != HYB_OK) hyb_image_close(image);
    if (status != HYB_OK || !image->gate) return status;
    image->gate->checks = checks;
    image->gate->fetches = fetches;
    atomic_init(&image->gate->unchecked, pages_with_checksums(image));
    if (checks && flags & HYB_OPEN_PRELOAD) /* damage is left for whoever needs the page */
        for (size_t page = 0; page < pages_with_checksums(image); page++)
            admit_page(image, page, NULL);
    return HYB_OK;
}

void hyb_image_close(hyb_image *image) {
    hyb_source_release(image->source);
    free(image->sections);
    *image = (hyb_image){0};
}

void hyb_image_report(const hyb_image *image, const uint8_t *at, const char *cause,
                      hyb_error *error) {
    const uint64_t offset = (uint64_t)(at - image->bytes);
    const char *place = "header";
    for (uint32_t i = 0; i < image->section_count; i++)
        if (offset >= section_at(image, i).offset)
            place = hyb_section_name(section_at(image, i).id);
    hyb_report(error, HYB_ERROR_DAMAGED, image->name, "damaged: %s, offset %" PRIu64 ": %s", place,
               offset, cause);
}

static hyb_section covered_by(const hyb_image *image, uint64_t page) {
    return covered_part(page, image->section_count, checksums_offset(image));
}

static hyb_status fail_checksum(const hyb_image *image, uint64_t page, hyb_error *error) {
    return fail_at(image, image->bytes + covered_by(image, page).offset,
                   image->source->remote
                       ? "the page does not match its checksum; was the file replaced?"
                       : "the page does not match its checksum",
                   error);
}

/* On success, adds the page's checksum to *sum. */
static hyb_status check_page(const hyb_image *image, uint64_t page, uint32_t *sum,
                             hyb_error *error) {
    const hyb_section covered = covered_by(image, page);
    const uint64_t slot = checksums_offset(image) + page * CHECKSUM_BYTES;
    TRY(fetch(image, covered.offset, covered.size, error));
    TRY(fetch(image, slot, CHECKSUM_BYTES, error));
    const uint8_t *const bytes = image->bytes + covered.offset;
    const uint32_t checksum = hyb_checksum(bytes, (size_t)covered.size, page);
    if (sealed_checksum(checksum, image->seal) != load32(image->bytes + slot))
        return fail_checksum(image, page, error);
    *sum += checksum;
    return HYB_OK;
}

static void advise_checksums(const hyb_image *image, uint64_t first_page, uint64_t end_page) {
    if (is_checked(image))
        hyb_source_advise(image->source,
                          start_of(image) + checksums_offset(image) + first_page * CHECKSUM_BYTES,
                          (end_page - first_page) * CHECKSUM_BYTES);
}

void hyb_image_advise(const hyb_image *image, uint64_t offset, uint64_t size) {
    if (!size || offset >= image->size) return;
    const uint64_t first = offset >> PAGE_SHIFT, end = shift_up(offset + size, PAGE_SHIFT);
    hyb_source_advise(image->source, start_of(image) + (first << PAGE_SHIFT),
                      (end - first) << PAGE_SHIFT);
    advise_checksums(image, first, end);
}

static _Thread_local struct {
    const hyb_gate *gate;
    hyb_error failure;
} recent;

/* Queries return no status, so their failures are kept for whoever asks. */
static hyb_status keep_failure(const hyb_image *image, uint64_t page, const hyb_error *cause,
                               hyb_error *error) {
    unsigned char none = NO_FAILURE;
    recent.gate = image->gate;
    recent.failure = *cause;
    if (atomic_compare_exchange_strong(&image->gate->failing, &none, FAILURE_COMING)) {
        if (image->source->layer->fetch)
            *image->gate->failure = *cause;
        else
            image->gate->failed_page = (size_t)page;
        atomic_store(&image->gate->failing, FAILURE_STORED);
    }
    return pass_on(cause, error);
}

hyb_status hyb_image_status(const hyb_image *image, hyb_error *error) {
    if (!image->gate || atomic_load(&image->gate->failing) == NO_FAILURE) return HYB_OK;
    while (atomic_load(&image->gate->failing) != FAILURE_STORED) sched_yield();
    return image->source->layer->fetch ? pass_on(image->gate->failure, error)
                                       : fail_checksum(image, image->gate->failed_page, error);
}

hyb_status hyb_image_recent_status(const hyb_image *image, hyb_error *error) {
    const hyb_status first = hyb_image_status(image, error);
    return first != HYB_OK && recent.gate == image->gate ? pass_on(&recent.failure, error) : first;
}

hyb_status hyb_query_outcome(hyb_error *error) {
    const bool failed = recent.gate != NULL;
    recent.gate = NULL;
    return failed ? pass_on(&recent.failure, error) : HYB_OK;
}

hyb_status hyb_image_fetch_advised(const hyb_image *image, hyb_error *error) {
    hyb_error cause;
    return !image->gate || fetch(image, 0, 0, &cause) == HYB_OK
               ? HYB_OK
               : keep_failure(image, 0, &cause, error);
}

static hyb_status admit_page(const hyb_image *image, uint64_t page, hyb_error *error) {
    hyb_gate *const gate = image->gate;
    const bool checks = gate->checks && page < pages_with_checksums(image);
    uint32_t unused = 0;
    if (checks) TRY(check_page(image, page, &unused, error));
    if (!atomic_exchange(&gate->ready[page], 1) && checks &&
        atomic_fetch_sub(&gate->unchecked, 1) == 1)
        atomic_store(&gate->all_ready, true);
    return HYB_OK;
}

/* Queries are faster once no page is left to check, but they would seldom meet the last ones. So
 * from halfway on, each page that they need takes others along, ever more of them. Those come first
 * that some queries never read. Damage in one is left for whoever needs it to find. */
static void sweep(const hyb_image *image) {
    enum { MOST_ROOT = 32 };
    hyb_gate *const gate = image->gate;
    const size_t pages = pages_with_checksums(image), first = pages - pages / 8;
    const size_t root = (size_t)min64(pages / (gate->unchecked | 1), MOST_ROOT);
    if (gate->fetches || !pages || root < 2) return;
    for (size_t taken = 0; taken < root * root && gate->swept < pages;) {
        const size_t page = (first + gate->swept++) % pages;
        const uint8_t *const at = image->bytes + (page << PAGE_SHIFT);
        source_read_ahead(image->source, at, PAGE_BYTES);
        if (is_ready(image, at, 1)) continue;
        admit_page(image, page, NULL);
        taken++;
    }
}

/* The pages are fetched together, and their checksums with them. *page moves on to any that fails.
 */
static hyb_status prepare_pages(const hyb_image *image, uint64_t *page, uint64_t end,
                                hyb_error *error) {
    atomic_uchar *const ready = image->gate->ready;
    while (*page < end && atomic_load_explicit(&ready[*page], memory_order_acquire)) ++*page;
    if (*page == end) return HYB_OK;
    if (image->source->remote) advise_checksums(image, *page, end);
    TRY(fetch(image, *page << PAGE_SHIFT,
              min64(end << PAGE_SHIFT, image->size) - (*page << PAGE_SHIFT), error));
    for (; *page < end; ++*page) {
        if (atomic_load_explicit(&ready[*page], memory_order_acquire)) continue;
        TRY(admit_page(image, *page, error));
        sweep(image);
    }
    return HYB_OK;
}

hyb_status hyb_image_need(const hyb_image *image, const uint8_t *at, uint64_t size,
                          hyb_error *error) {
    const uint64_t offset = (uint64_t)(at - image->bytes);
    uint64_t page = offset >> PAGE_SHIFT;
    hyb_error cause;
    if (!image->gate || size == 0 ||
        prepare_pages(image, &page, shift_up(offset + size, PAGE_SHIFT), &cause) == HYB_OK)
        return HYB_OK;
    return keep_failure(image, page, &cause, error);
}

hyb_status hyb_image_verify(const hyb_image *image, hyb_error *error) {
    uint32_t sum = 0;
    for (uint64_t at = 0; at < checksums_offset(image); at += PAGE_BYTES) {
        TRY(hyb_unless_cancelled(image->name, error));
        source_read_ahead(image->source, image->bytes + at, PAGE_BYTES);
        TRY(check_page(image, at >> PAGE_SHIFT, &sum, error));
    }
    if (sum != image->seal)
        return fail_at(image, image->bytes, "the seal is not the sum of the checksums", error);

    uint64_t end = header_bytes(image->section_count);
    for (uint32_t i = 0; i < image->section_count; i++) {
        const hyb_section section = section_at(image, i);
        if (!all_zero(image->bytes + end, section.offset - end))
            return fail_at(image, image->bytes + end, "the padding after it is not zero", error);
        end = section.offset + section.size;
    }
    for (uint64_t page = 0; image->gate && page < shift_up(image->size, PAGE_SHIFT); page++)
        atomic_store_explicit(&image->gate->ready[page], 1, memory_order_release);
    if (image->gate) atomic_store(&image->gate->all_ready, true);
    return HYB_OK;
}
