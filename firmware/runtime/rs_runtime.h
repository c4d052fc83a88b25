// The operations of the block language that C++'s own operators would do differently.
//
// Each gives the same bits as the Python reference, with a 16-bit or a 32-bit int. With cl2000,
// that needs --float_support=fpu32 --fp_mode=strict --fp_reassoc=off. With GCC or Clang, it needs
// -ffp-contract=off, no fast-math, and subnormals flushed to zero.

#ifndef RS_RUNTIME_H
#define RS_RUNTIME_H

#include "rs_exact.h"
#include "rs_types.h"

namespace rs {

// The first argument alone decides a function's type, so the others may be bare literals.
template <typename T> struct Same {
    typedef T Type;
};

// Real numbers

// TI's division and square root are not correctly rounded. A host's are, and are faster.
#if defined(RS_HOST) && !defined(RS_CHIP_ROUTINES)
inline float div(float a, float b) { return a / b; }
inline float sqrt(float x) { return __builtin_sqrtf(x); }
#else
inline float div(float a, float b) { return rs_exact_div(a, b); }
inline float sqrt(float x) { return rs_exact_sqrt(x); }
#endif

inline float square(float x) { return x * x; }

#ifdef RS_HOST
inline float abs(float x) { return __builtin_fabsf(x); }
#else
inline float abs(float x) { return x < 0.0f ? -x : x; }
#endif

// Of two equal values the first is returned, as in Python.
template <typename T> inline T min(T a, typename Same<T>::Type b) { return b < a ? b : a; }
template <typename T> inline T max(T a, typename Same<T>::Type b) { return b > a ? b : a; }
template <typename T>
inline T clamp(T x, typename Same<T>::Type low, typename Same<T>::Type high)
{
    return x < low ? low : x > high ? high : x;
}

// Hides a value from the optimiser, whose own arithmetic would not flush subnormals to zero.
#ifdef RS_HOST
template <typename T> inline T opaque(T x)
{
    __asm__("" : "+m"(x));
    return x;
}
#else
inline float opaque(float x)
{
    const volatile float held = x;
    return held;
}

inline rs_complex opaque(rs_complex z)
{
    const rs_complex held = {opaque(z.real), opaque(z.imag)};
    return held;
}
#endif

union FloatBits {
    float value;
    uint32_t bits;
};

// Zeros of either sign and subnormals all count as +0.
inline uint32_t flush(uint32_t bits) { return (bits & 0x7F800000U) != 0U ? bits : 0U; }

inline uint32_t to_bits(float x)
{
    FloatBits both;
    both.value = x;
    return flush(both.bits);
}

inline float from_bits(uint32_t bits)
{
    FloatBits both;
    both.bits = flush(bits);
    return both.value;
}

// Integers. Signed overflow is undefined in C++, so arithmetic goes through an unsigned type
// that is at least as wide as int.

template <typename T> struct Integer;

#define RS_INTEGER(Type, Wrapping, lowest, highest, above_highest)   \
    template <> struct Integer<Type> {                               \
        typedef Wrapping Unsigned;                                   \
        static Type low() { return lowest; }                         \
        static Type high() { return highest; }                       \
        static float limit() { return above_highest; }               \
    }
RS_INTEGER(int16_t, unsigned, -32767 - 1, 32767, 32768.0f);
RS_INTEGER(uint16_t, unsigned, 0U, 0xFFFFU, 65536.0f);
RS_INTEGER(int32_t, uint32_t, -2147483647 - 1, 2147483647, 2147483648.0f);
RS_INTEGER(uint32_t, uint32_t, 0U, 0xFFFFFFFFU, 4294967296.0f);
#undef RS_INTEGER

template <typename T> inline typename Integer<T>::Unsigned wrapping(T x)
{
    return static_cast<typename Integer<T>::Unsigned>(x);
}

template <typename T> inline T add(T a, typename Same<T>::Type b)
{
    return T(wrapping(a) + wrapping(b));
}

template <typename T> inline T sub(T a, typename Same<T>::Type b)
{
    return T(wrapping(a) - wrapping(b));
}

template <typename T> inline T mul(T a, typename Same<T>::Type b)
{
    return T(wrapping(a) * wrapping(b));
}

template <typename T> inline bool negative(T x) { return x < T(1) && x != T(0); }
template <typename T> inline T abs(T x) { return negative(x) ? sub<T>(0, x) : x; }

template <typename T, typename Count> inline T shift_left(T x, Count count)
{
    return T(wrapping(x) << count);
}

// Python rounds a quotient down, and C++ towards zero. A divisor of 0 gives 0.
template <typename T> inline T floor_mod(T a, typename Same<T>::Type b)
{
    if (b == T(0) || (negative(b) && b == T(-1))) {
        return T(0);  // the lowest integer % -1 would trap
    }
    const T rest = T(a % b);
    return rest != T(0) && negative(rest) != negative(b) ? T(rest + b) : rest;
}

template <typename T> inline T floor_div(T a, typename Same<T>::Type b)
{
    if (b == T(0) || (negative(b) && b == T(-1))) {
        return mul(a, b);
    }
    const bool rounded_up = negative(a) != negative(b) && T(a % b) != T(0);
    return rounded_up ? sub<T>(T(a / b), 1) : T(a / b);
}

// Towards zero, and saturating: out of range, the chip and the host would disagree.
template <typename T> inline T truncate(float x)
{
    if (x >= Integer<T>::limit()) {
        return Integer<T>::high();
    }
    return x <= float(Integer<T>::low()) ? Integer<T>::low() : T(x);
}

// The chip's own conversion is only known to be exact up to 2^24. Each half is exact, so the sum
// is rounded once.
template <typename T> inline float to_float(T x)
{
    return float(x >> 16) * 65536.0f + float(x & 0xFFFF);
}

// `&`, `|` and `^` on flags, which evaluate both sides.
inline bool both(bool a, bool b) { return a && b; }
inline bool either(bool a, bool b) { return a || b; }
inline bool differ(bool a, bool b) { return a != b; }

// What the generator could not prove. Only the host checks it.

#ifdef RS_HOST
inline bool &bad_index()
{
    static __thread bool seen;
    return seen;
}

// Python's own integers never overflow, so one that leaves its range here is an error.
template <typename T> inline T checked(int64_t exact, int64_t low, int64_t high)
{
    if (__builtin_expect(exact < low || exact > high, 0)) {
        bad_index() = true;
        return T(low);
    }
    return T(exact);
}

#define RS_CHECKED(name, op)                                                         \
    template <typename T> inline T checked_##name(T a, typename Same<T>::Type b)     \
    {                                                                                \
        return checked<T>(int64_t(a) op b, Integer<T>::low(), Integer<T>::high());   \
    }

template <typename T>
inline T checked_range(T x, typename Same<T>::Type low, typename Same<T>::Type high)
{
    return checked<T>(x, low, high);
}

inline float checked_whole(float x)
{
    bad_index() = bad_index() || !(x <= 2147483520.0f && -2147483648.0f <= x);
    return x;
}
#else
#define RS_CHECKED(name, op) \
    template <typename T> inline T checked_##name(T a, typename Same<T>::Type b) { return name(a, b); }

template <typename T> inline T checked_range(T x, typename Same<T>::Type, typename Same<T>::Type)
{
    return x;
}

inline float checked_whole(float x) { return x; }
#endif
RS_CHECKED(add, +)
RS_CHECKED(sub, -)
RS_CHECKED(mul, *)
#undef RS_CHECKED

// Arrays

// A negative index counts back from the end, as in Python.
template <typename T> inline T from_end(T index, typename Same<T>::Type length)
{
    return index < T(0) ? T(index + length) : index;
}

// An index that the generator could not prove in range. Only the host checks it.
template <typename T, uint32_t N, typename Index> inline T &at(T (&items)[N], Index index)
{
#ifdef RS_HOST
    if (__builtin_expect(uint32_t(index) >= N, 0)) {
        bad_index() = true;
        return items[0];
    }
#endif
    return items[index];
}

template <typename T, uint32_t N, typename Value> inline void fill(T (&items)[N], Value value)
{
    for (uint32_t i = 0; i < N; ++i) {
        items[i] = T(value);
    }
}

template <typename T, uint32_t N, uint32_t M, typename Value>
inline void fill(T (&rows)[N][M], Value value)
{
    for (uint32_t i = 0; i < N; ++i) {
        fill(rows[i], value);
    }
}

template <typename T> inline void copy(T &to, const T &from) { to = from; }

template <typename T, uint32_t N> inline void copy(T (&to)[N], const T (&from)[N])
{
    for (uint32_t i = 0; i < N; ++i) {
        copy(to[i], from[i]);
    }
}

// Complex numbers

inline rs_complex complex(float real, float imag)
{
    const rs_complex z = {real, imag};
    return z;
}

inline rs_complex conj(rs_complex z) { return complex(z.real, -z.imag); }
inline float norm(rs_complex z) { return z.real * z.real + z.imag * z.imag; }
inline float abs(rs_complex z) { return sqrt(norm(z)); }

}  // namespace rs

