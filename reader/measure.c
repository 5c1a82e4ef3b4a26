/* The account of where an index's bytes go. */
#include "reader/index.h"

typedef void visitor(const hyb_usage *usage, void *context);

static void visit_sections(const hyb_header *header, visitor *visit, void *context) {
    uint64_t used = header_bytes(header->section_count);
    visit(&(hyb_usage){"sections", "header", 1, used}, context);
    for (uint32_t i = 0; i < header->section_count; i++) {
        const hyb_section *const section = &header->sections[i];
        visit(&(hyb_usage){"sections", hyb_section_name(section->id), 1, section->size}, context);
        used += section->size;
    }
    visit(&(hyb_usage){"sections", "padding", header->section_count, header->size - used}, context);
}

hyb_status hyb_measure(const hyb_index *index, visitor *visit, void *context, hyb_error *error) {
    if (!index || !visit) return FAIL_NULL(error);
    hyb_usage usage[MOST_FORM_USAGE];
    size_t lines = 0;
    TRY(index->form->measure(index, usage, &lines, error));
    visit_sections(&index->image.header, visit, context);
    for (size_t i = 0; i < lines; i++) visit(&usage[i], context);
    return HYB_OK;
}
