/* The kernel for any CPU. */
#include "reader/kernels/scalar.h"

#define KERNEL hyb_reader_portable
#include "reader/logic/instantiate.h"
