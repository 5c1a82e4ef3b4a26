/* Handles, calls and their errors, and the module itself. */
#include "python/core/core.h"

#include <pthread.h>

static const char capsule_name[] = "hybmap._core.Handle";
static unsigned forks;

static void count_fork(void) { forks++; }

/* A child of fork lacks the threads that a writer may have, and must leave its parent's files and
 * locks alone. Indexes and results are only memory. */
static bool is_inherited(const handle *h) {
    return h->forks != forks && h->kind != INDEX && h->kind != RESULT;
}

/* A transaction is for its own thread to end. */
static void close_handle(const handle *h) {
    switch (h->kind) {
    case INDEX: hyb_close(h->index); break;
    case CATALOG: hyb_catalog_close(h->catalog); break;
    case SNAPSHOT: hyb_snapshot_end(h->snapshot); break;
    case WRITER: hyb_writer_abort(h->writer); break;
    case RESULT: hyb_result_close(h->result); break;
    case TABLE: hyb_table_free(h->table); break;
    case TRANSACTION: break;
    }
}

static void free_handle(PyObject *capsule) {
    handle *const h = PyCapsule_GetPointer(capsule, capsule_name);
    if (h->any && !is_inherited(h)) close_handle(h);
    PyBuffer_Release(&h->view);
    Py_XDECREF(h->needs);
    free(h->image);
    free(h);
}

PyObject *new_handle(handle_kind kind, PyObject *needs, handle **out) {
    handle *const h = calloc(1, sizeof *h);
    if (!h) return PyErr_NoMemory();
    PyObject *const capsule = PyCapsule_New(h, capsule_name, free_handle);
    if (!capsule) {
        free(h);
        return NULL;
    }
    h->kind = kind;
    h->needs = Py_XNewRef(needs);
    h->forks = forks;
    *out = h;
    return capsule;
}

static int as_handle(PyObject *object, handle_kind kind, handle **out) {
    handle *const h = *out = PyCapsule_GetPointer(object, capsule_name);
    if (!h) return 0;
    const char *const fault = h->kind != kind ? "a handle of another kind is needed"
                              : !h->any       ? "it has ended"
                              : is_inherited(h)
                                  ? "it belongs to the process that this one was forked from"
                              : h->busy ? "it is in use by another thread"
                                        : NULL;
    if (fault) PyErr_SetString(PyExc_RuntimeError, fault);
    return !fault;
}

int as_index(PyObject *object, void *out) { return as_handle(object, INDEX, out); }
int as_catalog(PyObject *object, void *out) { return as_handle(object, CATALOG, out); }
int as_snapshot(PyObject *object, void *out) { return as_handle(object, SNAPSHOT, out); }
int as_transaction(PyObject *object, void *out) { return as_handle(object, TRANSACTION, out); }
int as_writer(PyObject *object, void *out) { return as_handle(object, WRITER, out); }
int as_result(PyObject *object, void *out) { return as_handle(object, RESULT, out); }
int as_table(PyObject *object, void *out) { return as_handle(object, TABLE, out); }

int as_index_or_result(PyObject *object, void *out) {
    const handle *const h = PyCapsule_GetPointer(object, capsule_name);
    return h && as_handle(object, h->kind == RESULT ? RESULT : INDEX, out);
}

int as_number(PyObject *object, void *out) {
    *(uint64_t *)out = PyLong_AsUnsignedLongLong(object);
    return !PyErr_Occurred();
}

static void mark_busy(const call *c, bool busy) {
    for (size_t i = 0; i < 2; i++)
        if (c->holds[i]) c->holds[i]->busy = busy;
}

void begin_call(call *c) {
    mark_busy(c, true);
    c->thread = PyEval_SaveThread();
}

bool end_call(call *c) {
    PyEval_RestoreThread(c->thread);
    mark_busy(c, false);
    if (PyErr_Occurred()) return false;
    if (c->status == HYB_OK) return true;
    PyObject *const errors = PyImport_ImportModule("hybmap._errors");
    if (errors)
        Py_XDECREF(PyObject_CallMethod(errors, "fail", "iisi", (int)c->status,
                                       hyb_error_cause(&c->error), c->error.message,
                                       (int)c->by_name));
    Py_XDECREF(errors);
    return false;
}

