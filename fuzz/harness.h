/* What the harnesses share. Each is linked with libFuzzer, or with replay.c as an ordinary test. */
#ifndef HYB_FUZZ_HARNESS_H
#define HYB_FUZZ_HARNESS_H

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "format/bytes.h"
#include "tests/support/choices.h"
#include "tests/support/oracle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : (dprintf(STDERR_FILENO, "%s:%d: not so: %s\n", __FILE__, __LINE__, #condition), \
                    abort()))

/* Those of the command's code. The fuzzer's own, and the sanitizers', still show. */
void silence_messages(void);

typedef struct {
    const uint8_t *bytes;
    size_t size;
} fuzz_input;

/* The next `count` bytes as a number, or zeros once the input is used up. */
uint64_t take(fuzz_input *in, size_t count);

/* Copies the image that starts the input into a buffer of its exact size, for the caller to free.
 * What follows it stays in the input, to choose queries with; so any real file is a seed. */
uint8_t *take_image(fuzz_input *in, size_t *size);

/* An argument for a query: one from the input while it lasts, and then near the limit or below. */
uint64_t take_argument(fuzz_input *in, uint64_t *seed, uint64_t limit);

/* A number that any change to the input changes, to pick a kernel and flags with. */
uint64_t choice_for(fuzz_input in);

/* Uses the kernel that a number stands for, among those that this CPU has, and a class. */
void use_some_kernel(uint64_t number);

/* Asks every kind of bitvector question. No answer is checked, but none may crash or hang. */
void exercise(const hyb_index *index, fuzz_input in);

/* The same for the questions of the text kinds. */
void exercise_text(const hyb_index *index, fuzz_input in);

/* A path for the harness to overwrite, in a directory of its own that goes at exit. */
const char *scratch_path(const char *name);
void write_scratch(const char *path, const void *bytes, size_t size);

/* Checked or not, and preloaded or not. */
static inline unsigned open_flags_of(uint64_t choice) {
    return (choice & 1 ? HYB_OPEN_PRELOAD : 0) | (choice & 2 ? 0 : HYB_OPEN_UNCHECKED);
}

#endif
