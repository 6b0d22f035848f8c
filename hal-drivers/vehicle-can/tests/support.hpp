#pragma once

#include "can/candump.hpp"

#include <carhost/testing/support.hpp>

namespace carhost::can {

inline Frame frame_of(std::string_view text) { return parse_frame(text).value(); }

/// A small car for the tests of mappings and of the driver.
inline constexpr std::string_view kTestDbc = R"(
BO_ 256 MOTION: 8 ESC
 SG_ Speed : 0|16@1+ (0.01,0) [0|655.34] "km/h" HU
 SG_ Gear : 16|4@1+ (1,0) [0|15] "" HU
 SG_ Outside : 24|8@1+ (1,-40) [-40|215] "deg" HU
 SG_ Count : 48|4@1+ (1,0) [0|15] "" HU
 SG_ Sum : 56|8@1+ (1,0) [0|255] "" HU
BO_ 257 TYRE: 2 TPMS
 SG_ Wheel : 0|2@1+ (1,0) [0|3] "" HU
 SG_ Pressure : 8|8@1+ (0.02,0) [0|5] "bar" HU
BO_ 512 CLIMATE_REQUEST: 5 HU
 SG_ Left : 0|8@1+ (0.5,0) [16|28] "degC" HVAC
 SG_ Right : 8|8@1+ (0.5,0) [16|28] "degC" HVAC
 SG_ Fan : 16|4@1+ (1,0) [0|7] "" HVAC
 SG_ Count : 24|4@1+ (1,0) [0|15] "" HVAC
 SG_ Sum : 32|8@1+ (1,0) [0|255] "" HVAC
BO_ 513 PAGED: 3 HU
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" BCM
 SG_ Lock m1 : 8|2@1+ (1,0) [0|0] "" BCM
 SG_ Door m1 : 16|8@1+ (1,0) [0|0] "" BCM
 SG_ Horn m2 : 8|8@1+ (1,0) [0|0] "" BCM
BO_ 768 FAULTY: 2 X
 SG_ Wide : 0|8@1+ (1,0) [0|0] "" HU
 SG_ Inner : 4|2@1+ (1,0) [0|0] "" HU
 SG_ Sound : 8|4@1+ (1,0) [0|0] "" HU
 SG_ Beyond : 16|8@1+ (1,0) [0|0] "" HU
BA_ "GenMsgCycleTime" BO_ 256 100;
BA_ "GenSigStartValue" SG_ 512 Fan 7;
VAL_ 256 Gear 0 "Park" 1 "Reverse" 3 "Drive" 15 "Signal not available";
)";

}  // namespace carhost::can
