/* The FASTA reader gives only letters of sequences, and that of patterns none that is empty. Both
 * report whatever they refuse. */
#include "cli/input/patterns.h"
#include "fuzz/harness.h"

static bool check_piece(void *unused, const char *name, const uint8_t *bytes, size_t size) {
    (void)unused;
    REQUIRE(!name || (!strpbrk(name, " \t\n") && strlen(name) <= HYB_MAX_DOCUMENT_NAME + 1));
    for (size_t i = 0; i < size; i++)
        REQUIRE((bytes[i] >= 'A' && bytes[i] <= 'Z') || (bytes[i] && strchr("*-.", bytes[i])));
    return true;
}

static bool check_batch(const pattern_batch *batch) {
    for (size_t i = 0; i < batch->count; i++)
        REQUIRE(batch->names[i].size && batch->patterns[i].size &&
                !memchr(batch->patterns[i].bytes, '\n', batch->patterns[i].size));
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    silence_messages();
    const char *const path = scratch_path("input");
    write_scratch(path, data, size);
    exit_status = 0;
    input *const in = input_open(path);
    REQUIRE(in != NULL);
    sequence_format_of(in);
    REQUIRE(in->offset == 0);
    const bool read = read_fasta(in, check_piece, NULL);
    REQUIRE(read == (exit_status == 0));
    input_close(in);

    static pattern_batch batch;
    memset(&batch, 0, sizeof batch);
    batch.answer = check_batch;
    batch.as_bytes = size % 8 == 0;
    exit_status = 0;
    const bool answered = read_patterns(&batch, path);
    REQUIRE(answered == (exit_status == 0));
    return 0;
}
