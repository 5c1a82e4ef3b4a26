/* Packed files, opened directly and unpacked. An input that is not zstd data is first wrapped in
 * frames with a sound seek table, so that what lies behind zstd's checksums is reached too. */
#include <zstd.h>

#include "format/pack.h"
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

enum { MOST_FRAMES = 8, MOST_VERIFIED = 1 << 22 };

static uint8_t *wrap(uint8_t *image, size_t *size, uint64_t choice) {
    static ZSTD_CCtx *context;
    if (!context) context = ZSTD_createCCtx();
    const uint32_t frames = 1 + choice % MOST_FRAMES;
    const size_t room = ZSTD_compressBound(*size) + (size_t)MOST_FRAMES * 128;
    uint8_t *const packed = allocate(room, 1),
                   table[SEEK_HEADER_BYTES + MOST_FRAMES * SEEK_ENTRY_BYTES + SEEK_FOOTER_BYTES];
    uint8_t *entry = table + SEEK_HEADER_BYTES;
    size_t used = 0;
    reseal(image, *size);
    hyb_seek_header_store(table, frames);
    for (size_t i = 0; i < frames; i++, entry += SEEK_ENTRY_BYTES) {
        const size_t start = *size * i / frames, count = *size * (i + 1) / frames - start;
        const size_t made =
            ZSTD_compressCCtx(context, packed + used, room - used, image + start, count, 1);
        REQUIRE(!ZSTD_isError(made));
        const bool spoil = i && choice / MOST_FRAMES % 32 == i;
        hyb_seek_entry_store(entry, (seek_entry){(uint32_t)made, (uint32_t)count,
                                                 hyb_frame_checksum(image + start, count) + spoil});
        used += made;
    }
    hyb_seek_footer_store(entry, frames);
    *size = used + (size_t)(entry - table) + SEEK_FOOTER_BYTES;
    memcpy(packed + used, table, *size - used);
    free(image);
    return packed;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    uint8_t *bytes = take_image(&in, &size);
    if (!hyb_is_zstd(bytes, size)) bytes = wrap(bytes, &size, choice >> 8);

    hyb_index *index = NULL;
    hyb_error error;
    bool sound = false;
    if (hyb_open_memory(bytes, size, open_flags_of(choice), &index, &error) == HYB_OK) {
        exercise(index, in);
        exercise_text(index, in);
        sound = hyb_describe(index)->bytes <= MOST_VERIFIED && hyb_verify(index, &error) == HYB_OK;
    }
    hyb_close(index);

    const char *const packed = scratch_path("packed"), *const plain = scratch_path("plain");
    write_scratch(packed, bytes, size);
    if (hyb_unpack(packed, plain, &error) == HYB_OK && sound) {
        REQUIRE(hyb_open(plain, HYB_OPEN_VERIFY, &index, NULL) == HYB_OK);
        hyb_close(index);
    }
    free(bytes);
    return 0;
}
