/* Opening indexes and catalogs from paths, buffers and readers; and whole files. */
#include "python/core/core.h"

static bool copy_reply(PyObject *reply, hyb_range *range) {
    char *bytes = NULL;
    Py_ssize_t size = 0;
    if (!reply || PyBytes_AsStringAndSize(reply, &bytes, &size) != 0) return false;
    range->received = (size_t)size;
    if (range->received == range->size) memcpy(range->bytes, bytes, range->size);
    return true;
}

static bool call_reader(PyObject *function, hyb_range *ranges, size_t count) {
    PyObject *const asked = PyList_New((Py_ssize_t)count);
    bool read = asked != NULL;
    for (size_t i = 0; read && i < count; i++) {
        PyObject *const pair = Py_BuildValue("KK", (unsigned long long)ranges[i].offset,
                                             (unsigned long long)ranges[i].offset + ranges[i].size);
        read = pair && PyList_SetItem(asked, (Py_ssize_t)i, pair) == 0;
    }
    PyObject *const replies = read ? PyObject_CallFunctionObjArgs(function, asked, NULL) : NULL;
    read = replies != NULL;
    for (size_t i = 0; read && i < count; i++)
        read = copy_reply(PyList_GetItem(replies, (Py_ssize_t)i), &ranges[i]);
    Py_XDECREF(replies);
    Py_XDECREF(asked);
    return read;
}

/* An exception stays set, for the call that led here to raise. Until then nothing more is read. */
static hyb_status read_ranges(void *function, hyb_range *ranges, size_t count,
                              hyb_error *Py_UNUSED(error)) {
    const PyGILState_STATE state = PyGILState_Ensure();
    const bool read = !PyErr_Occurred() && call_reader(function, ranges, count);
    PyGILState_Release(state);
    return read ? HYB_OK : HYB_ERROR_IO;
}

static void drop_reader(void *function) {
    const PyGILState_STATE state = PyGILState_Ensure();
    Py_DECREF((PyObject *)function);
    PyGILState_Release(state);
}

/* From a name, a size and a function, of which the reader takes a reference. */
static bool make_reader(PyObject *source, hyb_reader *reader) {
    PyObject *function = NULL;
    *reader =
        (hyb_reader){.struct_size = sizeof *reader, .read = read_ranges, .close = drop_reader};
    if (!PyArg_ParseTuple(source, "yO&O", &reader->name, as_number, &reader->size, &function))
        return false;
    reader->context = Py_NewRef(function);
    return true;
}

DEFINE(open_path) {
    const char *path = NULL;
    unsigned flags = 0;
    handle *h = NULL;
    call c = {0};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "yI", &path, &flags) ? new_handle(INDEX, NULL, &h) : NULL;
    return kept_if(made && RUN(c, hyb_open(path, flags, &h->index, &c.error)), made);
}

DEFINE(open_buffer) {
    PyObject *buffer = NULL;
    unsigned flags = 0;
    handle *h = NULL;
    call c = {0};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "OI", &buffer, &flags) ? new_handle(INDEX, NULL, &h) : NULL;
    return kept_if(
        made && PyObject_GetBuffer(buffer, &h->view, PyBUF_SIMPLE) == 0 &&
            RUN(c, hyb_open_memory(h->view.buf, (size_t)h->view.len, flags, &h->index, &c.error)),
        made);
}

DEFINE(open_reader) {
    PyObject *source = NULL;
    unsigned flags = 0;
    hyb_reader reader;
    handle *h = NULL;
    call c = {0};
    PyObject *const made = PyArg_ParseTuple(arguments, "O!I", &PyTuple_Type, &source, &flags)
                               ? new_handle(INDEX, NULL, &h)
                               : NULL;
    return kept_if(made && make_reader(source, &reader) &&
                       RUN(c, hyb_open_reader(&reader, flags, &h->index, &c.error)),
                   made);
}

DEFINE(open_catalog) {
    const char *path = NULL;
    int create = 0;
    handle *h = NULL;
    call c = {0};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "yp", &path, &create) ? new_handle(CATALOG, NULL, &h) : NULL;
    return kept_if(made && RUN(c, hyb_catalog_open(path, create ? HYB_CATALOG_CREATE : 0,
                                                   &h->catalog, &c.error)),
                   made);
}

DEFINE(open_catalog_reader) {
    PyObject *source = NULL;
    hyb_reader reader;
    handle *h = NULL;
    call c = {0};
    PyObject *const made = PyArg_ParseTuple(arguments, "O!", &PyTuple_Type, &source)
                               ? new_handle(CATALOG, NULL, &h)
                               : NULL;
    return kept_if(made && make_reader(source, &reader) &&
                       RUN(c, hyb_catalog_open_reader(&reader, 0, &h->catalog, &c.error)),
                   made);
}

DEFINE(describe) {
    handle *h = NULL;
    if (!PyArg_ParseTuple(arguments, "O&", as_index, &h)) return NULL;
    const hyb_info *const info = hyb_describe(h->index);
    return Py_BuildValue("IKKKKIKI", info->kind, (unsigned long long)info->length,
                         (unsigned long long)info->ones, (unsigned long long)info->bytes,
                         (unsigned long long)info->documents, info->seal,
                         (unsigned long long)info->shards, info->width);
}

DEFINE(verify) {
    handle *h = NULL;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&", as_index, &h) &&
                   RUN(c, hyb_verify(h->index, &c.error)));
}

DEFINE(check_catalog) {
    const char *path = NULL;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "y", &path) &&
                   RUN(c, hyb_catalog_check(path, NULL, NULL, &c.error)));
}

DEFINE(pack) {
    const char *from = NULL, *to = NULL;
    hyb_pack_options options = {.struct_size = sizeof options};
    call c = {0};
    return none_if(
        PyArg_ParseTuple(arguments, "yyII", &from, &to, &options.level, &options.threads) &&
        RUN(c, hyb_pack(from, to, &options, &c.error)));
}

DEFINE(unpack) {
    const char *from = NULL, *to = NULL;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "yy", &from, &to) &&
                   RUN(c, hyb_unpack(from, to, &c.error)));
}

PyMethodDef opening_functions[] = {FUNCTION(open_path),
                                   FUNCTION(open_buffer),
                                   FUNCTION(open_reader),
                                   FUNCTION(open_catalog),
                                   FUNCTION(open_catalog_reader),
                                   FUNCTION(describe),
                                   FUNCTION(verify),
                                   FUNCTION(check_catalog),
                                   FUNCTION(pack),
                                   FUNCTION(unpack),
                                   {0}};
