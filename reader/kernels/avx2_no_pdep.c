/* The AVX2 kernel for AMD before Zen 3, where pdep takes hundreds of cycles. */
#include "reader/kernels/avx2.h"
#include "reader/kernels/popcounts.h"

#define KERNEL hyb_reader_avx2_no_pdep
#include "reader/logic/instantiate.h"
