#include "writer/kernel.h"

#include "format/isa.h"

const hyb_writer_kernel *hyb_writer_kernel_current(void) {
    switch (hyb_isa_current()) {
#if defined(HYB_X86_KERNELS)
    case ISA_POPCNT: return &hyb_writer_popcnt;
    case ISA_AVX2_NO_PDEP:
    case ISA_AVX2: return &hyb_writer_avx2;
    case ISA_AVX512: return &hyb_writer_avx512;
#elif defined(HYB_NEON_KERNEL)
    case ISA_NEON: return &hyb_writer_neon;
#endif
    default: return &hyb_writer_portable;
    }
}
