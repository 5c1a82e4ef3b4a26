/* The FASTA reader: it gives only letters of sequences, and reports whatever it refuses. */
#include "cli/input/documents.h"
#include "fuzz/harness.h"

static bool check_piece(void *unused, const char *name, const uint8_t *bytes, size_t size) {
    (void)unused;
    REQUIRE(!name || (!strpbrk(name, " \t\n") && strlen(name) <= HYB_MAX_DOCUMENT_NAME + 1));
    for (size_t i = 0; i < size; i++)
        REQUIRE((bytes[i] >= 'A' && bytes[i] <= 'Z') || (bytes[i] && strchr("*-.", bytes[i])));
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
    const bool read = input_decompress(in) && read_fasta(in, check_piece, NULL, &(bool){false});
    REQUIRE(read == (exit_status == 0));
    input_close(in);
    return 0;
}
