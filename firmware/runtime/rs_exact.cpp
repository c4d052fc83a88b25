// Each routine estimates its result to within one unit, then lets the exact remainder decide the
// rounding. The remainder is small, so it survives products that wrap at 32 bits. No quotient or
// root of floats lies exactly halfway between two floats, so there are no ties to break.
//
// "Qn" marks an integer that counts units of 2^-n.
#include "rs_exact.h"

#include <stdint.h>

namespace {

const uint32_t SIGN_BIT = 0x80000000UL;
const uint32_t INFINITE_BITS = 0x7F800000UL;
const uint32_t LEADING_ONE = 0x00800000UL;
const int32_t EXPONENT_BIAS = 127;
const int32_t INFINITE_EXPONENT = 255;

union Word {
    float value;
    uint32_t bits;
};

inline uint32_t bits_of(float value) {
    Word word;
    word.value = value;
    return word.bits;
}

inline float float_of(uint32_t bits) {
    Word word;
    word.bits = bits;
    return word.value;
}

inline int32_t exponent_of(uint32_t bits) { return static_cast<int32_t>((bits >> 23) & 0xFFu); }

// Q23, in [1, 2).
inline uint32_t mantissa_of(uint32_t bits) { return (bits & (LEADING_ONE - 1u)) | LEADING_ONE; }

// The mantissa's leading one lands in the exponent field, which is therefore stored one short.
inline uint32_t pack(int32_t exponent, uint32_t mantissa) {
    return (static_cast<uint32_t>(exponent - 1) << 23) + mantissa;
}

// 1/x in Q16 for a Q23 x in [1, 2): never too large, and short by less than 7 parts in 10^5.
inline uint32_t reciprocal_from_below(uint32_t x) {
    const uint32_t above = (x >> 8) + 1u;  // Q15
    const uint32_t t = above - 0x8000u;
    // The minimax cubic (576 - 544 t + 384 t^2 - 128 t^3) / 577, then one Newton step.
    uint32_t y = 43615u - ((t * 14538u) >> 15);
    y = 61788u - ((t * y) >> 15);
    y = 65422u - ((t * y) >> 15);
    const uint32_t gain = 0u - above * y;  // 2 - x y in Q31, where 2 wraps to 0
    return (y * (gain >> 15)) >> 16;
}

// 1/sqrt(x) in Q16 for a Q23 x in [1, 4): never too large.
inline uint32_t inverse_root_from_below(uint32_t x) {
    const uint32_t above = (x >> 9) + 1u;  // Q14
    // A minimax cubic, right to 0.7 %, then one Newton step.
    const uint32_t constant_term = 101986UL;
    uint32_t y = 12759u - ((above * 1248u) >> 14);
    y = 48422u - ((above * y) >> 14);
    y = constant_term - ((above * y) >> 14);
    const uint32_t root = ((above * y) >> 15) + 1u;  // Q15
    const uint32_t three_halves = 0xC0000000UL;      // Q31
    const uint32_t gain = three_halves - ((root * y) >> 1);
    return (y * (gain >> 15)) >> 16;
}

}  // namespace

float rs_exact_div(float dividend, float divisor) {
    const uint32_t top_bits = bits_of(dividend);
    const uint32_t bottom_bits = bits_of(divisor);
    const uint32_t sign = (top_bits ^ bottom_bits) & SIGN_BIT;
    const int32_t top_exponent = exponent_of(top_bits);
    const int32_t bottom_exponent = exponent_of(bottom_bits);
    if (bottom_exponent == 0 || top_exponent == INFINITE_EXPONENT) {
        return float_of(sign | INFINITE_BITS);
    }
    if (top_exponent == 0 || bottom_exponent == INFINITE_EXPONENT) {
        return 0.0f;
    }

    uint32_t top = mantissa_of(top_bits);
    const uint32_t bottom = mantissa_of(bottom_bits);
    int32_t exponent = top_exponent - bottom_exponent + EXPONENT_BIAS;
    if (top < bottom) {
        top <<= 1;
        --exponent;
    }
    // The quotient is now from 1 to 2 - 2^-23, so rounding cannot change the exponent.
    if (exponent <= 0) {
        return 0.0f;
    }
    if (exponent >= INFINITE_EXPONENT) {
        return float_of(sign | INFINITE_BITS);
    }

    // Long division in two digits. Neither is ever too large, and the second makes up for the
    // first, leaving the quotient short by less than 1.5 units.
    const uint32_t inverse = reciprocal_from_below(bottom);
    const uint32_t high = ((top >> 9) * inverse) >> 18;  // Q12
    uint32_t remainder = (top << 12) - high * bottom;
    const uint32_t low = ((remainder >> 9) * inverse) >> 19;  // Q23
    remainder = (remainder << 11) - low * bottom;

    const uint32_t round_up = (bottom - (remainder << 1)) >> 31;  // 2 remainder > bottom
    return float_of(sign | pack(exponent, (high << 11) + low + round_up));
}

float rs_exact_sqrt(float x) {
    const uint32_t bits = bits_of(x);
    if (bits < LEADING_ONE || bits >= SIGN_BIT) {
        return 0.0f;
    }
    if (bits >= INFINITE_BITS) {
        return float_of(INFINITE_BITS);
    }

    // Halving the exponent may leave a factor of two, which goes to the mantissa.
    const int32_t twice_exponent = exponent_of(bits) + EXPONENT_BIAS;
    const uint32_t square = mantissa_of(bits) << (twice_exponent & 1);  // Q23, in [1, 4)

    // One Newton step from a 15-bit root gives the nearest Q23 value or the one below it.
    const uint32_t inverse = inverse_root_from_below(square);
    const uint32_t high = ((square >> 9) * inverse) >> 16;                // Q14
    const uint32_t remainder = (square << 5) - high * high;               // Q28
    const uint32_t low = ((remainder >> 3) * inverse + 0x40000u) >> 19;  // Q23, rounded
    const uint32_t root = (high << 9) + low;

    const uint32_t round_up = (root * root + root - (square << 23)) >> 31;  // x > (root + 1/2)^2
    return float_of(pack(twice_exponent >> 1, root + round_up));
}
