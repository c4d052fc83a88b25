// Runs the chip's division and square root in bulk, and against this processor's IEEE 754 ones.
#include "rs_exact.h"
#include "rs_host.h"

static float float_of(uint32_t bits) {
    float value;
    __builtin_memcpy(&value, &bits, sizeof value);
    return value;
}

RS_EXPORT void divide(const float* a, const float* b, float* out, int count) {
    for (int i = 0; i < count; ++i) out[i] = rs_exact_div(a[i], b[i]);
}

RS_EXPORT void root(const float* x, float* out, int count) {
    for (int i = 0; i < count; ++i) out[i] = rs_exact_sqrt(x[i]);
}

// Divides `rounds` pseudo-random mantissas by every mantissa.
RS_EXPORT uint64_t wrong_quotients(uint32_t rounds) {
    uint64_t state = 1, wrong = 0;
    for (uint32_t bottom = 0x3F800000u; bottom < 0x40000000u; ++bottom) {
        for (uint32_t round = 0; round < rounds; ++round) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            const float a = float_of(0x3F800000u | static_cast<uint32_t>(state >> 41));
            const float b = float_of(bottom);
            wrong += rs_exact_div(a, b) != a / b;
        }
    }
    return wrong;
}

RS_EXPORT void multiply_flushed(const float* a, const float* b, float* out, int count) {
    const rs::FlushToZero guard;
    for (int i = 0; i < count; ++i) out[i] = a[i] * b[i];
}
