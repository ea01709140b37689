#include <stdio.h>

#include <jpeglib.h>

/* On failure, message gets up to JMSG_LENGTH_MAX bytes. */
int op_verify_jpeg(const unsigned char *file, size_t size, char *message);
