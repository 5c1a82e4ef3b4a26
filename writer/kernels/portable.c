/* The writer's kernel for any CPU. */
#include "reader/sets/kernels/matching.h"
#include "writer/kernels/scalar.h"

#define KERNEL hyb_writer_portable
#include "writer/kernels/instantiate.h"
