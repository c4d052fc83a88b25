#include "link/crc.h"

namespace crc {

// Four bits at a time: 32 words of table where an octet's would take 512.
static const uint32_t REMAINDERS[16] = {
    0x00000000UL, 0x1DB71064UL, 0x3B6E20C8UL, 0x26D930ACUL,
    0x76DC4190UL, 0x6B6B51F4UL, 0x4DB26158UL, 0x5005713CUL,
    0xEDB88320UL, 0xF00F9344UL, 0xD6D6A3E8UL, 0xCB61B38CUL,
    0x9B64C2B0UL, 0x86D3D2D4UL, 0xA00AE278UL, 0xBDBDF21CUL
};

uint32_t of_words(const uint16_t* words, uint16_t count, uint32_t previous)
{
    uint32_t value = ~previous;
    for (uint16_t n = 0; n < count; ++n) {
        value ^= words[n];
        for (uint16_t nibble = 0; nibble < 4U; ++nibble) {
            value = (value >> 4) ^ REMAINDERS[value & 0xFU];
        }
    }
    return ~value;
}

}  // namespace crc
