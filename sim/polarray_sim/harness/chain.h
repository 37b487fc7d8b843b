// A pin-level model of chains of 74HC595-like shift registers that share their clocks.
#pragma once

#include <cstdint>
#include <cstdio>
#include <deque>
#include <random>
#include <stdexcept>
#include <vector>

struct RegisterTiming {
    double max_clock_mhz, pulse_ns, setup_ns, hold_ns, latch_setup_ns, serial_delay_ns,
        output_delay_ns;
};

struct ChainPins {
    uint32_t ser;  // one bit per lane
    bool srclk, rclk, oe_n;

    bool operator==(const ChainPins& other) const {
        return ser == other.ser && srclk == other.srclk && rclk == other.rclk && oe_n == other.oe_n;
    }
};

// Both stages start with random contents. Any breach of the part's timing throws.
class RegisterChain {
public:
    RegisterChain(const std::vector<int>& lane_chips, RegisterTiming timing, unsigned seed,
                  ChainPins initial)
        : timing_(timing), pins_(initial) {
        std::mt19937 random(seed);
        for (int chips : lane_chips) {
            lanes_.emplace_back();
            chained_ |= chips > 1;
            for (int bit = 0; bit < 8 * chips; bit++) {
                lanes_.back().push_back(random() & 1);
                latched_.push_back(random() & 1);
            }
        }
    }

    const ChainPins& pins() const { return pins_; }
    bool driving() const { return !pins_.oe_n; }
    // Outputs are numbered 8 x chip + output, along lane 0 and then along each next lane.
    bool level(int output) const { return latched_.at(output); }

    void change(double now_ns, ChainPins next) {
        now_ns_ = now_ns;
        bool shift = next.srclk && !pins_.srclk, latch = next.rclk && !pins_.rclk;
        if (next.ser != pins_.ser) {
            require("SER hold time", srclk_rose_, timing_.hold_ns);
            ser_changed_ = now_ns;
        }
        if (next.srclk != pins_.srclk) {
            require("SRCLK pulse width", srclk_changed_, timing_.pulse_ns);
            srclk_changed_ = now_ns;
        }
        if (shift) {
            require("SER set-up time", ser_changed_, timing_.setup_ns);
            require("SRCLK period", srclk_rose_, 1e3 / timing_.max_clock_mhz);
            if (chained_)
                require("QH' delay and set-up time between chips", srclk_rose_,
                        timing_.serial_delay_ns + timing_.setup_ns);
            srclk_rose_ = now_ns;
            for (size_t lane = 0; lane < lanes_.size(); lane++) {
                lanes_[lane].push_front(next.ser >> lane & 1);
                lanes_[lane].pop_back();
            }
        }
        if (next.rclk != pins_.rclk) {
            require("RCLK pulse width", rclk_changed_, timing_.pulse_ns);
            rclk_changed_ = now_ns;
        }
        if (latch) {
            require("SRCLK to RCLK set-up time", srclk_rose_, timing_.latch_setup_ns);
            rclk_rose_ = now_ns;
            latched_.clear();
            for (const auto& lane : lanes_) latched_.insert(latched_.end(), lane.begin(), lane.end());
        }
        if (pins_.oe_n && !next.oe_n)  // or the outputs would show the old contents for a moment
            require("RCLK to /OE delay", rclk_rose_, timing_.output_delay_ns);
        pins_ = next;
    }

private:
    void require(const char* rule, double since_ns, double least_ns) const {
        if (now_ns_ - since_ns >= least_ns - 0.01) return;
        char text[200];
        snprintf(text, sizeof text, "timing breach at %.0f ns: %s is %.1f ns, and must be %.1f ns",
                 now_ns_, rule, now_ns_ - since_ns, least_ns);
        throw std::runtime_error(text);
    }

    static constexpr double LONG_AGO = -1e12;
    RegisterTiming timing_;
    ChainPins pins_;
    bool chained_ = false;
    std::vector<std::deque<bool>> lanes_;  // front: QA of the chip next to the FPGA
    std::vector<bool> latched_;
    double now_ns_ = 0, ser_changed_ = LONG_AGO, srclk_changed_ = LONG_AGO, srclk_rose_ = LONG_AGO,
           rclk_changed_ = LONG_AGO, rclk_rose_ = LONG_AGO;
};
