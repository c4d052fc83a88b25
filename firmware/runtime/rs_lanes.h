// Makes `float` mean eight floats, one for each instance of a design. Not for the chip.
//
// Include it before the design. Each lane gets the very operations that one instance would.
// Lanes cannot be compared, so a design that branches on a float does not build.
#ifndef RS_LANES_H
#define RS_LANES_H

#include "rs_exact.h"
#include "rs_host.h"

namespace rs {

typedef float Real;
// The width that every x86-64 and AArch64 has. Two of them hide each other's latency.
typedef float Quad __attribute__((vector_size(16), aligned(4)));
const int LANES = 8;

struct Lanes {
    Lanes() = default;
    constexpr Lanes(float x) : low{x, x, x, x}, high{x, x, x, x} {}
    Lanes(Quad first, Quad second) : low(first), high(second) {}
    Quad low, high;
};

#define RS_LANEWISE(op)                                                     \
    inline Lanes operator op(Lanes a, Lanes b)                              \
    {                                                                       \
        return Lanes(a.low op b.low, a.high op b.high);                     \
    }                                                                       \
    inline void operator op##=(Lanes &a, Lanes b) { a = a op b; }
RS_LANEWISE(+)
RS_LANEWISE(-)
RS_LANEWISE(*)
RS_LANEWISE(/)
#undef RS_LANEWISE

inline Lanes operator-(Lanes a) { return Lanes(-a.low, -a.high); }

// Named by a template of the runtime. It has no definition, as lanes may disagree.
__attribute__((visibility("hidden"))) bool operator<=(Lanes a, Lanes b);

// `chosen` where a < b, and `otherwise` elsewhere.
inline Lanes if_less(Lanes a, Lanes b, Lanes chosen, Lanes otherwise)
{
    return Lanes(a.low < b.low ? chosen.low : otherwise.low,
                 a.high < b.high ? chosen.high : otherwise.high);
}

inline Lanes min(Lanes a, Lanes b) { return if_less(b, a, b, a); }
inline Lanes max(Lanes a, Lanes b) { return if_less(a, b, b, a); }
inline Lanes clamp(Lanes x, Lanes low, Lanes high)
{
    return if_less(x, low, low, if_less(high, x, high, x));
}

#define RS_EACH(f, q) Quad{f(q[0]), f(q[1]), f(q[2]), f(q[3])}
inline Lanes each_sqrt(Lanes x)
{
    return Lanes(RS_EACH(__builtin_sqrtf, x.low), RS_EACH(__builtin_sqrtf, x.high));
}

inline Lanes each_abs(Lanes x)
{
    return Lanes(RS_EACH(__builtin_fabsf, x.low), RS_EACH(__builtin_fabsf, x.high));
}
#undef RS_EACH

// An array with a row for each instance. Spare lanes repeat the last row.
template <typename T> class Rows {
public:
    Rows(void *first, int64_t stride, int64_t rows)
    {
        for (int lane = 0; lane < LANES; ++lane) {
            const int64_t row = lane < rows ? lane : rows - 1;
            row_[lane] = reinterpret_cast<T *>(static_cast<char *>(first) + row * stride);
        }
    }

    Lanes read(int64_t n) const
    {
        return Lanes(Quad{row_[0][n], row_[1][n], row_[2][n], row_[3][n]},
                     Quad{row_[4][n], row_[5][n], row_[6][n], row_[7][n]});
    }

    void write(int64_t n, Lanes x) const
    {
#pragma GCC unroll 4
        for (int lane = 0; lane < 4; ++lane) {
            row_[lane][n] = x.low[lane];
            row_[lane + 4][n] = x.high[lane];
        }
    }

    void write(int64_t n, T shared) const
    {
        for (int lane = 0; lane < LANES; ++lane) {
            row_[lane][n] = shared;
        }
    }

private:
    T *row_[LANES];
};

}  // namespace rs

#define float rs::Lanes
#define __builtin_sqrtf rs::each_sqrt
#define __builtin_fabsf rs::each_abs

#endif
