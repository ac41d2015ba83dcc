// trustlab notebook 1

// %% 1
def f(x) = x/3

// %% 3
digits(3);

// %% 4
f(1)

// %% 5
print(`${out(4)*3}
/// %% 9
`.sub_string(0, 9))
