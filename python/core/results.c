/* Expressions and their results. */
#include "python/core/core.h"

/* The operands are a tuple of pairs, each a name in bytes and an index. */
DEFINE(evaluate) {
    const char *text = NULL;
    PyObject *given = NULL;
    handle *h = NULL;
    call c = {.by_name = true};
    if (!PyArg_ParseTuple(arguments, "sO!", &text, &PyTuple_Type, &given)) return NULL;
    const Py_ssize_t count = PyTuple_Size(given);
    hyb_operand *const operands = calloc((size_t)count + 1, sizeof *operands);
    PyObject *const made = operands ? new_handle(RESULT, given, &h) : PyErr_NoMemory();
    bool evaluated = operands && made;
    for (Py_ssize_t i = 0; evaluated && i < count; i++) {
        handle *index = NULL;
        evaluated =
            PyArg_ParseTuple(PyTuple_GetItem(given, i), "yO&", &operands[i].name, as_index, &index);
        if (evaluated) operands[i].index = index->index;
    }
    evaluated =
        evaluated && RUN(c, hyb_evaluate(text, operands, (size_t)count, &h->result, &c.error));
    free(operands);
    return kept_if(evaluated, made);
}

DEFINE(evaluate_in) {
    const char *text = NULL;
    unsigned flags = 0;
    handle *h = NULL;
    call c = {.by_name = true};
    if (!PyArg_ParseTuple(arguments, "O&sI", as_snapshot, &c.holds[0], &text, &flags)) return NULL;
    PyObject *const made = new_handle(RESULT, NULL, &h);
    const bool evaluated = made && RUN(c, hyb_snapshot_evaluate(c.holds[0]->snapshot, text, flags,
                                                                &h->result, &c.error));
    if (evaluated && hyb_result_describe(h->result)->part_names)
        h->needs = Py_NewRef(PyTuple_GetItem(arguments, 0));
    return kept_if(evaluated, made);
}

DEFINE(describe_result) {
    handle *h = NULL;
    if (!PyArg_ParseTuple(arguments, "O&", as_result, &h)) return NULL;
    const hyb_result_info *const info = hyb_result_describe(h->result);
    PyObject *const parts = PyList_New(info->part_names ? (Py_ssize_t)info->part_count : 0);
    for (size_t i = 0; parts && info->part_names && i < info->part_count; i++) {
        PyObject *const name = PyUnicode_FromString(info->part_names[i]);
        if (!name || PyList_SetItem(parts, (Py_ssize_t)i, name) != 0) return kept_if(false, parts);
    }
    return parts ? Py_BuildValue("KNz", (unsigned long long)info->length, parts, info->warning)
                 : NULL;
}

DEFINE(seek) {
    uint64_t part = 0, position = 0;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&O&O&", as_result, &c.holds[0], as_number, &part,
                                    as_number, &position) &&
                   RUN(c, hyb_result_seek(c.holds[0]->result, (size_t)part, position, &c.error)));
}

DEFINE(skip) {
    uint64_t most = 0, ones = 0;
    call c = {0};
    return PyArg_ParseTuple(arguments, "O&O&", as_result, &c.holds[0], as_number, &most) &&
                   RUN(c, hyb_result_skip(c.holds[0]->result, most, &ones, &c.error))
               ? PyLong_FromUnsignedLongLong(ones)
               : NULL;
}

DEFINE(read_result) {
    Py_buffer out;
    int runs = 0;
    size_t count = 0;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&pw*", as_result, &c.holds[0], &runs, &out)) return NULL;
    hyb_result *const result = c.holds[0]->result;
    const size_t words = (size_t)out.len / 8;
    const bool read =
        RUN(c, runs ? hyb_result_read_runs(result, out.buf, words / 2, &count, &c.error)
                    : hyb_result_read_positions(result, out.buf, words, &count, &c.error));
    PyBuffer_Release(&out);
    return read ? PyLong_FromSize_t(count) : NULL;
}

PyMethodDef result_functions[] = {FUNCTION(evaluate),
                                  FUNCTION(evaluate_in),
                                  FUNCTION(describe_result),
                                  FUNCTION(seek),
                                  FUNCTION(skip),
                                  FUNCTION(read_result),
                                  {0}};
