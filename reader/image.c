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

static size_t pages_with_checksums(const hyb_image *image) {
    return (size_t)shift_up(checksum_section(&image->header)->offset, PAGE_SHIFT);
}

static hyb_status admit_page(const hyb_image *image, uint64_t page, hyb_error *error);

static hyb_status open_gate(hyb_image *image, bool all_fetched, hyb_error *error) {
    const uint64_t pages = shift_up(image->header.size, PAGE_SHIFT);
    image->gate = calloc(1, sizeof *image->gate + (size_t)pages);
    if (!image->gate) return FAIL_MEMORY(error, image->name);
    image->gate->only_checks = all_fetched;
    atomic_init(&image->gate->unchecked, pages_with_checksums(image));
    return HYB_OK;
}

hyb_status hyb_image_open(hyb_image *image, hyb_source *source, uint64_t offset, uint64_t size,
                          const char *name, unsigned flags, hyb_error *error) {
    memset(image, 0, offsetof(hyb_image, header));
    image->bytes = source->bytes + offset;
    if (flags & ~(HYB_OPEN_PRELOAD | HYB_OPEN_CHECKED | HYB_OPEN_VERIFY | HYB_OPEN_UNCHECKED))
        return FAIL_MISUSE(error, name, "unknown open flags in 0x%x", flags);
    if (flags & HYB_OPEN_CHECKED && flags & HYB_OPEN_UNCHECKED)
        return FAIL_MISUSE(error, name, "the open flags say both checked and unchecked");
    if (source->remote && size <= MAX_SMALL_IMAGE) hyb_source_advise(source, offset, size);
    TRY(hyb_source_fetch(source, offset, min64(size, PAGE_BYTES), name, error));
    TRY(hyb_header_parse(image->bytes, size, name, &image->header, error));
    if (flags & HYB_OPEN_PRELOAD) TRY(hyb_source_preload(source, offset, size, name, error));
    if (flags & HYB_OPEN_VERIFY) TRY(hyb_source_fetch(source, offset, size, name, error));

    const size_t name_size = strlen(name) + 1;
    image->name = name_size <= sizeof image->short_name ? image->short_name : malloc(name_size);
    if (!image->name) return FAIL_MEMORY(error, name);
    memcpy(image->name, name, name_size);
    image->source = hyb_source_retain(source);

    const bool will_verify = flags & HYB_OPEN_VERIFY;
    const bool all_fetched = !source->layer->fetch || will_verify || (flags & HYB_OPEN_PRELOAD);
    image->checked = (!(flags & HYB_OPEN_UNCHECKED) || source->remote) && !will_verify;
    const hyb_status status =
        image->checked || !all_fetched ? open_gate(image, all_fetched, error) : HYB_OK;
    if (status != HYB_OK) hyb_image_close(image);
    if (image->checked && flags & HYB_OPEN_PRELOAD) /* damage is left for whoever needs the page */
        for (size_t page = 0; page < pages_with_checksums(image); page++)
            admit_page(image, page, NULL);
    return status;
}

void hyb_image_close(hyb_image *image) {
    hyb_source_release(image->source);
    if (image->gate) free(image->gate);
    if (image->name != image->short_name) free(image->name);
    memset(image, 0, offsetof(hyb_image, header));
}

void hyb_image_report(const hyb_image *image, const uint8_t *at, const char *cause,
                      hyb_error *error) {
    const uint64_t offset = (uint64_t)(at - image->bytes);
    const char *place = "header";
    for (uint32_t i = 0; i < image->header.section_count; i++)
        if (offset >= image->header.sections[i].offset)
            place = hyb_section_name(image->header.sections[i].id);
    hyb_report(error, HYB_ERROR_DAMAGED, image->name, "damaged: %s, offset %" PRIu64 ": %s", place,
               offset, cause);
}

/* On success, adds the page's checksum to *sum. */
static hyb_status check_page(const hyb_image *image, uint64_t page, uint32_t *sum,
                             hyb_error *error) {
    const hyb_section covered = hyb_header_page(&image->header, page);
    const uint64_t slot = checksum_section(&image->header)->offset + page * CHECKSUM_BYTES;
    TRY(fetch(image, covered.offset, covered.size, error));
    TRY(fetch(image, slot, CHECKSUM_BYTES, error));
    const uint8_t *const bytes = image->bytes + covered.offset;
    const uint32_t checksum = hyb_checksum(bytes, (size_t)covered.size, page);
    if (sealed_checksum(checksum, image->header.seal) != load32(image->bytes + slot))
        return fail_at(image, bytes,
                       image->source->remote
                           ? "the page does not match its checksum; was the file replaced?"
                           : "the page does not match its checksum",
                       error);
    *sum += checksum;
    return HYB_OK;
}

