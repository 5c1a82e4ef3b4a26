/* Expressions and their results. */
#include "python/core/core.h"

/* The tuple has a handle for each index or result, and else the kind, first operand and count of a
 * node whose operands stand side by side before it. The last is the root. */
static bool as_node(PyObject *all, Py_ssize_t i, hyb_node *nodes) {
    PyObject *const given = PyTuple_GetItem(all, i);
    handle *h = NULL;
    Py_ssize_t first = 0, count = 0;
    if (!PyTuple_Check(given)) {
        const bool usable = as_index_or_result(given, &h);
        if (usable)
            nodes[i] = (hyb_node){h->kind == INDEX ? HYB_NODE_INDEX : HYB_NODE_RESULT, h->any, 0};
        return usable;
    }
    if (!PyArg_ParseTuple(given, "Inn", &nodes[i].kind, &first, &count) ||
        !fits(nodes[i].kind <= HYB_NODE_NOT && first >= 0 && count >= 0 && count <= i - first))
        return false;
    nodes[i].of = nodes + first;
    nodes[i].count = (size_t)count;
    return true;
}

DEFINE(evaluate) {
    PyObject *given = NULL;
    handle *h = NULL;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O!", &PyTuple_Type, &given)) return NULL;
    const Py_ssize_t count = PyTuple_Size(given);
    hyb_node *const nodes = calloc((size_t)count + 1, sizeof *nodes);
    PyObject *const made = nodes ? new_handle(RESULT, given, &h) : PyErr_NoMemory();
    bool evaluated = nodes && made && fits(count > 0);
    for (Py_ssize_t i = 0; evaluated && i < count; i++) evaluated = as_node(given, i, nodes);
    evaluated = evaluated && RUN(c, hyb_evaluate_node(&nodes[count - 1], &h->result, &c.error));
    free(nodes);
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
    return parts ? Py_BuildValue("KN", (unsigned long long)info->length, parts) : NULL;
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

DEFINE(read_bits) {
    uint64_t count = 0;
    Py_buffer out;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&w*", as_result, &c.holds[0], as_number, &count, &out))
        return NULL;
    const bool read = fits(count <= (uint64_t)out.len / 8 * 64) &&
                      RUN(c, hyb_result_read_bits(c.holds[0]->result, count, out.buf, &c.error));
    PyBuffer_Release(&out);
    return none_if(read);
}

PyMethodDef result_functions[] = {
    FUNCTION(evaluate), FUNCTION(read_bits), FUNCTION(evaluate_in), FUNCTION(describe_result),
    FUNCTION(seek),     FUNCTION(skip),      FUNCTION(read_result), {0}};
