/* Packing, unpacking, and queries on packed files. */
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zstd.h>

#include "reader/index.h"
#include "reader/sources/cache.h"
#include "tests/support/child.h"

static void write_noise(const char *path, size_t bytes) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create(path, NULL, &writer, &failure));
    assert_ok(append_noise(writer, 5, bytes));
    assert_ok(hyb_writer_finish(writer, &failure));
}

static void compress_plainly(const char *path, blob data) {
    uint8_t *const packed = allocate(ZSTD_compressBound(data.size), 1);
    write_file(path, packed,
               ZSTD_compress(packed, ZSTD_compressBound(data.size), data.bytes, data.size, 1));
    free(packed);
}

TEST(every_way_back_gives_the_original) {
    vector v = vector_mixed(1, 14000000);
    build_file("index", &v);
    const blob original = read_file("index");
    assert_true(original.size > 2 << 17); /* several frames */
    assert_ok(hyb_pack("index", "packed", &(hyb_pack_options){.level = 5}, &failure));
    assert_ok(
        hyb_pack("index", "threaded", &(hyb_pack_options){.level = 5, .threads = 3}, &failure));
    const blob packed = read_file("packed"), by_zstd = {allocate(original.size, 1), original.size};
    assert_same_bytes(packed, read_file("threaded"));
    assert_int_equal(ZSTD_decompress(by_zstd.bytes, by_zstd.size, packed.bytes, packed.size),
                     original.size);
    assert_same_bytes(original, by_zstd);
    assert_ok(hyb_unpack("packed", "back", &failure));
    assert_file_holds("back", original);

    hyb_index *index = NULL;
    compress_plainly("plain", original);
    assert_ok(hyb_unpack("plain", "back", &failure));
    assert_file_holds("back", original);
    assert_fails(hyb_open("plain", 0, &index, &failure), HYB_ERROR_FOREIGN, "unpack it first");

    for (unsigned flags = 0; flags < 16; flags++) {
        if (flags & HYB_OPEN_CHECKED) continue; /* which only names the default */
        uint64_t word = 0;
        index = open_image(packed, flags);
        assert_ok(hyb_read_bits(index, v.length - 1, v.length, &word, &failure));
        assert_int_equal(word, v.bits[v.length - 1]);
        assert_int_equal(hyb_get(index, v.length / 2), v.bits[v.length / 2]);
        if (flags == 0) assert_no_fault(check_scans(index, &v, 1));
        hyb_close(index);
    }
    free(packed.bytes);
    free(original.bytes);
    vector_free(&v);
}

TEST(a_select_unpacks_only_what_it_touches) {
    write_noise("index", 50000000);
    assert_ok(hyb_pack("index", "packed", &(hyb_pack_options){.level = 1}, &failure));
    hyb_index *plain = NULL, *packed = NULL;
    assert_ok(hyb_open("index", 0, &plain, &failure));
    assert_ok(hyb_open("packed", 0, &packed, &failure));
    assert_int_equal(hyb_select1(packed, 123456789), hyb_select1(plain, 123456789));

    const size_t page = (size_t)sysconf(_SC_PAGESIZE), pages = packed->info.bytes / page;
    unsigned char *const resident = allocate(pages, 1);
    size_t unpacked = 0;
    assert_false(mincore((void *)packed->image.bytes, pages * page, resident));
    for (size_t i = 0; i < pages; i++) unpacked += (resident[i] & 1) * page;
    print_message("one select unpacked %zu of %" PRIu64 " bytes\n", unpacked, packed->info.bytes);
    assert_in_range(unpacked, 1, 2000000);
    free(resident);
    hyb_close(plain);
    hyb_close(packed);
}

static void write_large_pack(void) {
    write_noise("index", 6000000);
    assert_ok(hyb_pack("index", "packed", &(hyb_pack_options){.level = 1}, &failure));
}

