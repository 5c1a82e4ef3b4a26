/* hybmap._core: the calls of the public C interface that the package needs. The Python around it
 * checks and converts arguments, and _core.pyi has the signatures.
 *
 * A handle is a capsule, and is closed with its last reference. A running call has one among its
 * arguments, so nothing can be closed under it. */
#ifndef HYB_PYTHON_CORE_CORE_H
#define HYB_PYTHON_CORE_CORE_H

#define Py_LIMITED_API 0x030b0000
#include <Python.h>

#include <hybmap.h>
#include <stdlib.h>
#include <string.h>

typedef enum { INDEX, CATALOG, SNAPSHOT, TRANSACTION, WRITER, RESULT, TABLE } handle_kind;

typedef struct {
    handle_kind kind;
    union {
        void *any; /* NULL until it is made, and once a call has ended it */
        hyb_index *index;
        hyb_catalog *catalog;
        hyb_snapshot *snapshot;
        hyb_transaction *transaction;
        hyb_writer *writer;
        hyb_result *result;
        hyb_table *table;
    };
    PyObject *needs; /* what must outlive it, or NULL */
    Py_buffer view;  /* of an index in memory */
    void *image;     /* of a writer to memory */
    size_t image_size;
    bool busy; /* in a call that has let go of the GIL; for the kinds that are for one thread */
    unsigned forks; /* that had led to the process that made it */
} handle;

/* ---- handles.c ---- */

/* A capsule with an empty handle, or NULL. */
PyObject *new_handle(handle_kind kind, PyObject *needs, handle **out);

/* Converters for "O&", to a handle that can be used now. */
int as_index(PyObject *object, void *out);
int as_catalog(PyObject *object, void *out);
int as_snapshot(PyObject *object, void *out);
int as_transaction(PyObject *object, void *out);
int as_writer(PyObject *object, void *out);
int as_result(PyObject *object, void *out);
int as_table(PyObject *object, void *out);
int as_index_or_result(PyObject *object, void *out);

/* To a uint64_t, which "K" would wrap. */
int as_number(PyObject *object, void *out);

/* To a hyb_pattern. Only bytes will do, since nothing can change those. It stands for "y#", which a
 * wheel that was built on Python 3.13 cannot use on earlier ones. */
int as_pattern(PyObject *object, void *out);

/* Bytes that a callback collects without the GIL. */
typedef struct {
    char *bytes;
    size_t size, room;
    bool starved;
} gathering;

bool gather(void *context, const void *bytes, size_t size);

/* Frees them. Returns them as an object, or NULL with an exception set. */
PyObject *gathered_if(bool succeeded, const gathering *g);

/* One library call. */
typedef struct {
    hyb_error error;
    hyb_status status;
    handle *holds[2]; /* which are busy meanwhile */
    bool by_name;     /* HYB_ERROR_NOT_FOUND is then a KeyError */
    PyThreadState *thread;
} call;

void begin_call(call *c);

/* False with an exception set. One that a callback has left goes before the library's own. */
bool end_call(call *c);

/* Runs a call, which takes &c.error, without the GIL. */
#define RUN(c, library_call) (begin_call(&(c)), (c).status = (library_call), end_call(&(c)))

/* What a function returns: the object, or else NULL, having dropped it. */
PyObject *kept_if(bool succeeded, PyObject *object);
static inline PyObject *none_if(bool succeeded) { return succeeded ? Py_NewRef(Py_None) : NULL; }

static inline bool fits(bool sizes_agree) {
    if (!sizes_agree) PyErr_SetString(PyExc_ValueError, "the buffers do not fit the question");
    return sizes_agree;
}

/* ---- The functions, file by file ---- */

extern PyMethodDef opening_functions[], query_functions[], result_functions[], writer_functions[],
    catalog_functions[], table_functions[], search_functions[];
extern PyType_Spec queries_spec;

#define FUNCTION(name)                                                                             \
    { #name, name, METH_VARARGS, NULL }
#define DEFINE(name) static PyObject *name(PyObject *Py_UNUSED(module), PyObject *arguments)

#endif
