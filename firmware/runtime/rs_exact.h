// Correctly rounded division and square root. TI's own can be wrong in the last bit.
//
// Both round to nearest even, take subnormal operands and results as zero, and never return -0.
// They use 32-bit integers only, so neither the FPU's mode nor a compiler option changes a result,
// and they have no loop or table. As on the FPU, a NaN operand counts as infinity.
//
// The cycle counts are estimates from the operations in the source, for a C28x running from
// zero-wait RAM, with the call and the moves to and from the FPU. They have not been measured.
#ifndef RS_EXACT_H
#define RS_EXACT_H

#ifdef __cplusplus
extern "C" {
#endif

// About 130 cycles. Gives infinity on overflow, for a zero divisor and for an infinite dividend.
float rs_exact_div(float dividend, float divisor);

// About 110 cycles. Gives 0 for a negative operand.
float rs_exact_sqrt(float x);

#ifdef __cplusplus
}
#endif

#endif
