/* Writing and opening in a process that is in an unusual state. */
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/stores.h"

enum { SPILLS_TO_A_FILE = 2200000 };

static hyb_status write_noise(const char *path) {
    hyb_writer *writer = NULL;
    const hyb_status status = hyb_writer_create(path, NULL, &writer, &failure);
    if (status != HYB_OK) return status;
    append_noise(writer, 1, SMALL);
    return hyb_writer_finish(writer, &failure);
}

static void assert_sound(const char *path) {
    hyb_index *index = NULL;
    assert_ok(hyb_open(path, HYB_OPEN_VERIFY, &index, &failure));
    assert_int_equal(hyb_select1(index, 0), 1);
    hyb_close(index);
}

static unsigned closed_streams; /* a bit for each */

static bool no_closed_stream_takes_a_message(void) {
    for (int stream = 0; stream <= STDERR_FILENO; stream++)
        if ((closed_streams >> stream & 1) && write(stream, "warning", 7) >= 0) return false;
    return true;
}

static void work_with_closed_streams(void) {
    hyb_writer *writer = NULL;
    hyb_catalog *catalog = NULL;
    for (int stream = 0; stream <= STDERR_FILENO; stream++)
        if (closed_streams >> stream & 1) close(stream);
    REQUIRE(hyb_writer_create("out", NULL, &writer, &failure) == HYB_OK);
    REQUIRE(append_noise(writer, 1, SPILLS_TO_A_FILE) == HYB_OK);
    REQUIRE(no_closed_stream_takes_a_message());
    REQUIRE(hyb_writer_finish(writer, &failure) == HYB_OK);
    REQUIRE(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure) == HYB_OK);
    REQUIRE(no_closed_stream_takes_a_message());
    hyb_catalog_close(catalog);
    REQUIRE(hyb_catalog_check("store", NULL, NULL, &failure) == HYB_OK);
    for (int stream = 0; stream <= STDERR_FILENO; stream++)
        REQUIRE(!(closed_streams >> stream & 1) || fcntl(stream, F_GETFD) < 0);
}

TEST(no_file_takes_the_place_of_a_closed_stream) {
    for (closed_streams = 1; closed_streams < 8; closed_streams++) {
        in_child(work_with_closed_streams);
        assert_sound("out");
    }
}

static void *finish_once_alone(void *writer) {
    while (access("/proc/self/fd/2", F_OK) == 0) usleep(1000);
    REQUIRE(hyb_writer_finish(writer, &failure) == HYB_OK);
    REQUIRE(write_noise("begun after") == HYB_OK);
    _exit(0);
}

static void end_the_main_thread(void) {
    hyb_writer *writer = NULL;
    pthread_t thread;
    REQUIRE(hyb_writer_create("begun before", NULL, &writer, &failure) == HYB_OK);
    REQUIRE(append_noise(writer, 1, SPILLS_TO_A_FILE) == HYB_OK);
    REQUIRE(pthread_create(&thread, NULL, finish_once_alone, writer) == 0);
    pthread_exit(NULL);
}

TEST(publishing_outlives_the_main_thread) {
    in_child(end_the_main_thread);
    assert_sound("begun before");
    assert_sound("begun after");
}

TEST(a_dangling_link_is_followed) {
    char *const here = getcwd(NULL, 0), *absolute = NULL;
    assert_true(asprintf(&absolute, "%s/b/last", here) > 0);
    assert_false(mkdir("a", 0777) || mkdir("b", 0777) || symlink("second", "a/first") ||
                 symlink(absolute, "a/second") || symlink("../target", "b/last") ||
                 symlink("absent/target", "astray") || symlink("loop", "loop"));
    free(here);
    free(absolute);
    assert_ok(write_noise("a/first"));
    assert_sound("target");
    assert_fails(write_noise("astray"), HYB_ERROR_NOT_FOUND, "astray: cannot open its directory");
    assert_fails(write_noise("loop"), HYB_ERROR_IO, "loop: cannot write");
}

static bool names_the_limit(hyb_status status) {
    return status == HYB_ERROR_MEMORY && strstr(failure.message, "vm.max_map_count");
}

/* Neighbours differ in protection, or the kernel would merge them. */
static void use_up_mappings(void) {
    enum { MOST_WORTH_MAKING = 1 << 21 };
    hyb_index *index = NULL;
    hyb_catalog *catalog = NULL, *other = NULL;
    void *last = NULL;
    REQUIRE(hyb_catalog_open("store", 0, &catalog, &failure) == HYB_OK);
    for (uint32_t count = 0;; count++) {
        void *const next =
            mmap(NULL, 1, count % 2 ? PROT_READ : PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (next == MAP_FAILED) break;
        if (count == MOST_WORTH_MAKING) child_skip();
        last = next;
    }
    REQUIRE(names_the_limit(hyb_open("index", 0, &index, &failure)));
    REQUIRE(names_the_limit(hyb_catalog_get(catalog, "a", 0, &index, &failure)));
    REQUIRE(names_the_limit(hyb_catalog_open("other", 0, &other, &failure)));
    REQUIRE(names_the_limit(hyb_catalog_check("other", NULL, NULL, &failure)));
    munmap(last, 1);
    REQUIRE(names_the_limit(hyb_open("packed", 0, &index, &failure)));
    REQUIRE(hyb_open("index", 0, &index, &failure) == HYB_OK);
}

/* A sanitizer and an emulator need mappings of their own. */
TEST(the_limit_on_mappings_is_named) {
    if (!HYB_LINUX || SANITIZED || EMULATED || access("/proc/sys/vm/max_map_count", R_OK) != 0)
        skip();
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 1, LARGE);
    hyb_catalog_close(catalog);
    hyb_catalog_close(open_catalog("other", HYB_CATALOG_CREATE));
    assert_ok(write_noise("index"));
    assert_ok(hyb_pack("index", "packed", NULL, &failure));
    in_child(use_up_mappings);
}

RUN_SUITE(IN_SCRATCH(no_file_takes_the_place_of_a_closed_stream),
          IN_SCRATCH(publishing_outlives_the_main_thread), IN_SCRATCH(a_dangling_link_is_followed),
          IN_SCRATCH(the_limit_on_mappings_is_named))
