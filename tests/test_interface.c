/* What programs built against release 1.0 have compiled in. None of it may ever change. */
#include <stddef.h>

#include "tests/support/stores.h"

static void assert_counts_from_zero(const uint32_t *values, size_t count) {
    for (size_t i = 0; i < count; i++) assert_int_equal(values[i], i);
}

#define ASSERT_IN_ORDER(...)                                                                       \
    assert_counts_from_zero((uint32_t[]){__VA_ARGS__}, COUNT_OF(((uint32_t[]){__VA_ARGS__})))

TEST(constants) {
    ASSERT_IN_ORDER(HYB_OK, HYB_ERROR_IO, HYB_ERROR_MEMORY, HYB_ERROR_MISUSE, HYB_ERROR_LIMIT,
                    HYB_ERROR_NOT_FOUND, HYB_ERROR_EXISTS, HYB_ERROR_FOREIGN, HYB_ERROR_UNSUPPORTED,
                    HYB_ERROR_DAMAGED, HYB_ERROR_KIND, HYB_ERROR_NOT_BUILT, HYB_ERROR_TIMEOUT,
                    HYB_ERROR_CANCELLED);
    ASSERT_IN_ORDER(HYB_FORM_AUTO, HYB_FORM_HYBRID, HYB_FORM_SPARSE);
    ASSERT_IN_ORDER(HYB_AND, HYB_OR, HYB_XOR, HYB_ANDNOT);
    ASSERT_IN_ORDER(HYB_KIND_BITVECTOR, HYB_KIND_PLCP, HYB_KIND_WAVELET, HYB_KIND_BWT);
    assert_int_equal(HYB_KIND_SEARCH, 5);
    assert_int_equal(HYB_KIND_ARRAY, 6);
    ASSERT_IN_ORDER(HYB_SHAPE_HUFFMAN, HYB_SHAPE_BALANCED);
    assert_memory_equal(
        ((uint32_t[]){HYB_OPEN_PRELOAD, HYB_OPEN_CHECKED, HYB_OPEN_VERIFY, HYB_OPEN_UNCHECKED,
                      HYB_CATALOG_CREATE, HYB_CATALOG_REPLACE, HYB_SENTINEL}),
        ((uint32_t[]){1, 2, 4, 8, 256, 512, 256}), 7 * sizeof(uint32_t));
}

#define ASSERT_FIELD(type, field, offset, size)                                                    \
    assert_true(offsetof(type, field) == (offset) && sizeof(((type *)NULL)->field) == (size))

TEST(layouts) {
    if (sizeof(void *) != 8) skip();
    ASSERT_FIELD(hyb_error, status, 0, 4);
    ASSERT_FIELD(hyb_error, message, 4, 256);
    ASSERT_FIELD(hyb_writer_options, struct_size, 0, 4);
    ASSERT_FIELD(hyb_writer_options, form, 4, 4);
    ASSERT_FIELD(hyb_writer_options, superblock_blocks, 8, 4);
    ASSERT_FIELD(hyb_writer_options, select_spacing, 12, 4);
    ASSERT_FIELD(hyb_writer_options, threads, 16, 4);
    ASSERT_FIELD(hyb_writer_options, compact, 20, 4);
    ASSERT_FIELD(hyb_pack_options, struct_size, 0, 4);
    ASSERT_FIELD(hyb_pack_options, level, 4, 4);
    ASSERT_FIELD(hyb_pack_options, threads, 8, 4);
    ASSERT_FIELD(hyb_run, start, 0, 8);
    ASSERT_FIELD(hyb_run, end, 8, 8);
    ASSERT_FIELD(hyb_iterator, position, 8, 8);
    ASSERT_FIELD(hyb_iterator, bit, 16, 1);
    ASSERT_FIELD(hyb_info, length, 0, 8);
    ASSERT_FIELD(hyb_info, ones, 8, 8);
    ASSERT_FIELD(hyb_info, bytes, 16, 8);
    ASSERT_FIELD(hyb_info, version, 24, 4);
    ASSERT_FIELD(hyb_info, kind, 28, 4);
    ASSERT_FIELD(hyb_info, form, 32, 4);
    ASSERT_FIELD(hyb_info, superblock_blocks, 36, 4);
    ASSERT_FIELD(hyb_info, documents, 40, 8);
    ASSERT_FIELD(hyb_info, seal, 48, 4);
    ASSERT_FIELD(hyb_usage, name, 8, 8);
    ASSERT_FIELD(hyb_usage, count, 16, 8);
    ASSERT_FIELD(hyb_usage, bytes, 24, 8);
    ASSERT_FIELD(hyb_result_info, part_count, 0, 8);
    ASSERT_FIELD(hyb_result_info, part_names, 8, 8);
    ASSERT_FIELD(hyb_result_info, warning, 16, 8);
    ASSERT_FIELD(hyb_result_info, length, 24, 8);
    ASSERT_FIELD(hyb_tag, key, 0, 8);
    ASSERT_FIELD(hyb_tag, value, 8, 8);
    ASSERT_FIELD(hyb_entry, length, 8, 8);
    ASSERT_FIELD(hyb_entry, ones, 16, 8);
    ASSERT_FIELD(hyb_entry, bytes, 24, 8);
    ASSERT_FIELD(hyb_entry, added, 32, 8);
    ASSERT_FIELD(hyb_entry, kind, 40, 4);
    ASSERT_FIELD(hyb_entry, tag_count, 56, 8);
    assert_true(offsetof(hyb_entry, tags) == 48);
    /* Callers allocate these, and they carry no size. */
    assert_true(sizeof(hyb_error) == 260 && sizeof(hyb_run) == 16 && sizeof(hyb_iterator) == 24 &&
                sizeof(hyb_tag) == 16);
}

TEST(a_flag_of_another_call_is_refused) {
    hyb_catalog *catalog = NULL;
    hyb_index *index = NULL;
    assert_fails(hyb_catalog_open("store", HYB_OPEN_PRELOAD, &catalog, &failure), HYB_ERROR_MISUSE,
                 "flags");
    catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 0, SMALL);
    assert_fails(hyb_catalog_get(catalog, "a", HYB_CATALOG_CREATE, &index, &failure),
                 HYB_ERROR_MISUSE, "flags");
    hyb_transaction *const changes = begin_changes(catalog);
    assert_fails(hyb_transaction_rename(changes, "a", "b", HYB_OPEN_CHECKED, &failure),
                 HYB_ERROR_MISUSE, "flags");
    hyb_transaction_abort(changes);
    hyb_catalog_close(catalog);
}

RUN_SUITE(cmocka_unit_test(constants), cmocka_unit_test(layouts),
          IN_SCRATCH(a_flag_of_another_call_is_refused))
