#include "writer/zstd/convert.h"

#include <fcntl.h>

#include "reader/image.h"
#include "writer/output.h"

hyb_status hyb_convert(const char *from, const char *to, hyb_conversion *conversion,
                       const void *settings, hyb_error *error) {
    hyb_source *source = NULL;
    hyb_output *output = NULL;
    TRY(hyb_source_open(AT_FDCWD, from, from, &source, error));
    source->single_pass = true;
    hyb_status status = hyb_output_to_path(to, &output, error);
    if (status == HYB_OK) {
        hyb_spool file = spool_for(output);
        file.will_sync = true;
        status = conversion(source, from, settings, &file, error);
        if (status == HYB_OK) status = output->deliver(output, &file, error);
        hyb_spool_clear(&file);
        output->release(output);
    }
    hyb_source_release(source);
    return status;
}

hyb_status hyb_check_whole(hyb_source *source, const char *name, hyb_error *error) {
    hyb_image image;
    TRY(hyb_image_open(&image, source, 0, source->size, name, 0, error));
    const hyb_status status = hyb_image_verify(&image, error);
    hyb_image_close(&image);
    return status;
}
