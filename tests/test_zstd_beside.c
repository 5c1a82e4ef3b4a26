/* The static zstd's dictionary builder brings a divbwt and a divsufsort of its own, which the
 * library must not call in place of libdivsufsort's. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <zdict.h>

#include <cmocka.h>
#include <hybmap.h>

enum { SIZE = 100000, SAMPLES = 100, PERIOD = 11 };

static char text[SIZE];

static hyb_index *index_of_text(hyb_kind kind, void **image) {
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    size_t size = 0;
    assert_false(hyb_writer_create_memory(image, &size, NULL, &writer, NULL));
    assert_false(hyb_writer_append_text(writer, kind, HYB_SHAPE_HUFFMAN, text, SIZE, NULL));
    assert_false(hyb_writer_finish(writer, NULL));
    assert_false(hyb_open_memory(*image, size, HYB_OPEN_VERIFY, &index, NULL));
    return index;
}

static void both_sort_suffixes(void **state) {
    (void)state;
    char dictionary[1024];
    size_t sizes[SAMPLES];
    for (size_t i = 0; i < SIZE; i++) text[i] = "mississippi"[i % PERIOD];
    for (size_t i = 0; i < SAMPLES; i++) sizes[i] = SIZE / SAMPLES;
    assert_false(
        ZDICT_isError(ZDICT_trainFromBuffer(dictionary, sizeof dictionary, text, sizes, SAMPLES)));

    void *image = NULL;
    hyb_index *index = index_of_text(HYB_KIND_BWT, &image);
    assert_int_equal(hyb_text_count(index, "mis", 3), SIZE / PERIOD + 1);
    hyb_close(index);
    free(image);
    index = index_of_text(HYB_KIND_PLCP, &image);
    assert_int_equal(hyb_text_plcp(index, 0), SIZE - PERIOD);
    hyb_close(index);
    free(image);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(both_sort_suffixes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
