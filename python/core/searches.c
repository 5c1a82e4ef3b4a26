/* The questions of a search index. */
#include "python/core/core.h"

/* The caller frees them. */
static hyb_pattern *patterns_of(PyObject *tuple) {
    hyb_pattern *patterns = calloc((size_t)PyTuple_Size(tuple) + 1, sizeof *patterns);
    if (!patterns) PyErr_NoMemory();
    for (Py_ssize_t i = 0; patterns && i < PyTuple_Size(tuple); i++) {
        if (as_pattern(PyTuple_GetItem(tuple, i), patterns + i)) continue;
        free(patterns);
        patterns = NULL;
    }
    return patterns;
}

/* From a tuple of the flags, the mismatches and the most. */
static int as_matching(PyObject *object, void *out) {
    hyb_matching *const m = out;
    m->struct_size = sizeof *m;
    return PyArg_ParseTuple(object, "IIO&", &m->flags, &m->mismatches, as_number, &m->most);
}

static bool gather_hit(const hyb_hit *hit, void *g) {
    const uint64_t row[] = {hit->pattern, hit->document, hit->offset, hit->mismatches,
                            hit->reverse};
    return gather(g, row, sizeof row);
}

static bool gather_span(const hyb_search_span *span, void *g) {
    const uint64_t row[] = {span->start, span->end, span->count};
    return gather(g, row, sizeof row);
}

/* Fills in the counts, and gives the hits if they are wanted. */
DEFINE(search_match) {
    handle *h = NULL;
    PyObject *given = NULL;
    hyb_matching matching = {0};
    Py_buffer out;
    int finds = 0;
    gathering hits = {0};
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&O!O&pw*", as_index, &h, &PyTuple_Type, &given, as_matching,
                          &matching, &finds, &out))
        return NULL;
    const Py_ssize_t count = PyTuple_Size(given);
    hyb_pattern *const patterns = patterns_of(given);
    const bool matched =
        patterns && fits(out.len == 8 * count) &&
        RUN(c, hyb_search_match(h->index, patterns, (size_t)count, &matching, out.buf,
                                finds ? gather_hit : NULL, &hits, &c.error));
    free(patterns);
    PyBuffer_Release(&out);
    return gathered_if(matched, &hits);
}

DEFINE(append_holders) {
    handle *h = NULL;
    PyObject *given = NULL;
    hyb_matching matching = {0};
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O!O&", as_writer, &c.holds[0], as_index, &h,
                          &PyTuple_Type, &given, as_matching, &matching))
        return NULL;
    const size_t count = (size_t)PyTuple_Size(given);
    hyb_pattern *const patterns = patterns_of(given);
    const bool appended =
        patterns && RUN(c, hyb_writer_append_holders(c.holds[0]->writer, h->index, patterns, count,
                                                     &matching, &c.error));
    free(patterns);
    return none_if(appended);
}

DEFINE(search_spans) {
    handle *h = NULL;
    hyb_pattern text;
    uint64_t at_least = 0;
    gathering spans = {0};
    call c = {0};
    return gathered_if(
        PyArg_ParseTuple(arguments, "O&O&O&", as_index, &h, as_pattern, &text, as_number,
                         &at_least) &&
            RUN(c, hyb_search_spans(h->index, text, at_least, gather_span, &spans, &c.error)),
        &spans);
}

DEFINE(search_find) {
    handle *h = NULL;
    hyb_pattern pattern;
    uint64_t skip = 0;
    Py_buffer out;
    size_t count = 0;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&w*", as_index, &h, as_pattern, &pattern, as_number,
                          &skip, &out))
        return NULL;
    const bool found =
        RUN(c, hyb_search_find(h->index, pattern, skip, out.buf,
                               (size_t)out.len / sizeof(hyb_match), &count, &c.error));
    PyBuffer_Release(&out);
    return found ? PyLong_FromSize_t(count) : NULL;
}

DEFINE(search_extract) {
    handle *h = NULL;
    uint64_t document = 0, start = 0;
    Py_buffer out;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&O&w*", as_index, &h, as_number, &document, as_number,
                          &start, &out))
        return NULL;
    const bool extracted = RUN(c, hyb_search_extract(h->index, document, start,
                                                     start + (uint64_t)out.len, out.buf, &c.error));
    PyBuffer_Release(&out);
    return none_if(extracted);
}

DEFINE(search_document) {
    handle *h = NULL;
    uint64_t number = 0;
    hyb_document document;
    call c = {0};
    return PyArg_ParseTuple(arguments, "O&O&", as_index, &h, as_number, &number) &&
                   RUN(c, hyb_search_document(h->index, number, &document, &c.error))
               ? Py_BuildValue("yK", document.name, (unsigned long long)document.size)
               : NULL;
}

DEFINE(search_lookup) {
    handle *h = NULL;
    const char *name = NULL;
    uint64_t number = 0;
    call c = {.by_name = true};
    return PyArg_ParseTuple(arguments, "O&yO&", as_index, &h, &name, as_number, &number) &&
                   RUN(c, hyb_search_lookup(h->index, name, &number, &c.error))
               ? PyLong_FromUnsignedLongLong(number)
               : NULL;
}

PyMethodDef search_functions[] = {FUNCTION(search_match),   FUNCTION(append_holders),
                                  FUNCTION(search_spans),   FUNCTION(search_find),
                                  FUNCTION(search_extract), FUNCTION(search_document),
                                  FUNCTION(search_lookup),  {0}};
