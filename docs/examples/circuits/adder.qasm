// A ripple-carry adder of two numbers of three bits: b becomes a + b, and `carry` takes the overflow.
OPENQASM 2.0;
include "qelib1.inc";
gate majority a, b, c { cx c, b; cx c, a; ccx a, b, c; }
gate restore a, b, c { ccx a, b, c; cx c, a; cx a, b; }
qreg zero[1];
qreg a[3];
qreg b[3];
qreg carry[1];
majority zero[0], b[0], a[0];
majority a[0], b[1], a[1];
majority a[1], b[2], a[2];
cx a[2], carry[0];
restore a[1], b[2], a[2];
restore a[0], b[1], a[1];
restore zero[0], b[0], a[0];
