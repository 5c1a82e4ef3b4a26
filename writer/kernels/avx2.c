/* The writer's kernel for AVX2. */
#include "format/bits_avx2.h"
#include "format/byte_table.h"
#include "writer/kernels/x86.h"

#define KERNEL hyb_writer_avx2
#include "writer/kernels/encode.h"
