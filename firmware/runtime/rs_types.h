// The types that a generated header uses. Valid C99 and C++03.

#ifndef RS_TYPES_H
#define RS_TYPES_H

#include <stdint.h>
#ifndef __cplusplus
#include <stdbool.h>
#endif

typedef struct {
    float real;
    float imag;
} rs_complex;

#endif
