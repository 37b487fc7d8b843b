// Gives the design a whole clock pulse at each change of `tick`, so that a clock costs the
// harness one evaluation of the model and not two.
module clocked #(parameter LANES = 32)
    (input tick, rst, uart_rx, trigger_in, flash_miso, input [31:0] back, output [31:0] ser,
     output uart_tx, srclk, rclk, oe_n, busy, trigger_out, ready,
     output flash_cs_n, flash_sck, flash_mosi);
  reg seen = 0;
  wire clk = tick ^ seen;
  always @(posedge clk) seen <= tick;
  // `rst` is registered, and so acts one clock later. Verilator is slower at logic that depends
  // directly on an input.
  reg held;
  initial held = rst;
  always @(posedge clk) held <= rst;
`ifdef PINS_ONLY
  /*verilator tracing_off*/
`endif
  polarray fpga(.rst(held), .*);
  /*verilator tracing_on*/
  pins #(LANES) pins(.*);
endmodule

// Gathers the board's pins for a waveform.
module pins #(parameter LANES = 1)
    (input uart_rx, uart_tx, input [LANES-1:0] ser, back, input srclk, rclk, oe_n,
     input trigger_in, trigger_out, ready, flash_cs_n, flash_sck, flash_mosi, flash_miso);
endmodule
