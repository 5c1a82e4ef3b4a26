/* What every cmocka suite uses. */
#ifndef HYB_TESTS_SUITE_H
#define HYB_TESTS_SUITE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "format/bytes.h"
#include "tests/support/choices.h"
#include "tests/support/oracle.h"

#include <cmocka.h>

#if defined(__SANITIZE_ADDRESS__)
#define SANITIZED true
#elif defined(__has_feature)
#define SANITIZED __has_feature(address_sanitizer)
#else
#define SANITIZED false
#endif

/* Under qemu, as `./dev cross` runs the suites. */
#define EMULATED (getenv("HYBMAP_EMULATOR") != NULL)

/* Pass &failure to a call inside assert_ok or assert_fails. */
extern _Thread_local hyb_error failure;

#define assert_ok(call) expect_status((call), HYB_OK, "", __FILE__, __LINE__)
#define assert_fails(call, status, words) expect_status((call), status, words, __FILE__, __LINE__)
#define assert_no_fault(fault) expect_no_fault((fault), __FILE__, __LINE__)

void expect_status(hyb_status found, hyb_status wanted, const char *words, const char *file,
                   int line);
void expect_no_fault(const char *fault, const char *file, int line);

/* Makes the first kernel that the CPU has, from `isa` on, the current one, and reports those
 * that it skips. */
hyb_isa use_kernel_from(hyb_isa isa);

/* Runs first. Fails if HYBMAP_KERNEL names a kernel that the library would replace with another. */
int prepare_suite(void **state);

#define FOR_EACH_KERNEL(isa)                                                                       \
    for (hyb_isa isa = use_kernel_from(0); (isa) < ISA_COUNT; (isa) = use_kernel_from((isa) + 1))

typedef struct {
    uint8_t *bytes;
    size_t size;
} blob;

#define LITERAL(text) ((blob){(uint8_t *)(text), sizeof(text) - 1})

/* Appends about `bytes` of incompressible bits, whose first one is at `marker`. */
hyb_status append_noise(hyb_writer *writer, uint64_t marker, size_t bytes);

/* Appends the vector in one call, with stray ones past its length. */
void append_vector(hyb_writer *writer, const vector *v);
blob build_image(const vector *v, hyb_writer_options options);
blob build_text_image(hyb_kind kind, hyb_shape shape, blob text, hyb_writer_options options);
void build_file(const char *path, const vector *v);
hyb_index *open_image(blob image, unsigned flags);

/* Checks the index against the vector, verifies it, and closes it. */
void assert_holds(hyb_index *index, const vector *v);

/* Compares, then frees the second. */
void assert_same_bytes(blob expected, blob found);

/* Compares, then deletes the file, so that it cannot pass for the next one of its name. */
void assert_file_holds(const char *path, blob expected);

blob read_file(const char *path);
void write_file(const char *path, const void *bytes, size_t size);
size_t count_files(const char *directory);

/* A test with these runs in an empty directory of its own. */
int enter_scratch(void **state);
int leave_scratch(void **state);
void remove_tree(const char *path);

#define TEST(name) static void name(void **state __attribute__((unused)))
#define IN_SCRATCH(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave_scratch)
#define RUN_SUITE(...)                                                                             \
    int main(void) {                                                                               \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        return cmocka_run_group_tests(tests, prepare_suite, NULL);                                 \
    }

#endif
