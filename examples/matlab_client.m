% Steps the array through its polarizations from MATLAB, by way of `polarray serve`.
%
% Start `polarray serve` first. This needs MATLAB R2020b or later, and no toolbox. In GNU Octave,
% run `pkg load instrument-control` first; there each reply takes the whole time-out.

if ~exist("port", "var")
    port = 5025;  % as in the address that `polarray serve` prints
end
array = tcpclient("127.0.0.1", port, "Timeout", 2);
disp(writeread(array, "*IDN?"));

for angle_deg = 0:30:90
    % *OPC? answers once the diodes have settled.
    writeread(array, sprintf("POLarization %g;*OPC?", angle_deg));

    fault = writeread(array, "SYSTem:ERRor?");
    if ~strncmp(fault, "0,", 2)
        error("polarray: %s", fault);
    end

    % Take your own instrument's reading here.
    fprintf("%g deg: %s\n", str2double(writeread(array, "POLarization?")), writeread(array, "WORD?"));
end

clear array  % closes the connection