/* Returns how many scattered queries have no answer. None may have a wrong one. */
static size_t count_unanswered(const hyb_index *packed) {
    hyb_index *plain = NULL;
    size_t count = 0;
    REQUIRE(hyb_open("index", 0, &plain, &failure) == HYB_OK);
    for (uint64_t k = 0; k < hyb_ones(plain); k += 49999) {
        const uint64_t position = hyb_select1(packed, k), rank = hyb_rank1(packed, 2 * k);
        REQUIRE(position == HYB_NONE || position == hyb_select1(plain, k));
        REQUIRE(rank == HYB_NONE || rank == hyb_rank1(plain, 2 * k));
        count += position == HYB_NONE;
    }
    hyb_close(plain);
    return count;
}

static hyb_index *open_with_temporaries_in(const char *directory) {
    hyb_index *index = NULL;
    thresholds.cache_in_memory = 1 << 20;
    REQUIRE(setenv("TMPDIR", directory, 1) == 0 &&
            hyb_open("packed", 0, &index, &failure) == HYB_OK);
    return index;
}

static bool is_in_a_file(const hyb_index *index) {
    char line[512], start[24];
    bool shared = false;
    FILE *const maps = fopen("/proc/self/maps", "r");
    if (!maps) child_skip();
    snprintf(start, sizeof start, "%08" PRIxPTR "-", (uintptr_t)index->image.bytes);
    while (fgets(line, sizeof line, maps))
        shared |= strstr(line, start) == line && strstr(line, " r--s ");
    fclose(maps);
    return shared;
}

static void read_with_and_without_a_directory(void) {
    for (int writable = 0; writable < 2; writable++) {
        hyb_index *const index = open_with_temporaries_in(writable ? "." : "absent");
        REQUIRE(hyb_select1(index, 0) == 5 && !is_in_a_file(index));
        REQUIRE(count_unanswered(index) == 0 && hyb_verify(index, &failure) == HYB_OK);
        REQUIRE(is_in_a_file(index) == writable && count_files(".") == 2);
        hyb_close(index);
    }
    REQUIRE(setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 20, 1 << 20}) == 0);
    REQUIRE(count_unanswered(open_with_temporaries_in(".")) == 0);
}

TEST(a_large_pack_moves_to_a_file_if_it_can) {
    write_large_pack();
    in_child(read_with_and_without_a_directory);
}

static void read_with_little_data(void) {
    char line[128];
    rlim_t used = 0;
    FILE *const status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmData:", 7) == 0) used = strtoull(line + 7, NULL, 10) << 10;
    if (!used || SANITIZED || EMULATED) child_skip();
    REQUIRE(setrlimit(RLIMIT_DATA, &(struct rlimit){used + (2 << 20), used + (2 << 20)}) == 0);
    REQUIRE(count_unanswered(open_with_temporaries_in(".")) == 0);
}

TEST(a_pack_does_not_count_against_the_limit_on_data) {
    write_large_pack();
    in_child(read_with_little_data);
}

static void read_onto_a_small_disk(void) {
    child_mount_small_disk();
    hyb_index *const index = open_with_temporaries_in("disk");
    REQUIRE(count_unanswered(index) > 0);
    REQUIRE(hyb_query_status(index, &failure) == HYB_ERROR_IO &&
            strstr(failure.message, strerror(ENOSPC)));
    REQUIRE(hyb_verify(index, &failure) == HYB_ERROR_IO && strstr(failure.message, "TMPDIR"));
    if (mount(NULL, "disk", NULL, MS_REMOUNT, "size=8m") != 0) child_skip();
    REQUIRE(count_unanswered(index) == 0);
}

TEST(a_full_temporary_disk_is_an_error_that_can_pass) {
    write_large_pack();
    in_child(read_onto_a_small_disk);
}

