/* Expressions and their results. */
#include "python/core/core.h"

/* The tuple has a handle for each index or result, and else the kind, first operand and count of a
 * node whose operands stand side by side before it, and its threshold. The last is the root. */
static bool as_node(PyObject *all, Py_ssize_t i, hyb_node *nodes, hyb_at_least *threshold) {
    PyObject *const given = PyTuple_GetItem(all, i);
    handle *h = NULL;
    Py_ssize_t first = 0, count = 0;
    if (!PyTuple_Check(given)) {
        const bool usable = as_index_or_result(given, &h);
        if (usable)
            nodes[i] = (hyb_node){h->kind == INDEX ? HYB_NODE_INDEX : HYB_NODE_RESULT, h->any, 0};
        return usable;
    }
    if (!PyArg_ParseTuple(given, "InnO&", &nodes[i].kind, &first, &count, as_number,
                          &threshold->least) ||
        !fits((nodes[i].kind <= HYB_NODE_NOT || nodes[i].kind == HYB_NODE_AT_LEAST) && first >= 0 &&
              count >= 0 && count <= i - first))
        return false;
    threshold->nodes = nodes + first;
    nodes[i].count = threshold->count = (size_t)count;
    nodes[i].of = nodes[i].kind == HYB_NODE_AT_LEAST ? (const void *)threshold : threshold->nodes;
    return true;
}

DEFINE(evaluate) {
    PyObject *given = NULL;
    handle *h = NULL;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O!", &PyTuple_Type, &given)) return NULL;
    const Py_ssize_t count = PyTuple_Size(given);
    hyb_node *const nodes = calloc((size_t)count + 1, sizeof *nodes);
    hyb_at_least *const thresholds = calloc((size_t)count + 1, sizeof *thresholds);
    PyObject *const made = nodes && thresholds ? new_handle(RESULT, given, &h) : PyErr_NoMemory();
    bool evaluated = nodes && thresholds && made && fits(count > 0);
    for (Py_ssize_t i = 0; evaluated && i < count; i++)
        evaluated = as_node(given, i, nodes, &thresholds[i]);
    evaluated = evaluated && RUN(c, hyb_evaluate_node(&nodes[count - 1], &h->result, &c.error));
    free(nodes);
    free(thresholds);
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
    return parts ? Py_BuildValue("KKN", (unsigned long long)info->length,
                                 (unsigned long long)info->bytes, parts)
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

/* The tuple has the rows and then the columns. */
DEFINE(count_pairs) {
    PyObject *given = NULL;
    Py_ssize_t rows = 0;
    Py_buffer out;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O!nw*", &PyTuple_Type, &given, &rows, &out)) return NULL;
    const Py_ssize_t count = PyTuple_Size(given);
    const hyb_index **const indexes = calloc((size_t)count + 1, sizeof(hyb_index *));
    bool counted = indexes && fits(rows >= 0 && rows <= count &&
                                   (!rows || out.len / 8 / rows == count - rows));
    if (!indexes) PyErr_NoMemory();
    for (Py_ssize_t i = 0; counted && i < count; i++) {
        handle *h = NULL;
        counted = as_index(PyTuple_GetItem(given, i), &h);
        if (counted) indexes[i] = h->index;
    }
    counted = counted && RUN(c, hyb_count_pairs(indexes, (size_t)rows, indexes + rows,
                                                (size_t)(count - rows), out.buf, &c.error));
    free(indexes);
    PyBuffer_Release(&out);
    return none_if(counted);
}

PyMethodDef result_functions[] = {
    FUNCTION(count_pairs), FUNCTION(evaluate),        FUNCTION(read_bits),
    FUNCTION(evaluate_in), FUNCTION(describe_result), FUNCTION(seek),
    FUNCTION(skip),        FUNCTION(read_result),     {0}};
