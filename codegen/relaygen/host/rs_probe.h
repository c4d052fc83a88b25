// What an instrumented build notes as it runs. Nothing that is shipped or compared includes it.
#ifndef RS_PROBE_H
#define RS_PROBE_H

#include <stdint.h>

#include "rs_runtime.h"

#define RS_PROBE static __attribute__((noinline, unused))

namespace rs {

// One outcome in one instance of a block. SLOT in probe.py has the same layout.
struct ProbeSlot {
    int32_t first;    // the first sample that had this outcome
    int32_t nearest;  // the sample that came nearest to it, and that sample's gap and operands
    double gap, left, right;
};

struct Probe {
    ProbeSlot *slots;
    const char *root;
    int32_t *instances;  // for each function, 1 + the offsets of the blocks that it has run on
    int32_t sample;
    int64_t work;
    bool not_finite;
};

static Probe probe;

// The first slot of this instance, so that a long timer is not taken for a short one that expired.
RS_PROBE int32_t probe_enter(const void *self, int32_t table, int32_t count, int32_t base, int32_t size)
{
    const int32_t key = int32_t(static_cast<const char *>(self) - probe.root) + 1;
    int32_t *known = probe.instances + table, n = 0;
    while (n < count - 1 && known[n] != key && known[n] != 0) {
        ++n;
    }
    known[n] = key;
    return base + n * size;
}

RS_PROBE void probe_pass(int32_t base, int32_t point, int32_t work)
{
    ProbeSlot &slot = probe.slots[base + point];
    if (slot.first > probe.sample) {
        slot.first = probe.sample;
        slot.gap = -1;  // nothing is nearer
    }
    probe.work += work;
}

RS_PROBE bool probe_choose(int32_t base, int32_t point, bool condition)
{
    probe_pass(base, point + condition, 0);
    return condition;
}

// The gap is relative, so that neither volts nor a fading signal look near. Across zero, where
// a ratio says nothing, it is absolute and counts as further than any ratio.
RS_PROBE void probe_miss(int32_t base, int32_t point, double left, double right)
{
    ProbeSlot &slot = probe.slots[base + point];
    if (slot.gap > 0) {
        const double apart = __builtin_fabs(left - right);
        const double gap = left * right > 0 ? apart / __builtin_fabs(left + right) : 1 + apart;
        if (gap < slot.gap) {
            slot.nearest = probe.sample;
            slot.gap = gap;
            slot.left = left;
            slot.right = right;
        }
    }
}

#define RS_PROBE_COMPARISON(name, symbol)                                                    \
    template <typename A, typename B> RS_PROBE bool name(int32_t base, int32_t point, A a, B b) \
    {                                                                                        \
        const bool outcome = a symbol b;                                                     \
        probe_miss(base, point + !outcome, double(a), double(b));                            \
        return probe_choose(base, point, outcome);                                           \
    }
RS_PROBE_COMPARISON(probe_lt, <)
RS_PROBE_COMPARISON(probe_le, <=)
RS_PROBE_COMPARISON(probe_gt, >)
RS_PROBE_COMPARISON(probe_ge, >=)
RS_PROBE_COMPARISON(probe_eq, ==)
RS_PROBE_COMPARISON(probe_ne, !=)
#undef RS_PROBE_COMPARISON

// Hazards are outcomes to steer for. The run ends with the sample of the first, and only that one
// is marked, with its value, since any others may follow from it.
RS_PROBE void probe_limits(int32_t base, int32_t point, double value, double low, double high)
{
    probe_miss(base, point, value, low - 1);
    probe_miss(base, point + 1, value, high + 1);
    if (!(low <= value && value <= high) && !bad_index()) {
        point += value > high;
        probe_pass(base, point, 0);
        probe.slots[base + point].left = value;
    }
}

template <typename T> RS_PROBE T probe_index(int32_t base, int32_t point, T index, int32_t length)
{
    probe_limits(base, point, double(index), 0, length - 1);
    return index;
}

RS_PROBE float probe_checked_whole(int32_t base, int32_t point, float x)
{
    probe_limits(base, point, x, Integer<int32_t>::low(), Integer<int32_t>::high());
    return checked_whole(x);
}

template <typename T>
RS_PROBE T probe_checked_range(
    int32_t base, int32_t point, T x, typename Same<T>::Type low, typename Same<T>::Type high)
{
    probe_limits(base, point, x, low, high);
    return checked_range(x, low, high);
}

#define RS_PROBE_CHECKED(name, symbol)                                                         \
    RS_PROBE int32_t probe_checked_##name(int32_t base, int32_t point, int32_t a, int32_t b)   \
    {                                                                                          \
        const double exact = double(int64_t(a) symbol b);                                      \
        probe_limits(base, point, exact, Integer<int32_t>::low(), Integer<int32_t>::high());   \
        return checked_##name(a, b);                                                           \
    }
RS_PROBE_CHECKED(add, +)
RS_PROBE_CHECKED(sub, -)
RS_PROBE_CHECKED(mul, *)
#undef RS_PROBE_CHECKED

RS_PROBE float probe_zero(int32_t base, int32_t point, float x)
{
    probe_miss(base, point, double(x), 0.0);
    return x;
}

static inline float probe_finite(float x)
{
    probe.not_finite |= !__builtin_isfinite(x);
    return x;
}

template <typename Complex> static inline Complex probe_finite(Complex z)
{
    probe_finite(z.real);
    probe_finite(z.imag);
    return z;
}

}  // namespace rs

#endif
