// What a host build needs in order to compute as the chip does. Not for the chip.
#ifndef RS_HOST_H
#define RS_HOST_H

#include <stdint.h>

// Marks a function that is called from outside the shared library.
#if defined(_WIN32)
#define RS_EXPORT extern "C" __declspec(dllexport)
#else
#define RS_EXPORT extern "C" __attribute__((visibility("default")))
#endif

namespace rs {

// While one is alive, this thread rounds to nearest even, takes subnormal operands and results as
// zero, and traps nothing. The caller's mode comes back afterwards.
//
// A compiler keeps loads and stores inside the guard, but may move arithmetic on values that never
// leave registers. Pass the guarded work its inputs and results through pointers.
class FlushToZero {
public:
    FlushToZero() : saved_(read()) { write(CHIP_MODE); }
    ~FlushToZero() { write(saved_); }

private:
#if defined(__x86_64__)
    typedef uint32_t Mode;
    // MXCSR: flush to zero, every exception masked, denormals are zero.
    static const Mode CHIP_MODE = 0x8000u | 0x1F80u | 0x0040u;

    static Mode read() {
        Mode mode;
        __asm__ __volatile__("stmxcsr %0" : "=m"(mode) : : "memory");
        return mode;
    }
    static void write(Mode mode) { __asm__ __volatile__("ldmxcsr %0" : : "m"(mode) : "memory"); }
#elif defined(__aarch64__)
    typedef uint64_t Mode;
    // FPCR: FZ covers operands and results alike. It flushes before rounding, so a product that
    // would just round up to the smallest normal number is zero here and not in the reference.
    static const Mode CHIP_MODE = 0x01000000u;

    static Mode read() {
        Mode mode;
        __asm__ __volatile__("mrs %0, fpcr" : "=r"(mode) : : "memory");
        return mode;
    }
    static void write(Mode mode) { __asm__ __volatile__("msr fpcr, %0" : : "r"(mode) : "memory"); }
#else
#error "The host build needs an x86-64 or AArch64 processor."
#endif

    FlushToZero(const FlushToZero&);
    FlushToZero& operator=(const FlushToZero&);

    Mode saved_;
};

}  // namespace rs

#endif
