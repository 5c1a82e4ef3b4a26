/* What a writer's kernel provides: writer/kernels/encode.h, compiled for one instruction set. */
#ifndef HYB_WRITER_KERNEL_H
#define HYB_WRITER_KERNEL_H

#include <stddef.h>

#include "format/hybrid.h"

enum { ENCODE_SLACK = 128 };

typedef struct {
    uint16_t size, ones;
    uint16_t boundaries; /* between runs, within the superblock */
    uint8_t kind;
    bool first_bit;
} hyb_encoded;

typedef struct {
    /* Writes the shortest payload of one superblock, and may touch ENCODE_SLACK bytes more. */
    hyb_encoded (*encode)(const uint64_t *words, uint32_t blocks, uint8_t *payload);
    uint64_t (*count_ones)(const uint64_t *words, size_t count);
} hyb_writer_kernel;

const hyb_writer_kernel *hyb_writer_kernel_current(void);

extern const hyb_writer_kernel hyb_writer_portable, hyb_writer_popcnt, hyb_writer_avx2,
    hyb_writer_avx512, hyb_writer_neon;

#endif
