// The gateware with all that is wired to its pins. Nothing here looks inside the gateware.
#pragma once

#include <unistd.h>

#include <memory>

#include "Vclocked.h"
#include "chain.h"
#include "options.h"
#include "usb_bridge.h"

class Board {
public:
    explicit Board(const Options& options)
        : bridge(options.number("clock_hz") / options.number("baud")),
          period_ns_(1e9 / options.number("clock_hz")),
          lines_(options.integer("lines")),
          active_level_(options.integer("active_high")),
          outputs_(options.integers("outputs")),
          pins_fd_(options.has("pins_fd") ? options.integer("pins_fd") : -1),
          diodes_(outputs_.size() / lines_) {
        context_.threads(1);
        context_.randReset(2);  // whatever has no initial value starts at random
        context_.randSeed(options.integer("seed"));
        fpga_ = std::make_unique<Vclocked>(&context_);
        int reset_cycles = options.integer("reset_cycles");
        fpga_->tick = 0;
        fpga_->uart_rx = 1;
        fpga_->rst = reset_cycles > 0;
        fpga_->eval();
        RegisterTiming timing{options.number("max_clock_mhz"),  options.number("pulse_ns"),
                              options.number("setup_ns"),       options.number("hold_ns"),
                              options.number("latch_setup_ns"), options.number("serial_delay_ns"),
                              options.number("output_delay_ns")};
        chain_ = std::make_unique<RegisterChain>(options.integers("lane_chips"), timing,
                                                 options.integer("seed"), chain_pins());
        log_diodes();
        for (int cycle = 1; cycle < reset_cycles; cycle++) clock();
        fpga_->rst = 0;
    }

    UsbBridge bridge;

    uint64_t cycles() const { return cycles_; }
    double now_ns() const { return cycles_ * period_ns_ + skipped_ns_; }
    // While the gateware's `busy` pin and the serial line rest, clocks would change nothing.
    bool idle() const { return quiet_cycles_ >= 32 && bridge.idle(); }
    void skip(double nanoseconds) { skipped_ns_ += nanoseconds; }

    void clock() {
        fpga_->uart_rx = bridge.drive();
        fpga_->tick ^= 1;
        fpga_->eval();
        cycles_++;
        bridge.sample(fpga_->uart_tx);
        quiet_cycles_ = fpga_->busy || !bridge.idle() ? 0 : quiet_cycles_ + 1;

        ChainPins before = chain_->pins(), pins = chain_pins();
        if (pins == before) return;
        chain_->change(now_ns(), pins);
        if (pins.rclk != before.rclk || pins.oe_n != before.oe_n) log_diodes();
    }

private:
    ChainPins chain_pins() const {
        return {fpga_->ser, bool(fpga_->srclk), bool(fpga_->rclk), bool(fpga_->oe_n)};
    }

    void log_diodes() {
        std::vector<uint64_t> diodes(diodes_.size());
        for (size_t line = 0; chain_->driving() && line < outputs_.size(); line++)
            if (chain_->level(outputs_[line]) == active_level_)
                diodes[line / lines_] |= uint64_t(1) << line % lines_;
        if (diodes == diodes_) return;
        diodes_ = diodes;
        if (pins_fd_ < 0) return;
        std::string text = "{\"time_ns\": " + std::to_string(uint64_t(now_ns() + 0.5)) + ", \"diodes\": [";
        for (size_t element = 0; element < diodes.size(); element++)
            text += (element ? ", " : "") + std::to_string(diodes[element]);
        text += "]}\n";
        if (write(pins_fd_, text.data(), text.size()) != ssize_t(text.size()))
            throw std::runtime_error("the log of pins can't be written");
    }

    double period_ns_;
    int lines_;
    bool active_level_;
    std::vector<int> outputs_;  // by element, then by line
    int pins_fd_;
    std::vector<uint64_t> diodes_;
    VerilatedContext context_;
    std::unique_ptr<Vclocked> fpga_;
    std::unique_ptr<RegisterChain> chain_;
    uint64_t cycles_ = 0, quiet_cycles_ = 0;
    double skipped_ns_ = 0;
};
