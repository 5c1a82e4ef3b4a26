/* Writers of every kind of index. */
#include "python/core/core.h"

#define WRITER_OF(c) ((c).holds[0]->writer)

/* With no path, to memory. */
DEFINE(create_writer) {
    PyObject *given = NULL;
    hyb_writer_options options = {.struct_size = sizeof options};
    const char *path = NULL;
    handle *h = NULL;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "OI|I", &given, &options.form, &options.optimize) ||
        (given != Py_None && !PyArg_Parse(given, "y", &path)))
        return NULL;
    options.compact = !path;
    PyObject *const made = new_handle(WRITER, NULL, &h);
    return kept_if(made && RUN(c, path ? hyb_writer_create(path, &options, &h->writer, &c.error)
                                       : hyb_writer_create_memory(&h->image, &h->image_size,
                                                                  &options, &h->writer, &c.error)),
                   made);
}

DEFINE(writer_length) {
    handle *h = NULL;
    return PyArg_ParseTuple(arguments, "O&", as_writer, &h)
               ? PyLong_FromUnsignedLongLong(hyb_writer_length(h->writer))
               : NULL;
}

/* Gives the image of a writer to memory, and otherwise no bytes. */
DEFINE(finish) {
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&", as_writer, &c.holds[0])) return NULL;
    handle *const h = c.holds[0];
    const bool finished = RUN(c, hyb_writer_finish(h->writer, &c.error));
    h->writer = NULL;
    return finished ? PyBytes_FromStringAndSize(h->image, (Py_ssize_t)h->image_size) : NULL;
}

DEFINE(append_run) {
    int bit = 0;
    uint64_t count = 0;
    call c = {0};
    return none_if(
        PyArg_ParseTuple(arguments, "O&pO&", as_writer, &c.holds[0], &bit, as_number, &count) &&
        RUN(c, hyb_writer_append_run(WRITER_OF(c), bit, count, &c.error)));
}

/* The runs must be in order, and after what is written. */
static hyb_status append_runs(hyb_writer *writer, const hyb_run *runs, size_t count,
                              hyb_error *error) {
    hyb_status status = HYB_OK;
    for (size_t i = 0; i < count && status == HYB_OK; i++) {
        status = hyb_writer_append_run(writer, 0, runs[i].start - hyb_writer_length(writer), error);
        if (status == HYB_OK)
            status = hyb_writer_append_run(writer, 1, runs[i].end - runs[i].start, error);
    }
    return status;
}

/* The words are `bits` bits, positions, runs or values, as `unit` is 'b', 'p', 'r' or 'v'. */
DEFINE(append_words) {
    int unit = 0;
    Py_buffer words;
    uint64_t bits = 0;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&Cy*O&", as_writer, &c.holds[0], &unit, &words, as_number,
                          &bits))
        return NULL;
    const size_t count = (size_t)words.len / 8;
    if (bits > 64 * (uint64_t)count) bits = 64 * (uint64_t)count;
    const bool appended =
        RUN(c, unit == 'b'   ? hyb_writer_append_words(WRITER_OF(c), words.buf, bits, &c.error)
               : unit == 'v' ? hyb_writer_append_values(WRITER_OF(c), words.buf, count, &c.error)
               : unit == 'p' ? hyb_writer_append_positions(WRITER_OF(c), words.buf, count, &c.error)
                             : append_runs(WRITER_OF(c), words.buf, count / 2, &c.error));
    PyBuffer_Release(&words);
    return none_if(appended);
}

DEFINE(append_result) {
    call c = {0};
    return none_if(
        PyArg_ParseTuple(arguments, "O&O&", as_writer, &c.holds[0], as_result, &c.holds[1]) &&
        RUN(c, hyb_writer_append_result(WRITER_OF(c), c.holds[1]->result, HYB_NONE, &c.error)));
}

DEFINE(import_file) {
    unsigned format = 0;
    Py_buffer file;
    uint64_t most = 0;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&IO&y*", as_writer, &c.holds[0], &format, as_number, &most,
                          &file))
        return NULL;
    const hyb_input input = {.bytes = file.buf, .size = (size_t)file.len};
    const bool imported = RUN(c, hyb_writer_import(WRITER_OF(c), format, &input, most, &c.error));
    PyBuffer_Release(&file);
    return none_if(imported);
}

DEFINE(export_file) {
    handle *h = NULL;
    unsigned format = 0;
    gathering file = {0};
    call c = {0};
    return gathered_if(PyArg_ParseTuple(arguments, "O&I", as_index, &h, &format) &&
                           RUN(c, hyb_export(h->index, format, gather, &file, &c.error)),
                       &file);
}

DEFINE(append_text) {
    unsigned kind = 0;
    hyb_pattern text = {0};
    call c = {0};
    return none_if(
        PyArg_ParseTuple(arguments, "O&IO&", as_writer, &c.holds[0], &kind, as_pattern, &text) &&
        RUN(c, hyb_writer_append_text(WRITER_OF(c), kind, HYB_SHAPE_HUFFMAN, text.bytes, text.size,
                                      &c.error)));
}

DEFINE(start_array) {
    unsigned width = 0;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&I", as_writer, &c.holds[0], &width) &&
                   RUN(c, hyb_writer_start_array(WRITER_OF(c), width, &c.error)));
}

DEFINE(start_search) {
    hyb_search_options options = {.struct_size = sizeof options};
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&IO&II", as_writer, &c.holds[0], &options.threads,
                                    as_number, &options.memory, &options.sample_distance,
                                    &options.upper_case) &&
                   RUN(c, hyb_writer_start_search(WRITER_OF(c), &options, &c.error)));
}

DEFINE(append_document) {
    const char *name = NULL;
    hyb_pattern text = {0};
    call c = {0};
    return none_if(
        PyArg_ParseTuple(arguments, "O&yO&", as_writer, &c.holds[0], &name, as_pattern, &text) &&
        RUN(c, hyb_writer_append_document(WRITER_OF(c), name, text.bytes, text.size, &c.error)));
}

DEFINE(append_search) {
    handle *index = NULL;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&O&", as_writer, &c.holds[0], as_index, &index) &&
                   RUN(c, hyb_writer_append_search(WRITER_OF(c), index->index, &c.error)));
}

PyMethodDef writer_functions[] = {FUNCTION(create_writer), FUNCTION(writer_length),
                                  FUNCTION(finish),        FUNCTION(append_run),
                                  FUNCTION(append_words),  FUNCTION(append_result),
                                  FUNCTION(import_file),   FUNCTION(export_file),
                                  FUNCTION(append_text),   FUNCTION(start_array),
                                  FUNCTION(start_search),  FUNCTION(append_document),
                                  FUNCTION(append_search), {0}};
