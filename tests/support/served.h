/* Bytes in memory behind a hyb_reader that keeps accounts, and can be made to fail. */
#ifndef HYB_TESTS_SERVED_H
#define HYB_TESTS_SERVED_H

#include <stdatomic.h>

#include "hybmap.h"

typedef enum { SERVE_WELL, SERVE_ERROR, SERVE_SHORT, SERVE_OTHER_BYTES, SERVICES } service;

typedef struct {
    const uint8_t *bytes;
    size_t size;
    service fault; /* what call number `faulty_call`, from 1, gets */
    uint64_t faulty_call;
    atomic_uint_least64_t calls, bytes_served, closes;
    atomic_uchar pages_served[1 << 14];
} served_file;

/* Aborts if the library breaks its side of the contract, as by asking for a page twice. */
hyb_reader reader_of(served_file *file);

#endif
