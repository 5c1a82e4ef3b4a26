/* The writer's kernel for AVX2. */
#include "reader/sets/kernels/avx2.h"
#include "format/bits_avx2.h"
#include "writer/kernels/scalar_lists.h"
#include "writer/kernels/x86.h"

#define KERNEL hyb_writer_avx2
#include "writer/kernels/instantiate.h"
