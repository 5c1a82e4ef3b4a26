#include "reader/image.h"

#include <stdlib.h>

static hyb_status fetch(const hyb_image *image, uint64_t offset, uint64_t size, hyb_error *error) {
    const uint64_t start = (uint64_t)(image->bytes - image->source->bytes);
    return hyb_source_fetch(image->source, start + offset, size, image->name, error);
}

static hyb_status open_gate(hyb_image *image, hyb_error *error) {
    const uint64_t pages = shift_up(image->header.size, PAGE_SHIFT);
    image->gate = calloc(1, sizeof *image->gate + (size_t)pages);
    if (!image->gate) return FAIL_MEMORY(error, image->name);
    atomic_init(&image->gate->failed_page, HYB_NONE);
    return HYB_OK;
}

hyb_status hyb_image_open(hyb_image *image, hyb_source *source, uint64_t offset, uint64_t size,
                          const char *name, unsigned flags, hyb_error *error) {
    memset(image, 0, offsetof(hyb_image, header));
    image->bytes = source->bytes + offset;
    if (flags & ~(unsigned)(HYB_OPEN_PRELOAD | HYB_OPEN_CHECKED | HYB_OPEN_VERIFY))
        return FAIL_MISUSE(error, name, "unknown open flags in 0x%x", flags);
    TRY(hyb_source_fetch(source, offset, min64(size, PAGE_BYTES), name, error));
    TRY(hyb_header_parse(image->bytes, size, name, &image->header, error));
    if (flags & HYB_OPEN_PRELOAD) TRY(hyb_source_preload(source, offset, size, name, error));
    if (flags & HYB_OPEN_VERIFY) TRY(hyb_source_fetch(source, offset, size, name, error));

    const size_t name_size = strlen(name) + 1;
    image->name = malloc(name_size);
    if (!image->name) return FAIL_MEMORY(error, name);
    memcpy(image->name, name, name_size);
    image->source = hyb_source_retain(source);

    const bool will_verify = flags & HYB_OPEN_VERIFY;
    const bool all_fetched = !source->frames || will_verify || (flags & HYB_OPEN_PRELOAD);
    image->checked = (flags & HYB_OPEN_CHECKED) && !will_verify;
    const hyb_status status = image->checked || !all_fetched ? open_gate(image, error) : HYB_OK;
    if (status != HYB_OK) hyb_image_close(image);
    return status;
}

void hyb_image_close(hyb_image *image) {
    hyb_source_release(image->source);
    free(image->gate);
    free(image->name);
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
        return fail_at(image, bytes, "the page does not match its checksum", error);
    *sum += checksum;
    return HYB_OK;
}

static hyb_status prepare_page(const hyb_image *image, uint64_t page, hyb_error *error) {
    const uint64_t start = page << PAGE_SHIFT;
    uint32_t unused = 0;
    TRY(fetch(image, start, min64(PAGE_BYTES, image->header.size - start), error));
    if (!image->checked || start >= checksum_section(&image->header)->offset) return HYB_OK;
    return check_page(image, page, &unused, error);
}

hyb_status hyb_image_need(const hyb_image *image, const uint8_t *at, uint64_t size,
                          hyb_error *error) {
    if (!image->gate || size == 0) return HYB_OK;
    const uint64_t first = (uint64_t)(at - image->bytes), last = first + size - 1;
    for (uint64_t page = first >> PAGE_SHIFT; page <= last >> PAGE_SHIFT; page++) {
        if (atomic_load_explicit(&image->gate->ready[page], memory_order_acquire)) continue;
        const hyb_status status = prepare_page(image, page, error);
        if (status != HYB_OK) {
            uint_least64_t none = HYB_NONE;
            atomic_compare_exchange_strong(&image->gate->failed_page, &none, page);
            return status;
        }
        atomic_store_explicit(&image->gate->ready[page], 1, memory_order_release);
    }
    return HYB_OK;
}

hyb_status hyb_image_status(const hyb_image *image, hyb_error *error) {
    const uint64_t page = image->gate ? atomic_load(&image->gate->failed_page) : HYB_NONE;
    if (page == HYB_NONE) return HYB_OK;
    /* Trying again recreates the message, so the queries need no lock to store one. */
    TRY(prepare_page(image, page, error));
    return fail_at(image, image->bytes + (page << PAGE_SHIFT), "the page changed while open",
                   error);
}

hyb_status hyb_image_verify(const hyb_image *image, hyb_error *error) {
    const hyb_header *const header = &image->header;
    uint32_t sum = 0;
    for (uint64_t at = 0; at < checksum_section(header)->offset; at += PAGE_BYTES) {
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
    return HYB_OK;
}
