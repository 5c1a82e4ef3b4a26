#include "reader/index.h"

#include <fcntl.h>
#include <stdlib.h>

#include "format/isa.h"

static const struct {
    const hyb_reader_kernel *queries;
    const hyb_set_kernel *sets;
} kernels[ISA_COUNT] = {
    [ISA_PORTABLE] = {&hyb_reader_portable, &hyb_sets_portable},
#if defined(HYB_X86_KERNELS)
    [ISA_POPCNT] = {&hyb_reader_popcnt, &hyb_sets_popcnt},
    [ISA_AVX2_NO_PDEP] = {&hyb_reader_avx2_no_pdep, &hyb_sets_avx2},
    [ISA_AVX2] = {&hyb_reader_avx2, &hyb_sets_avx2},
    [ISA_AVX512] = {&hyb_reader_avx512, &hyb_sets_avx512},
#elif defined(HYB_NEON_KERNEL)
    [ISA_NEON] = {&hyb_reader_neon, &hyb_sets_neon},
#endif
};

const hyb_reader_kernel *hyb_reader_kernel_current(void) {
    return kernels[hyb_isa_current()].queries;
}

const hyb_set_kernel *hyb_set_kernel_current(void) { return kernels[hyb_isa_current()].sets; }

static const hyb_form_row *const forms[FORMS] = {[FORM_HYBRID] = &hyb_hybrid_form,
                                                 [FORM_RUNS] = &hyb_sparse_form,
                                                 [FORM_ZERO_POSITIONS] = &hyb_sparse_form,
                                                 [FORM_ONE_POSITIONS] = &hyb_sparse_form};

static const hyb_kind_row *const kinds[] = {[HYB_KIND_BITVECTOR] =
                                                &(const hyb_kind_row){.has_form = true},
                                            [HYB_KIND_PLCP] = &hyb_plcp_kind,
                                            [HYB_KIND_WAVELET] = &hyb_tree_kind,
                                            [HYB_KIND_BWT] = &hyb_tree_kind,
                                            [HYB_KIND_SEARCH] = &hyb_search_kind,
                                            [HYB_KIND_ARRAY] = &hyb_array_kind};

const hyb_form_row *hyb_form_of(const hyb_index *index) {
    return kinds[index->image.kind]->has_form ? forms[index->image.form] : NULL;
}

static hyb_status prepare(hyb_index *index, const hyb_header *header, unsigned flags,
                          hyb_error *error) {
    if (header->kind == KIND_ARCHIVE)
        return FAIL(error, HYB_ERROR_KIND, index->image.name,
                    "is an archive of many indexes, not a single index");
    index->sets = hyb_set_kernel_current();
    index->length = header->length;
    index->count[0] = header_count(header, 0);
    index->count[1] = header_count(header, 1);
    index->info = (hyb_info){.length = header->length,
                             .ones = header->ones,
                             .bytes = header->size,
                             .version = FORMAT_VERSION,
                             .kind = header->kind,
                             .seal = header->seal};
    index->length_unknown = header->optional_features & FEATURE_UNKNOWN_LENGTH;
    index->ungated = &hyb_refusals;
    if (hyb_form_of(index)) TRY(hyb_form_of(index)->prepare(index, header, error));
    hyb_choose_queries(index);
    if (kinds[header->kind]->prepare) TRY(kinds[header->kind]->prepare(index, header, error));
    return flags & HYB_OPEN_VERIFY ? hyb_verify(index, error) : HYB_OK;
}

hyb_status hyb_index_open(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                          unsigned flags, hyb_index **out, hyb_error *error) {
    hyb_index *const index = malloc(sizeof *index);
    if (!index) return FAIL_MEMORY(error, name);
    index->tree = NULL;
    atomic_init(&index->asked_for, 0);
    hyb_header header;
    hyb_status status =
        hyb_image_open(&index->image, source, offset, size, name, flags, &header, error);
    if (status == HYB_OK) status = prepare(index, &header, flags, error);
    if (status == HYB_OK)
        *out = index;
    else
        hyb_close(index);
    return status;
}