PyObject *kept_if(bool succeeded, PyObject *object) {
    if (succeeded) return object;
    Py_XDECREF(object);
    return NULL;
}

/* Runs a function with the calling thread's cancel flag in a buffer of the caller's. */
DEFINE(run_until_cancelled) {
    PyObject *function = NULL;
    Py_buffer flag;
    if (!PyArg_ParseTuple(arguments, "Ow*", &function, &flag)) return NULL;
    const volatile uint8_t *const before = hyb_cancel_when(flag.len ? flag.buf : NULL);
    PyObject *const result = PyObject_CallNoArgs(function);
    hyb_cancel_when(before);
    PyBuffer_Release(&flag);
    return result;
}

DEFINE(spare_threads) {
    (void)arguments;
    return PyLong_FromUnsignedLong(hyb_spare_threads());
}

PyMODINIT_FUNC PyInit__core(void); // NOLINT(bugprone-reserved-identifier)

PyMODINIT_FUNC PyInit__core(void) { // NOLINT(bugprone-reserved-identifier)
    static PyMethodDef own[] = {FUNCTION(run_until_cancelled), FUNCTION(spare_threads), {0}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "hybmap._core", .m_size = -1,
                                     .m_methods = own};
    PyMethodDef *const tables[] = {opening_functions, query_functions,   result_functions,
                                   writer_functions,  catalog_functions, table_functions,
                                   search_functions};
    if (pthread_atfork(NULL, NULL, count_fork) != 0) return PyErr_NoMemory();
    PyObject *const module = PyModule_Create(&definition), *const queries =
                                                               module
                                                                   ? PyType_FromSpec(&queries_spec)
                                                                   : NULL;
    bool made = queries && PyModule_AddObjectRef(module, "Queries", queries) == 0 &&
                PyModule_AddObjectRef(module, "Handle", (PyObject *)&PyCapsule_Type) == 0 &&
                PyModule_AddStringConstant(module, "version", hyb_version()) == 0;
#define ADD(constant) (PyModule_AddIntConstant(module, #constant, constant) == 0)
    made = made && ADD(HYB_OPEN_PRELOAD) && ADD(HYB_OPEN_UNCHECKED) &&
           ADD(HYB_EVALUATE_MISSING_OK) && ADD(HYB_COLUMN_CATEGORY) && ADD(HYB_COLUMN_ORDERED) &&
           ADD(HYB_CATALOG_REPLACE) && ADD(HYB_CATALOG_APPEND) && ADD(HYB_CAUSE_UNKNOWN_LENGTH) &&
           ADD(HYB_CAUSE_NOT_ORDERED) && ADD(HYB_CAUSE_NAME_TAKEN) && ADD(HYB_CAUSE_NAMING);
    for (size_t i = 0; made && i < sizeof tables / sizeof tables[0]; i++)
        made = PyModule_AddFunctions(module, tables[i]) == 0;
    Py_XDECREF(queries);
    return kept_if(made, module);
}

int as_pattern(PyObject *object, void *out) {
    char *bytes = NULL;
    Py_ssize_t size = 0;
    if (PyBytes_AsStringAndSize(object, &bytes, &size) != 0) return 0;
    *(hyb_pattern *)out = (hyb_pattern){bytes, (size_t)size};
    return 1;
}

bool gather(void *context, const void *bytes, size_t size) {
    gathering *const g = context;
    if (size > g->room - g->size) {
        char *const grown = realloc(g->bytes, g->room = 2 * g->size + size);
        if ((g->starved = !grown)) return false;
        g->bytes = grown;
    }
    memcpy(g->bytes + g->size, bytes, size);
    g->size += size;
    return true;
}

PyObject *gathered_if(bool succeeded, const gathering *g) {
    PyObject *const bytes = g->starved  ? PyErr_NoMemory()
                            : succeeded ? PyBytes_FromStringAndSize(g->bytes, (Py_ssize_t)g->size)
                                        : NULL;
    free(g->bytes);
    return bytes;
}
