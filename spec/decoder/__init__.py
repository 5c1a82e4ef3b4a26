"""A plain verifier and decoder of the hybmap formats, written from the specification alone.

It shares nothing with the C reader, so where the two agree the specification is enough.
"""
