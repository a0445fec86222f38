function mpc = two_bus
% Reconstructed so as to give Table 2.1 of Bose, Madavan and Ndrio, with ramp limits of 2.5 and 1 MW.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin
mpc.bus = [
    1 3 10 0 0 0 1 1 0 138 1 1.1 0.9;
    2 2 10 0 0 0 1 1 0 138 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 100 -100 1 100 1 100 0;
    2 0 0 100 -100 1 100 1 100 0;
];

% model startup shutdown n c1 c0
mpc.gencost = [
    2 0 0 2 1 0;
    2 0 0 2 2 0;
];

% from to r x b rateA rateB rateC tap shift status
mpc.branch = [
    1 2 0 0.1 0 5 0 0 0 0 1;
    1 2 0 0.1 0 5 0 0 0 0 1;
];
