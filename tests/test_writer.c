/* Appends, options, the choice of form, and publishing. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/error.h"
#include "tests/support/suite.h"

static void append_as_positions(hyb_writer *writer, const vector *v, uint64_t start, uint64_t end) {
    uint64_t *const positions = allocate(end - start, sizeof *positions);
    size_t count = 0;
    for (uint64_t i = start; i < end; i++)
        if (v->bits[i]) positions[count++] = i;
    assert_ok(hyb_writer_append_positions(writer, positions, count, &failure));
    assert_ok(hyb_writer_append_run(writer, 0, end - hyb_writer_length(writer), &failure));
    free(positions);
}

static void append_in_pieces(hyb_writer *writer, const vector *v, uint64_t seed) {
    for (uint64_t start = 0, end; start < v->length; start = end) {
        end = min64(v->length, start + random_below(&seed, 4 << random_below(&seed, 19)));
        const uint64_t way = random_below(&seed, 3);
        if (way == 0) {
            uint64_t *const words = vector_words(v, start, end, 1);
            assert_ok(hyb_writer_append_words(writer, words, end - start, &failure));
            free(words);
        } else if (way == 1) {
            append_as_positions(writer, v, start, end);
        } else {
            for (end = start; end < v->length && v->bits[end] == v->bits[start];) end++;
            assert_ok(hyb_writer_append_run(writer, v->bits[start], end - start, &failure));
        }
    }
}

TEST(pieces_threads_and_destination_do_not_change_the_bytes) {
    vector v = vector_mixed(1, 20000000);
    for (uint64_t seed = 2; v.length < 42000000;) vector_push(&v, random_next(&seed) & 1, 1);
    for (uint32_t form = HYB_FORM_HYBRID; form <= HYB_FORM_SPARSE; form++) {
        const blob whole = build_image(&v, (hyb_writer_options){.form = form});
        assert_true(whole.size > 3000000); /* enough to leave memory */
        assert_same_bytes(whole, build_image(&v, (hyb_writer_options){.form = form, .threads = 3}));
        for (uint32_t threads = 1; threads <= 2; threads++) {
            hyb_writer *writer = NULL;
            assert_ok(hyb_writer_create("index",
                                        &(hyb_writer_options){.form = form, .threads = threads},
                                        &writer, &failure));
            append_in_pieces(writer, &v, threads);
            assert_ok(hyb_writer_finish(writer, &failure));
            assert_file_holds("index", whole);
        }
        hyb_close(open_image(whole, HYB_OPEN_VERIFY));
        free(whole.bytes);
    }
    assert_int_equal(count_files("."), 0);
    vector_free(&v);
}

static hyb_info describe_periodic(bool bit, uint64_t gap, uint64_t width) {
    vector v = {0};
    for (uint64_t seed = 3; v.length < 3000000;) {
        vector_push(&v, !bit, 1 + random_below(&seed, gap));
        vector_push(&v, bit, width);
    }
    const blob image = build_image(&v, (hyb_writer_options){.compact = 1});
    hyb_index *const index = open_image(image, HYB_OPEN_VERIFY);
    const hyb_info info = *hyb_describe(index);
    hyb_close(index);
    free(image.bytes);
    vector_free(&v);
    return info;
}

TEST(the_form_follows_the_size) {
    assert_int_equal(describe_periodic(1, 4, 1).form, HYB_FORM_HYBRID);
    assert_int_equal(describe_periodic(1, 40, 1).form, HYB_FORM_HYBRID);
    const hyb_info few = describe_periodic(1, 60000, 1),
                   long_runs = describe_periodic(1, 60000, 20000);
    assert_int_equal(few.form, HYB_FORM_SPARSE);
    assert_in_range(few.bytes, 100, 400);
    assert_int_equal(describe_periodic(0, 60000, 1).bytes, few.bytes);
    assert_int_equal(long_runs.form, HYB_FORM_SPARSE);
    assert_in_range(long_runs.bytes, 100, 500);
}

TEST(a_refused_append_changes_nothing) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    assert_ok(hyb_writer_append_positions(writer, (uint64_t[]){1, 4}, 2, &failure));
    assert_fails(hyb_writer_append_positions(writer, (uint64_t[]){4}, 1, &failure),
                 HYB_ERROR_MISUSE, "positions[0] is 4, but must be at least 5");
    assert_fails(hyb_writer_append_positions(writer, (uint64_t[]){9, 9}, 2, &failure),
                 HYB_ERROR_MISUSE, "positions[1] is 9");
    assert_fails(hyb_writer_append_positions(writer, (uint64_t[]){9, HYB_NONE}, 2, &failure),
                 HYB_ERROR_LIMIT, "2^63");
    assert_fails(hyb_writer_append_run(writer, 1, HYB_MAX_LENGTH - 4, &failure), HYB_ERROR_LIMIT,
                 "2^63");
    assert_fails(hyb_writer_append_words(writer, NULL, 1, &failure), HYB_ERROR_MISUSE, "NULL");
    assert_ok(hyb_writer_finish(writer, &failure));
    hyb_index *index = NULL;
    assert_ok(hyb_open("index", 0, &index, &failure));
    assert_holds(index, &(vector){.bits = (uint8_t[]){0, 1, 0, 0, 1}, .length = 5});

    assert_ok(hyb_writer_create("index", &(hyb_writer_options){.form = HYB_FORM_HYBRID}, &writer,
                                &failure));
    assert_fails(hyb_writer_append_run(writer, 0, (UINT64_C(1) << 43) + 1, &failure),
                 HYB_ERROR_LIMIT, "2^43");
    hyb_writer_abort(writer);
}

