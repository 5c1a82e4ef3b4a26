/* A catalog's record: two bytes of name size, the name, and the value. One that parses must be
 * written back the same, tags included. */
#include "format/record.h"
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

static void check_round_trip(hyb_span name, const uint8_t *value, hyb_record record) {
    static uint8_t encoded[MAX_RECORD_BYTES], tag_bytes[MAX_TAG_BYTES];
    hyb_tag tags[MAX_TAGS], reversed[MAX_TAGS];
    size_t count = 0;
    REQUIRE(!hyb_tags_parse(record.tags, tags, &count));
    for (size_t i = 0; i < count; i++) reversed[i] = tags[count - 1 - i];
    REQUIRE(!hyb_tags_encode(reversed, count, tag_bytes, &record.tags.size));
    record.tags.bytes = tag_bytes;
    const size_t size = hyb_record_encode(name, &record, encoded);
    REQUIRE(value + size == record.rest.bytes && memcmp(encoded, value, size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const size_t declared = take(&in, 2);
    const hyb_span name = {in.bytes, min64(declared, in.size)};
    const size_t value_size = in.size - name.size;
    uint8_t *const value = allocate(value_size, 1);
    memcpy(value, in.bytes + name.size, value_size);
    if (choice_for(in) % 16) reseal_record(name.bytes, name.size, value, value_size);

    char label[HYB_MAX_NAME + 1] = {0};
    hyb_record record;
    hyb_error error;
    memcpy(label, name.bytes, min64(name.size, HYB_MAX_NAME));
    if (hyb_record_parse(name, (hyb_span){value, value_size}, label, &record, &error) == HYB_OK) {
        check_round_trip(name, value, record);
    } else {
        REQUIRE(!hyb_name_fault(span_of(error.message)) && !strpbrk(error.message, "\n\r\033"));
        REQUIRE(strstr(error.message, "record"));
    }
    free(value);
    return 0;
}
