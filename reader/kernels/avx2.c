/* The kernel for AVX2 and BMI2. */
#include "reader/kernels/avx2.h"
#include "reader/kernels/pdep.h"

#define KERNEL hyb_reader_avx2
#include "reader/logic/instantiate.h"