TEST(options_are_checked_and_may_grow) {
    static const struct {
        hyb_writer_options options;
        const char *message;
    } bad[] = {{{.superblock_blocks = 12}, "index: a superblock has 8, 16, 32 or 64 blocks"},
               {{.select_spacing = 1025}, "index: the select spacing is at most 1024"},
               {{.threads = 65}, "index: a writer has at most 64 threads"},
               {{.form = 3}, "index: unknown value for the option form"},
               {{.compact = 2}, "compact"},
               {{.struct_size = 8}, "index: the options' struct_size is too small"}};
    hyb_writer *writer = NULL;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_fails(hyb_writer_create("index", &bad[i].options, &writer, &failure),
                     HYB_ERROR_MISUSE, bad[i].message);
    struct {
        hyb_writer_options known;
        uint32_t future;
    } grown = {{.struct_size = sizeof grown}, 1};
    assert_fails(hyb_writer_create("index", &grown.known, &writer, &failure), HYB_ERROR_UNSUPPORTED,
                 "newer");
    assert_null(writer);
    grown.future = 0;
    assert_ok(hyb_writer_create("index", &grown.known, &writer, &failure));
    hyb_writer_abort(writer);
    assert_int_equal(count_files("."), 0);
}

TEST(a_reader_outlives_replacement) {
    vector old = vector_mixed(4, 50000), new = vector_mixed(5, 30000);
    hyb_index *before = NULL, *after = NULL;
    struct stat about;
    build_file("index", &old);
    assert_int_equal(chmod("index", 0640), 0);
    assert_int_equal(symlink("index", "link"), 0);
    assert_ok(hyb_open("index", 0, &before, &failure));
    build_file("link", &new);
    assert_ok(hyb_open("index", HYB_OPEN_PRELOAD, &after, &failure));
    assert_holds(before, &old);
    assert_holds(after, &new);
    assert_true(stat("index", &about) == 0 && (about.st_mode & 0777) == 0640);
    assert_true(lstat("link", &about) == 0 && S_ISLNK(about.st_mode));
    vector_free(&old);
    vector_free(&new);
}

enum { PAST_MEMORY = 8 << 20 }; /* more than a writer keeps there */

static void assert_untouched(void) {
    assert_same_bytes(LITERAL("old"), read_file("index"));
    assert_int_equal(count_files("."), 1);
}

TEST(a_kill_leaves_the_old_file) {
    write_file("index", "old", 3);
    if (fork() == 0) {
        hyb_writer *writer = NULL;
        if (hyb_writer_create("index", NULL, &writer, NULL) == HYB_OK &&
            append_noise(writer, 0, PAST_MEMORY) == HYB_OK)
            raise(SIGKILL);
        _exit(1);
    }
    int ending = 0;
    assert_true(wait(&ending) > 0 && WIFSIGNALED(ending) && WTERMSIG(ending) == SIGKILL);
    assert_same_bytes(LITERAL("old"), read_file("index"));
    if (HYB_LINUX && access("/proc/self/fd", X_OK) == 0)
        assert_untouched(); /* else they have names */
}

TEST(a_file_size_limit_leaves_the_old_file) {
    struct rlimit before;
    hyb_writer *writer = NULL;
    write_file("index", "old", 3);
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &before);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){3000000, before.rlim_max});
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    const hyb_status status = append_noise(writer, 0, PAST_MEMORY);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_fails(status, HYB_ERROR_IO, "index: cannot write: File too large");
    assert_fails(hyb_writer_append_run(writer, 0, 1, &failure), HYB_ERROR_IO, "too large");
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_IO, "too large");
    assert_untouched();
}

TEST(only_regular_files_are_written_or_opened) {
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    assert_int_equal(mkfifo("pipe", 0600), 0);
    write_file("empty", "", 0);
    assert_fails(hyb_writer_create("pipe", NULL, &writer, &failure), HYB_ERROR_IO,
                 "not a regular file");
    assert_fails(hyb_writer_create(".", NULL, &writer, &failure), HYB_ERROR_IO, "a directory");
    assert_fails(hyb_writer_create("", NULL, &writer, &failure), HYB_ERROR_IO, "names no file");
    assert_fails(hyb_writer_create("no/index", NULL, &writer, &failure), HYB_ERROR_NOT_FOUND,
                 "no/index");
    assert_fails(hyb_open("pipe", 0, &index, &failure), HYB_ERROR_IO, "not a regular file");
    assert_fails(hyb_open(".", 0, &index, &failure), HYB_ERROR_IO, "a directory");
    assert_fails(hyb_open("empty", 0, &index, &failure), HYB_ERROR_FOREIGN,
                 "empty: not a hybmap file");
    assert_fails(hyb_open("empty", 16, &index, &failure), HYB_ERROR_MISUSE, "flags");
}

