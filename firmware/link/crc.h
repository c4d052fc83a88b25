// The CRC-32 of IEEE 802.3, over 16-bit words taken low octet first.
#ifndef LINK_CRC_H
#define LINK_CRC_H

#include <stdint.h>

namespace crc {

// `previous` is the CRC of what came before, and 0 at the start.
uint32_t of_words(const uint16_t* words, uint16_t count, uint32_t previous = 0);

}  // namespace crc

#endif
