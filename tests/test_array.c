/* Arrays, against their values as plain numbers. */
#include "tests/support/served.h"
#include "tests/support/stores.h"

static uint64_t *random_values(uint64_t *seed, size_t count, uint32_t width) {
    uint64_t *const values = allocate(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = (i % 7 ? random_next(seed) : UINT64_MAX) >> (64 - width);
    return values;
}

static void append_in_pieces(hyb_writer *writer, const uint64_t *values, size_t count,
                             uint32_t width, uint64_t *seed) {
    assert_ok(hyb_writer_start_array(writer, width, &failure));
    for (size_t done = 0, piece; done < count; done += piece) {
        uint8_t bytes[1000];
        piece = (size_t)min64(count - done, random_below(seed, sizeof bytes));
        for (size_t i = 0; i < piece; i++) bytes[i] = (uint8_t)values[done + i];
        assert_ok(width == 8 && piece % 3
                      ? hyb_writer_append_bytes(writer, bytes, piece, &failure)
                      : hyb_writer_append_values(writer, values + done, piece, &failure));
    }
    assert_int_equal(hyb_writer_length(writer), count);
    assert_ok(hyb_writer_finish(writer, &failure));
}

/* Closes the index. */
static void assert_values(hyb_index *index, const uint64_t *values, size_t count, uint32_t width) {
    uint64_t *const read = allocate(count, sizeof *read);
    hyb_view view;
    assert_int_equal(hyb_length(index), count);
    assert_int_equal(hyb_describe(index)->width, width);
    assert_ok(hyb_array_read(index, count / 2, count - count / 2, read + count / 2, &failure));
    assert_ok(hyb_array_view(index, &view, &failure));
    assert_ok(hyb_array_read(index, 0, count / 2, read, &failure));
    for (size_t i = 0; i < count; i++)
        assert_true(read[i] == values[i] && hyb_view_get(&view, i) == values[i]);
    assert_true(count * width / 8 < 1 << 16 || (uintptr_t)view.bytes % 64 == 0);
    assert_fails(hyb_array_read(index, count, 1, read, &failure), HYB_ERROR_MISUSE,
                 "do not fit in its length");
    assert_ok(hyb_verify(index, &failure));
    hyb_close(index);
    free(read);
}

TEST(every_width_round_every_boundary) {
    uint64_t seed = 26;
    for (uint32_t width = 1; width <= 64; width++) {
        const size_t full = (8 << 16) / width;
        const size_t counts[] = {0, 1, 64, 129, full - 1 - random_below(&seed, 70), full, full + 1};
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            uint64_t *const values = random_values(&seed, counts[i], width);
            blob image;
            hyb_writer *writer = NULL;
            hyb_index *index = NULL;
            assert_ok(hyb_writer_create_memory((void **)&image.bytes, &image.size,
                                               &(hyb_writer_options){.compact = 1}, &writer,
                                               &failure));
            append_in_pieces(writer, values, counts[i], width, &seed);
            write_file("array", image.bytes, image.size);
            assert_ok(hyb_open("array", i % 2 ? 0 : HYB_OPEN_UNCHECKED, &index, &failure));
            assert_values(index, values, counts[i], width);
            free(image.bytes);
            free(values);
        }
    }
}

TEST(in_a_catalog_an_archive_a_pack_and_behind_a_reader) {
    enum { COUNT = 1000000, WIDTH = 27 };
    uint64_t seed = 1, *const values = random_values(&seed, COUNT, WIDTH), value = 0;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    assert_ok(put(changes, "0", 1, SMALL));
    assert_ok(hyb_transaction_create_writer(changes, "a", NULL, 0, 0, NULL, &writer, &failure));
    append_in_pieces(writer, values, COUNT, WIDTH, &seed);
    assert_ok(hyb_transaction_commit(changes, &failure));
    export_to(catalog, "", "archive");
    hyb_catalog_close(catalog);
    assert_ok(hyb_pack("archive", "packed", NULL, &failure));
    static const char *const places[] = {"store", "archive", "packed"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        hyb_catalog *const place = open_catalog(places[i], 0);
        assert_ok(hyb_catalog_get(place, "a", 0, &index, &failure));
        assert_values(index, values, COUNT, WIDTH);
        hyb_catalog_close(place);
    }

    const blob archive = read_file("archive");
    static served_file file;
    file = (served_file){.bytes = archive.bytes, .size = archive.size};
    const hyb_reader reader = reader_of(&file);
    hyb_catalog *remote = NULL;
    assert_ok(hyb_catalog_open_reader(&reader, 0, &remote, &failure));
    assert_ok(hyb_catalog_get(remote, "a", 0, &index, &failure));
    assert_ok(hyb_array_read(index, COUNT / 3, 1, &value, &failure));
    assert_true(value == values[COUNT / 3] && file.bytes_served < archive.size / 20);
    assert_values(index, values, COUNT, WIDTH);
    hyb_catalog_close(remote);
    free(archive.bytes);
    free(values);
}

TEST(refusals_and_damage) {
    uint64_t seed = 2, *const values = random_values(&seed, 9000, 20), value = 0;
    blob image;
    hyb_view view;
    hyb_writer *writer = NULL;
    assert_ok(
        hyb_writer_create_memory((void **)&image.bytes, &image.size, NULL, &writer, &failure));
    assert_fails(hyb_writer_append_values(writer, values, 1, &failure), HYB_ERROR_MISUSE,
                 "for an array");
    assert_fails(hyb_writer_start_array(writer, 0, &failure), HYB_ERROR_MISUSE, "from 1 to 64");
    assert_fails(hyb_writer_start_array(writer, 65, &failure), HYB_ERROR_MISUSE, "not 65");
    assert_ok(hyb_writer_start_array(writer, 20, &failure));
    assert_fails(hyb_writer_start_array(writer, 20, &failure), HYB_ERROR_MISUSE, "empty writer");
    assert_fails(hyb_writer_append_run(writer, 1, 1, &failure), HYB_ERROR_MISUSE,
                 "written as an array");
    assert_fails(hyb_writer_append_bytes(writer, "a", 1, &failure), HYB_ERROR_MISUSE, "width 8");
    assert_ok(hyb_writer_append_values(writer, values, 9000, &failure));
    assert_fails(hyb_writer_append_values(writer, (uint64_t[]){1, 1 << 20}, 2, &failure),
                 HYB_ERROR_MISUSE, "value 9001 is 1048576, which does not fit in 20 bits");
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_values(open_image(image, 0), values, 9000, 20);

    image.bytes[4096 + 20000] ^= 1;
    hyb_index *const damaged = open_image(image, 0);
    assert_ok(hyb_array_read(damaged, 0, 1, &value, &failure));
    assert_fails(hyb_array_read(damaged, 8000, 1, &value, &failure), HYB_ERROR_DAMAGED, "checksum");
    assert_fails(hyb_array_view(damaged, &view, &failure), HYB_ERROR_DAMAGED,
                 "values, offset 20480");
    assert_fails(hyb_read_bits(damaged, 0, 1, &value, &failure), HYB_ERROR_KIND,
                 "is an array, not a");
    assert_true(hyb_rank1(damaged, 0) == HYB_NONE && hyb_get(damaged, 0) == -1);
    hyb_close(damaged);
    free(image.bytes);
    free(values);
}

RUN_SUITE(IN_SCRATCH(every_width_round_every_boundary),
          IN_SCRATCH(in_a_catalog_an_archive_a_pack_and_behind_a_reader),
          cmocka_unit_test(refusals_and_damage))