TEST(an_error_tells_its_cause_whatever_its_length) {
    char name[400] = "";
    hyb_index *index = NULL;
    for (size_t size = 0; size + 2 < sizeof name; size += 2) {
        memcpy(name + size, (const char[]){'\xc3', '\xa9'}, 2);
        assert_true(hyb_open(name, 0, &index, &failure) != HYB_OK);
        assert_int_equal(hyb_error_cause(&failure), size + 2 > NAME_MAX ? ENAMETOOLONG : ENOENT);
        hyb_report(&failure, HYB_ERROR_DAMAGED, "file", "%s", name);
        assert_int_equal(hyb_error_cause(&failure), 0);
        hyb_set_cause(&failure, EIO);
        assert_int_equal(hyb_error_cause(&failure), EIO);
        assert_int_equal((uint8_t)failure.message[strlen(failure.message) - 1], 0xa9);
    }
}

TEST(messages_are_safe_to_print_and_keep_the_cause) {
    char name[600];
    hyb_index *index = NULL;
    assert_fails(hyb_open("a\033[2J\xff\xc2\x9b\xc3\xa9", 0, &index, &failure), HYB_ERROR_NOT_FOUND,
                 "a\\x1b[2J\\xff\\xc2\\x9b\xc3\xa9: cannot open");
    for (size_t i = 0; i < sizeof name; i++) name[i] = (i + 2 < sizeof name ? "\n/" : "z")[i % 2];
    assert_fails(hyb_open(name, 0, &index, &failure), HYB_ERROR_NOT_FOUND,
                 "/z: cannot open: No such file");
}

TEST(a_sorter_gives_each_key_the_union_of_its_ranges) {
    enum { KEYS = 3, LENGTH = 5000 };
    static const char *const keys[KEYS] = {"", "a", "b"};
    static bool expected[KEYS][LENGTH];
    uint64_t seed = 1;
    hyb_sorter *sorter = NULL;
    const char *key = NULL;
    assert_ok(hyb_sorter_create(".", &sorter, &failure));
    for (size_t i = 0; i < 900; i++) {
        const uint64_t which = random_below(&seed, KEYS), start = random_below(&seed, LENGTH - 40);
        const hyb_run range = {start, start + random_below(&seed, i % 9 ? 3 : 40)};
        memset(&expected[which][start], true, (size_t)(range.end - start));
        assert_ok(hyb_sorter_add(sorter, keys[which], &range, 1, &failure));
    }
    assert_fails(hyb_sorter_add(sorter, "", &(hyb_run){2, 1}, 1, &failure), HYB_ERROR_MISUSE,
                 "range 0");
    for (size_t i = 0; i < KEYS; i++) {
        hyb_writer *writer = NULL;
        hyb_index *index = NULL;
        assert_ok(hyb_sorter_peek(sorter, &key, &failure));
        assert_string_equal(key, keys[i]);
        assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
        assert_ok(hyb_writer_append_run(writer, 0, 7, &failure));
        assert_ok(hyb_writer_append_sorted(writer, sorter, &failure));
        assert_ok(hyb_writer_finish(writer, &failure));
        assert_ok(hyb_open("index", 0, &index, &failure));
        for (uint64_t at = 0; at < LENGTH; at++)
            assert_int_equal(hyb_get(index, 7 + at) == 1, expected[i][at]);
        hyb_close(index);
    }
    assert_ok(hyb_sorter_peek(sorter, &key, &failure));
    assert_null(key);
    assert_fails(hyb_sorter_add(sorter, "", NULL, 0, &failure), HYB_ERROR_MISUSE, "being read");
    hyb_sorter_free(sorter);
}

RUN_SUITE(IN_SCRATCH(a_sorter_gives_each_key_the_union_of_its_ranges),
          IN_SCRATCH(an_error_tells_its_cause_whatever_its_length),
          IN_SCRATCH(pieces_threads_and_destination_do_not_change_the_bytes),
          cmocka_unit_test(the_form_follows_the_size), IN_SCRATCH(a_refused_append_changes_nothing),
          IN_SCRATCH(options_are_checked_and_may_grow), IN_SCRATCH(a_reader_outlives_replacement),
          IN_SCRATCH(a_kill_leaves_the_old_file), IN_SCRATCH(a_file_size_limit_leaves_the_old_file),
          IN_SCRATCH(only_regular_files_are_written_or_opened),
          IN_SCRATCH(messages_are_safe_to_print_and_keep_the_cause))
