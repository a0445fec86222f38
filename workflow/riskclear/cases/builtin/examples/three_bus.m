function mpc = three_bus
% The example of Madavan, Dahlin, Bose and Tong (their Figure 2), on the network of PGLib's case3_lmbd.
% Their text gives capacities in per unit, and the third unit's offer follows from their Table III.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin
mpc.bus = [
    1 3 110 40 0 0 1 1 0 240 1 1.1 0.9;
    2 2 110 40 0 0 1 1 0 240 1 1.1 0.9;
    3 2  95 50 0 0 1 1 0 240 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 1000 -1000 1 100 1 2000 0;
    2 0 0 1000 -1000 1 100 1 2000 0;
    3 0 0 1000 -1000 1 100 1 2000 0;
];

% model startup shutdown n c1 c0
mpc.gencost = [
    2 0 0 2  5.0 0;
    2 0 0 2  1.2 0;
    2 0 0 2 10.0 0;
];

% from to r x b rateA rateB rateC tap shift status
mpc.branch = [
    1 3 0.065 0.62 0.45 9000 0 0 0 0 1;
    3 2 0.025 0.75 0.70   50 0 0 0 0 1;
    1 2 0.042 0.90 0.30 9000 0 0 0 0 1;
];