inline rs_complex operator-(rs_complex z) { return rs::complex(-z.real, -z.imag); }
inline rs_complex operator+(rs_complex z, float x) { return rs::complex(z.real + x, z.imag); }
inline rs_complex operator+(float x, rs_complex z) { return z + x; }
inline rs_complex operator-(rs_complex z, float x) { return rs::complex(z.real - x, z.imag); }
inline rs_complex operator-(float x, rs_complex z) { return rs::complex(x - z.real, -z.imag); }
inline rs_complex operator*(rs_complex z, float x) { return rs::complex(z.real * x, z.imag * x); }
inline rs_complex operator*(float x, rs_complex z) { return z * x; }

inline rs_complex operator+(rs_complex a, rs_complex b)
{
    return rs::complex(a.real + b.real, a.imag + b.imag);
}

inline rs_complex operator-(rs_complex a, rs_complex b)
{
    return rs::complex(a.real - b.real, a.imag - b.imag);
}

inline rs_complex operator*(rs_complex a, rs_complex b)
{
    return rs::complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real);
}

namespace rs {

inline rs_complex div(rs_complex z, float x) { return complex(div(z.real, x), div(z.imag, x)); }
inline rs_complex div(float x, rs_complex z) { return div(conj(z) * x, norm(z)); }
inline rs_complex div(rs_complex a, rs_complex b) { return div(a * conj(b), norm(b)); }

}  // namespace rs

#endif
