#include "reader/index.h"

#include <fcntl.h>
#include <stdlib.h>

#include "format/isa.h"

static const hyb_reader_kernel *current_kernel(void) {
    static const hyb_reader_kernel *const kernels[ISA_COUNT] = {
        [ISA_PORTABLE] = &hyb_reader_portable,
#if defined(HYB_X86_KERNELS)
        [ISA_POPCNT] = &hyb_reader_popcnt,
        [ISA_AVX2_NO_PDEP] = &hyb_reader_avx2_no_pdep,
        [ISA_AVX2] = &hyb_reader_avx2,
        [ISA_AVX512] = &hyb_reader_avx512,
#elif defined(HYB_NEON_KERNEL)
        [ISA_NEON] = &hyb_reader_neon,
#endif
    };
    return kernels[hyb_isa_current()];
}

static hyb_status prepare_queries(hyb_index *index, hyb_error *error) {
    const hyb_header *const header = &index->image.header;
    index->kernel = current_kernel();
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
    index->form = header->kind == HYB_KIND_SEARCH ? &hyb_search_form
                  : header->form == FORM_HYBRID   ? &hyb_hybrid_form
                                                  : &hyb_sparse_form;
    TRY(index->form->prepare(index, error));
    hyb_choose_queries(index);
    if (header->kind == HYB_KIND_PLCP) index->info.length = header->ones;
    return HYB_OK;
}

static hyb_status load_tree(hyb_index *index, hyb_error *error) {
    const hyb_image *const image = &index->image;
    const uint8_t *const symbols = section_bytes(image, SECTION_SYMBOLS);
    const size_t size = (size_t)section_size(image, SECTION_SYMBOLS);
    TRY(hyb_image_need(image, symbols, size, error));
    index->tree = malloc(sizeof *index->tree);
    if (!index->tree) return FAIL_MEMORY(error, image->name);
    const char *fault =
        hyb_tree_parse(symbols, size, image->header.kind == HYB_KIND_BWT, index->tree);
    if (!fault && (index->tree->bits != index->length || index->tree->ones != index->count[1]))
        fault = "the counts disagree with the header";
    if (fault) return fail_at(image, symbols, fault, error);
    index->info.length = tree_entries(index->tree);
    return HYB_OK;
}

static hyb_status prepare(hyb_index *index, unsigned flags, hyb_error *error) {
    const uint8_t kind = index->image.header.kind;
    if (kind == KIND_ARCHIVE)
        return FAIL(error, HYB_ERROR_KIND, index->image.name,
                    "is an archive, not an index: its members are opened by name");
    TRY(prepare_queries(index, error));
    if (kind_has_tree(kind)) TRY(load_tree(index, error));
    return flags & HYB_OPEN_VERIFY ? hyb_verify(index, error) : HYB_OK;
}

hyb_status hyb_index_open(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                          unsigned flags, hyb_index **out, hyb_error *error) {
    hyb_index *const index = malloc(sizeof *index);
    if (!index) return FAIL_MEMORY(error, name);
    index->form = NULL;
    index->tree = NULL;
    index->shards = NULL;
    atomic_init(&index->asked_for, NULL);
    hyb_status status = hyb_image_open(&index->image, source, offset, size, name, flags, error);
    if (status == HYB_OK) status = prepare(index, flags, error);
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
    if (index->form && index->form->release) index->form->release(index);
    hyb_image_close(&index->image);
    free(index->tree);
    free(index);
}

const hyb_info *hyb_describe(const hyb_index *index) { return &index->info; }

const char *hyb_version(void) { return HYB_VERSION; }

const char *hyb_kernel(void) { return hyb_isa_name(hyb_isa_current()); }