TEST(every_cut_is_an_error_and_no_flip_changes_the_result) {
    vector v = vector_mixed(2, 3000);
    const blob image = build_image(&v, (hyb_writer_options){.compact = 1});
    write_file("index", image.bytes, image.size);
    assert_ok(hyb_pack("index", "packed", NULL, &failure));
    const blob packed = read_file("packed");
    size_t harmless = 0;
    for (size_t at = 0; at < packed.size; at++) {
        hyb_index *index = NULL;
        write_file("bad", packed.bytes, at);
        assert_fails(hyb_unpack("bad", "back", &failure),
                     at < 4 ? HYB_ERROR_FOREIGN : HYB_ERROR_DAMAGED, "bad: ");
        assert_int_not_equal(hyb_open("bad", 0, &index, &failure), HYB_OK);
        assert_int_equal(count_files("."), 3);

        packed.bytes[at] ^= 1 << at % 8;
        write_file("bad", packed.bytes, packed.size);
        packed.bytes[at] ^= 1 << at % 8;
        if (hyb_unpack("bad", "back", &failure) != HYB_OK) continue;
        harmless++; /* zstd has a few bits that mean nothing */
        assert_file_holds("back", image);
    }
    assert_in_range(harmless, 0, 4);
    free(packed.bytes);
    free(image.bytes);
    vector_free(&v);
}

TEST(a_text_index_opens_with_every_flag) {
    static uint8_t text[300000];
    for (uint64_t i = 0, seed = 3; i < sizeof text; i++) text[i] = (uint8_t)random_next(&seed);
    const blob image = build_text_image(HYB_KIND_WAVELET, HYB_SHAPE_HUFFMAN,
                                        (blob){text, sizeof text}, (hyb_writer_options){0});
    write_file("index", image.bytes, image.size);
    assert_ok(hyb_pack("index", "packed", NULL, &failure));
    for (unsigned flags = 0; flags < 16; flags++) {
        if (flags & HYB_OPEN_CHECKED) continue; /* which only names the default */
        hyb_index *index = NULL;
        assert_ok(hyb_open("packed", flags, &index, &failure));
        assert_int_equal(hyb_text_get(index, 250000), text[250000]);
        hyb_close(index);
    }
    free(image.bytes);
}

TEST(only_whole_images_are_packed_or_unpacked) {
    static const uint8_t zeros[64];
    write_noise("index", 20000);
    blob image = read_file("index");
    assert_fails(hyb_pack("index", "out", &(hyb_pack_options){.level = 23}, &failure),
                 HYB_ERROR_MISUSE, "level");
    assert_fails(hyb_unpack("index", "out", &failure), HYB_ERROR_KIND, "is not packed");
    compress_plainly("in", (blob){(uint8_t *)zeros, sizeof zeros});
    assert_fails(hyb_unpack("in", "out", &failure), HYB_ERROR_FOREIGN, "not a hybmap file");
    assert_fails(hyb_pack("in", "out", NULL, &failure), HYB_ERROR_KIND, "packed already");
    compress_plainly("in", (blob){image.bytes, image.size + 1});
    assert_fails(hyb_unpack("in", "out", &failure), HYB_ERROR_DAMAGED, "holds more than");
    compress_plainly("in", (blob){image.bytes, image.size - 1});
    assert_fails(hyb_unpack("in", "out", &failure), HYB_ERROR_DAMAGED, "cut off");
    image.bytes[5000] ^= 1;
    compress_plainly("in", image);
    assert_fails(hyb_unpack("in", "out", &failure), HYB_ERROR_DAMAGED, "payload, offset 4096");
    write_file("in", image.bytes, image.size);
    assert_fails(hyb_pack("in", "out", NULL, &failure), HYB_ERROR_DAMAGED, "payload, offset 4096");
    assert_int_equal(count_files("."), 2);
    free(image.bytes);
}

RUN_SUITE(IN_SCRATCH(every_way_back_gives_the_original),
          IN_SCRATCH(a_select_unpacks_only_what_it_touches),
          IN_SCRATCH(a_large_pack_moves_to_a_file_if_it_can),
          IN_SCRATCH(a_pack_does_not_count_against_the_limit_on_data),
          IN_SCRATCH(a_full_temporary_disk_is_an_error_that_can_pass),
          IN_SCRATCH(every_cut_is_an_error_and_no_flip_changes_the_result),
          IN_SCRATCH(a_text_index_opens_with_every_flag),
          IN_SCRATCH(only_whole_images_are_packed_or_unpacked))
