// A function as code, with a slip in its gradient that check_derivatives finds.

let p = #{
    f: |x| (x[0] - 3)^2 + x[0]*x[1] + x[1]^4,
    grad: |x| [2*(x[0] - 3) + x[1], x[0] + 3*x[1]^3],
};
let check = check_derivatives(p, [1, 2]);
show(check);
assert(check.wrong.len() == 1 && check.wrong[0].entry == "grad[1]");

p.grad = |x| [2*(x[0] - 3) + x[1], x[0] + 4*x[1]^3];
assert(check_derivatives(p, [1, 2]).ok);
show(minimize(p, [0, 0]));
