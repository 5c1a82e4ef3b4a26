#include "tests/support/suite.h"

#include <dirent.h>
#include <ftw.h>
#include <unistd.h>

#include "catalog/lmdb/environment.h"

_Thread_local hyb_error failure;

void expect_status(hyb_status found, hyb_status wanted, const char *words, const char *file,
                   int line) {
    if (found == wanted &&
        (found == HYB_OK || (failure.status == found && strstr(failure.message, words)))) {
        failure.status = HYB_OK; /* or this report could pass for the next call's */
        return;
    }
    print_error("wanted status %d \"%s\", found %d \"%s\"\n", wanted, words, found,
                found ? failure.message : "");
    _fail(file, line);
}

void expect_no_fault(const char *fault, const char *file, int line) {
    if (!fault) return;
    print_error("wrong %s with the %s kernel\n", fault, hyb_kernel());
    _fail(file, line);
}

hyb_isa use_kernel_from(hyb_isa isa) {
    static bool reported[ISA_COUNT];
    for (; isa < ISA_COUNT && !hyb_isa_available(isa); isa++) {
        if (!reported[isa]) print_message("[  SKIPPED ] kernel %s\n", hyb_isa_name(isa));
        reported[isa] = true;
    }
    use_isa(isa);
    if (isa < ISA_COUNT) assert_string_equal(hyb_kernel(), hyb_isa_name(isa));
    return isa;
}

int prepare_suite(void **state) {
    (void)state;
    /* qemu keeps, and never frees, a record for each page that was ever mapped. */
    if (EMULATED) thresholds.least_map = 1 << 24;
    const char *const wanted = getenv("HYBMAP_KERNEL");
    if (!wanted || !*wanted || strcmp(wanted, hyb_kernel()) == 0) return 0;
    print_error("no %s kernel here\n", wanted);
    return -1;
}

void append_vector(hyb_writer *writer, const vector *v) {
    uint64_t *const words = vector_words(v, 0, v->length, 1);
    assert_ok(hyb_writer_append_words(writer, words, v->length, &failure));
    free(words);
}

blob build_image(const vector *v, hyb_writer_options options) {
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    append_vector(writer, v);
    assert_ok(hyb_writer_finish(writer, &failure));
    return (blob){bytes, size};
}

blob build_text_image(hyb_kind kind, hyb_shape shape, blob text, hyb_writer_options options) {
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    assert_ok(hyb_writer_append_text(writer, kind, shape, text.bytes, text.size, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    return (blob){bytes, size};
}

hyb_status append_noise(hyb_writer *writer, uint64_t marker, size_t bytes) {
    uint64_t words[64], seed = marker;
    hyb_status status = hyb_writer_append_positions(writer, &marker, 1, &failure);
    for (size_t done = 0; done < bytes && status == HYB_OK; done += sizeof words) {
        for (size_t i = 0; i < COUNT_OF(words); i++) words[i] = random_next(&seed);
        status =
            hyb_writer_append_words(writer, words, 8 * min64(bytes - done, sizeof words), &failure);
    }
    return status;
}

void build_file(const char *path, const vector *v) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create(path, NULL, &writer, &failure));
    append_vector(writer, v);
    assert_ok(hyb_writer_finish(writer, &failure));
}

hyb_index *open_image(blob image, unsigned flags) {
    hyb_index *index = NULL;
    assert_ok(hyb_open_memory(image.bytes, image.size, flags, &index, &failure));
    return index;
}

void assert_holds(hyb_index *index, const vector *v) {
    assert_no_fault(check_queries(index, v, v->length));
    assert_no_fault(check_scans(index, v, v->length));
    assert_ok(hyb_verify(index, &failure));
    hyb_close(index);
}

void assert_same_bytes(blob expected, blob found) {
    assert_int_equal(expected.size, found.size);
    assert_true(memcmp(expected.bytes, found.bytes, found.size) == 0);
    free(found.bytes);
}

void assert_file_holds(const char *path, blob expected) {
    assert_same_bytes(expected, read_file(path));
    assert_false(unlink(path));
}

blob read_file(const char *path) {
    FILE *const file = fopen(path, "rb");
    assert_non_null(file);
    assert_int_equal(fseek(file, 0, SEEK_END), 0);
    const size_t size = (size_t)ftell(file);
    const blob contents = {allocate(size + 1, 1), size};
    rewind(file);
    assert_int_equal(fread(contents.bytes, 1, size, file), size);
    fclose(file);
    return contents;
}

void write_file(const char *path, const void *bytes, size_t size) {
    FILE *const file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

size_t count_files(const char *directory) {
    DIR *const listing = opendir(directory);
    size_t count = 0;
    while (listing && readdir(listing)) count++;
    assert_true(listing && closedir(listing) == 0);
    return count - 2;
}

int enter_scratch(void **state) {
    char *path = NULL;
    const char *const parent = getenv("TMPDIR");
    if (asprintf(&path, "%s/hybmap-test-XXXXXX", parent ? parent : "/tmp") < 0) return -1;
    *state = path;
    return mkdtemp(path) ? chdir(path) : -1;
}

static int remove_one(const char *path, const struct stat *about, int type, struct FTW *walk) {
    (void)about, (void)type, (void)walk;
    return remove(path);
}

void remove_tree(const char *path) { nftw(path, remove_one, 16, FTW_DEPTH | FTW_PHYS); }

int leave_scratch(void **state) {
    remove_tree(*state);
    free(*state);
    return chdir("/");
}