static void advise_checksums(const hyb_image *image, uint64_t first_page, uint64_t end_page) {
    if (image->checked)
        hyb_source_advise(image->source,
                          start_of(image) + checksum_section(&image->header)->offset +
                              first_page * CHECKSUM_BYTES,
                          (end_page - first_page) * CHECKSUM_BYTES);
}

void hyb_image_advise(const hyb_image *image, uint64_t offset, uint64_t size) {
    if (!size || offset >= image->header.size) return;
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
static hyb_status keep_failure(const hyb_image *image, const hyb_error *cause, hyb_error *error) {
    unsigned char none = NO_FAILURE;
    recent.gate = image->gate;
    recent.failure = *cause;
    if (atomic_compare_exchange_strong(&image->gate->failing, &none, FAILURE_COMING)) {
        image->gate->failure = *cause;
        atomic_store(&image->gate->failing, FAILURE_STORED);
    }
    return pass_on(cause, error);
}

hyb_status hyb_image_status(const hyb_image *image, hyb_error *error) {
    if (!image->gate || atomic_load(&image->gate->failing) == NO_FAILURE) return HYB_OK;
    while (atomic_load(&image->gate->failing) != FAILURE_STORED) sched_yield();
    return pass_on(&image->gate->failure, error);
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
               : keep_failure(image, &cause, error);
}

static hyb_status admit_page(const hyb_image *image, uint64_t page, hyb_error *error) {
    hyb_gate *const gate = image->gate;
    const bool checks = image->checked && page < pages_with_checksums(image);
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
    if (!gate->only_checks || !pages || root < 2) return;
    for (size_t taken = 0; taken < root * root && gate->swept < pages;) {
        const size_t page = (first + gate->swept++) % pages;
        const uint8_t *const at = image->bytes + (page << PAGE_SHIFT);
        source_read_ahead(image->source, at, PAGE_BYTES);
        if (is_ready(image, at, 1)) continue;
        admit_page(image, page, NULL);
        taken++;
    }
}

/* The pages are fetched together, and their checksums with them. */
static hyb_status prepare_pages(const hyb_image *image, uint64_t first, uint64_t end,
                                hyb_error *error) {
    atomic_uchar *const ready = image->gate->ready;
    while (first < end && atomic_load_explicit(&ready[first], memory_order_acquire)) first++;
    if (first == end) return HYB_OK;
    if (image->source->remote) advise_checksums(image, first, end);
    TRY(fetch(image, first << PAGE_SHIFT,
              min64(end << PAGE_SHIFT, image->header.size) - (first << PAGE_SHIFT), error));
    for (uint64_t page = first; page < end; page++) {
        if (atomic_load_explicit(&ready[page], memory_order_acquire)) continue;
        TRY(admit_page(image, page, error));
        sweep(image);
    }
    return HYB_OK;
}

hyb_status hyb_image_need(const hyb_image *image, const uint8_t *at, uint64_t size,
                          hyb_error *error) {
    const uint64_t offset = (uint64_t)(at - image->bytes);
    hyb_error cause;
    if (!image->gate || size == 0 ||
        prepare_pages(image, offset >> PAGE_SHIFT, shift_up(offset + size, PAGE_SHIFT), &cause) ==
            HYB_OK)
        return HYB_OK;
    return keep_failure(image, &cause, error);
}

hyb_status hyb_image_verify(const hyb_image *image, hyb_error *error) {
    const hyb_header *const header = &image->header;
    uint32_t sum = 0;
    for (uint64_t at = 0; at < checksum_section(header)->offset; at += PAGE_BYTES) {
        TRY(hyb_unless_cancelled(image->name, error));
        source_read_ahead(image->source, image->bytes + at, PAGE_BYTES);
        TRY(check_page(image, at >> PAGE_SHIFT, &sum, error));
    }
    if (sum != header->seal)
        return fail_at(image, image->bytes, "the seal is not the sum of the checksums", error);

    uint64_t end = header_bytes(header->section_count);
    for (uint32_t i = 0; i < header->section_count; i++) {
        if (!all_zero(image->bytes + end, header->sections[i].offset - end))
            return fail_at(image, image->bytes + end, "the padding after it is not zero", error);
        end = header->sections[i].offset + header->sections[i].size;
    }
    for (uint64_t page = 0; image->gate && page < shift_up(header->size, PAGE_SHIFT); page++)
        atomic_store_explicit(&image->gate->ready[page], 1, memory_order_release);
    if (image->gate) atomic_store(&image->gate->all_ready, true);
    return HYB_OK;
}
