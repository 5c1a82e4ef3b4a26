#include "tests/support/served.h"

#include <stdio.h>
#include <stdlib.h>

#include "format/checksum.h"

static void insist(bool holds, const char *rule) {
    if (holds) return;
    fprintf(stderr, "the reader's contract is broken: %s\n", rule);
    abort();
}

static hyb_status serve(void *context, hyb_range *ranges, size_t count, hyb_error *error) {
    served_file *const file = context;
    const service given = ++file->calls == file->faulty_call ? file->fault : SERVE_WELL;
    uint64_t end = 0, total = 0;
    insist(count && !file->closes, "a call has ranges, and comes before the close");
    for (hyb_range *range = ranges; range < ranges + count; range++) {
        insist(range->size && !range->received && (!end || range->offset > end),
               "ranges are in order and apart");
        end = range->offset + range->size;
        total += range->size;
        insist(end <= file->size && total <= 32 << 20, "ranges are within the file and the limit");
        memcpy(range->bytes, file->bytes + range->offset, range->size);
        range->received = range->size - (given == SERVE_SHORT && range == ranges + count - 1);
        for (size_t at = 0; given == SERVE_OTHER_BYTES && at < range->size; at += 61)
            ((uint8_t *)range->bytes)[at] ^= 0x10;
        for (uint64_t page = range->offset >> PAGE_SHIFT; page < shift_up(end, PAGE_SHIFT); page++)
            insist(given != SERVE_WELL || !file->pages_served[page]++, "nothing is fetched twice");
    }
    file->bytes_served += total;
    if (given != SERVE_ERROR) return HYB_OK;
    snprintf(error->message, sizeof error->message, "the server is busy");
    return HYB_ERROR_DAMAGED;
}

static void stop_serving(void *context) {
    served_file *const file = context;
    insist(!file->closes++, "it is closed once");
}

hyb_reader reader_of(served_file *file) {
    file->calls = file->bytes_served = file->closes = 0;
    insist(file->size < sizeof file->pages_served * PAGE_BYTES,
           "the accounts have room for the file");
    for (size_t page = 0; page <= file->size / PAGE_BYTES; page++) file->pages_served[page] = 0;
    return (hyb_reader){sizeof(hyb_reader), "served", file->size, file, serve, stop_serving};
}