/* Gives up the caller's reference to the source. */
static hyb_status open_whole(hyb_source *source, const char *name, unsigned flags, hyb_index **out,
                             hyb_error *error) {
    hyb_status status = hyb_source_unpack(&source, name, error);
    if (status == HYB_OK) status = hyb_index_open(source, 0, source->size, name, flags, out, error);
    hyb_explain_mapping_limit(status, name, error);
    hyb_source_release(source); /* a reader's name may go with it */
    return status;
}

hyb_status hyb_open(const char *path, unsigned flags, hyb_index **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!path || !out) return FAIL_NULL(error);
    hyb_source *source = NULL;
    TRY(hyb_source_open(AT_FDCWD, path, path, &source, error));
    return open_whole(source, path, flags, out, error);
}

hyb_status hyb_open_memory(const void *bytes, size_t size, unsigned flags, hyb_index **out,
                           hyb_error *error) {
    static const char name[] = "index in memory";
    if (out) *out = NULL;
    if ((size && !bytes) || !out) return FAIL_NULL(error);
    hyb_source *source = NULL;
    TRY(hyb_source_borrow(bytes, size, name, &source, error));
    return open_whole(source, name, flags, out, error);
}

hyb_status hyb_open_reader(const hyb_reader *reader, unsigned flags, hyb_index **out,
                           hyb_error *error) {
    if (out) *out = NULL;
    if (!reader || !out) return FAIL_NULL(error);
    const char *name = NULL;
    hyb_source *source = NULL;
    TRY(hyb_source_of_reader(reader, &name, &source, error));
    return open_whole(source, name, flags, out, error);
}

void hyb_close(hyb_index *index) {
    if (!index) return;
    if (index->tree) kinds[index->image.kind]->release(index);
    hyb_image_close(&index->image);
    free(index);
}

hyb_status hyb_verify(const hyb_index *index, hyb_error *error) {
    if (!index) return FAIL_NULL(error);
    TRY(hyb_image_verify(&index->image, error));
    const hyb_kind_row *const kind = kinds[index->image.kind];
    if (kind->has_form) TRY(hyb_form_of(index)->verify(index, error));
    return kind->verify ? kind->verify(index, error) : HYB_OK;
}

/* ---- The account of where its bytes go ---- */

typedef void visitor(const hyb_usage *usage, void *context);

static void visit_sections(const hyb_image *image, visitor *visit, void *context) {
    uint64_t used = header_bytes(image->section_count);
    visit(&(hyb_usage){"sections", "header", 1, used}, context);
    for (uint32_t i = 0; i < image->section_count; i++) {
        const hyb_section section = section_at(image, i);
        visit(&(hyb_usage){"sections", hyb_section_name(section.id), 1, section.size}, context);
        used += section.size;
    }
    visit(&(hyb_usage){"sections", "padding", image->section_count, image->size - used}, context);
}

hyb_status hyb_measure(const hyb_index *index, visitor *visit, void *context, hyb_error *error) {
    if (!index || !visit) return FAIL_NULL(error);
    hyb_usage usage[MOST_USAGE];
    size_t lines = 0;
    hyb_index_account *const measure =
        hyb_form_of(index) ? hyb_form_of(index)->measure : kinds[index->image.kind]->measure;
    if (measure) TRY(measure(index, usage, &lines, error));
    visit_sections(&index->image, visit, context);
    for (size_t i = 0; i < lines; i++) visit(&usage[i], context);
    return HYB_OK;
}

const hyb_info *hyb_describe(const hyb_index *index) { return &index->info; }

const char *hyb_version(void) { return HYB_VERSION; }

const char *hyb_kernel(void) { return hyb_isa_name(hyb_isa_current()); }
